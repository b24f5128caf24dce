"""The smallest files of a format: one for each signature, binary or container.

They match their signatures, and are seldom valid files of the format.
"""

import io
import zipfile
from collections.abc import Iterator, Mapping

from portal.identify.compiler import CompiledContainerSignature, CompiledFormat
from portal.identify.path_patterns import example_path
from portal.identify.patterns import Pattern
from portal.identify.smallest.ole2 import write_ole2
from portal.identify.smallest.patterns import smallest_match

MAX_BYTES = 1 << 20
_MAX_PATH_CHARACTERS = 2_000


def smallest_file(format_: CompiledFormat) -> bytes | None:
    """Return the smallest file that any of a format's signatures describes, if there is one."""
    return min(smallest_files(format_), key=len, default=None)


def smallest_files(format_: CompiledFormat) -> Iterator[bytes]:
    """Yield a file for each signature that is in use, unless it would need over MAX_BYTES."""
    for signature in format_.signatures:
        if data := smallest_match(signature.patterns, MAX_BYTES):
            yield data
    for container_signature in format_.container_signatures:
        if data := _smallest_container(container_signature):
            yield data


def _smallest_container(signature: CompiledContainerSignature) -> bytes | None:
    patterns_by_path: dict[str, tuple[Pattern, ...]] = {}
    for path, patterns in signature.strict_files or signature.files:
        name = example_path(path)
        patterns_by_path[name] = patterns_by_path.get(name, ()) + patterns

    members = {}
    room = MAX_BYTES
    for path, patterns in patterns_by_path.items():
        data = smallest_match(patterns, room)
        if data is None or not 0 < len(path) <= _MAX_PATH_CHARACTERS:
            return None
        members[path] = data
        room -= len(data)

    if signature.container == "ZIP":
        return _write_zip(members)
    if signature.container == "OLE2":
        return write_ole2(members)
    return None


def _write_zip(members: Mapping[str, bytes]) -> bytes:
    """Write a ZIP. Its files are deflated, as real ones are, so only their names can be seen."""
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for path, data in members.items():
            # EPUB, ODF and their like require this one file to be stored as it is.
            is_stored = path == "mimetype" or not data
            method = zipfile.ZIP_STORED if is_stored else zipfile.ZIP_DEFLATED
            archive.writestr(zipfile.ZipInfo(path), data, method)
    return file.getvalue()
