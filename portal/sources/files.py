"""Finding the files in what a person names: files, folders and zips."""

import os
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO

from portal.errors import PortalError

MAX_FILE_BYTES = 64_000_000
MAX_UNPACKED_BYTES = 4_000_000_000
MAX_FILES = 500_000

_ZIP_FAULTS = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError)


class SourceError(PortalError):
    """A fault in one file. The other files can still be read."""

    def __init__(self, place: str, problem: str, line: int | None = None) -> None:
        self.place, self.problem, self.line = place, problem, line
        super().__init__(f"{place}, line {line}: {problem}" if line else f"{place}: {problem}")


@dataclass(frozen=True)
class SourceFile:
    """`place` names the file for people, and `path` is its path within its folder or zip.

    A file that was `named` outright is an error if it cannot be used; others are passed over.
    """

    place: str
    path: PurePosixPath
    open: Callable[[], IO[bytes]]
    named: bool = False

    def read(self) -> bytes:
        try:
            with self.open() as file:
                data = file.read(1 << 16)
                if len(data) == 1 << 16:
                    data += file.read(MAX_FILE_BYTES)
        except OSError as error:
            raise SourceError(self.place, f"cannot be read: {error.strerror or error}") from None
        except _ZIP_FAULTS as error:
            raise SourceError(self.place, f"cannot be unpacked: {error}") from None
        if len(data) > MAX_FILE_BYTES:
            raise SourceError(self.place, f"is larger than the limit of {MAX_FILE_BYTES:,} bytes")
        return data


@dataclass
class Bundle:
    """Files that are read as one release."""

    name: str
    files: list[SourceFile] = field(default_factory=list)
    problems: list[SourceError] = field(default_factory=list)


def find_bundles(paths: Iterable[Path], stack: ExitStack) -> list[Bundle]:
    """A bundle for each zip and folder, and one for the single files. `stack` closes the zips."""
    loose = Bundle("")
    bundles = [loose]
    for path in paths:
        if path.is_dir():
            bundles += _from_folder(path, stack)
        elif not path.exists():
            raise SourceError(str(path), "there is no such file or folder")
        elif _is_zip(path):
            bundles.append(_from_zip(path, stack))
        else:
            loose.files.append(_on_disk(path, path.name, named=True))
    if loose.files:
        others = len(loose.files) - 1
        loose.name = loose.files[0].path.name + (f" and {others} more" if others else "")
    return [bundle for bundle in bundles if bundle.name]


def _on_disk(path: Path, inner: str, *, named: bool) -> SourceFile:
    return SourceFile(_printable(str(path)), _inner(inner), lambda: path.open("rb"), named)


def _from_folder(folder: Path, stack: ExitStack) -> Iterator[Bundle]:
    bundle = Bundle(_printable(folder.resolve().name or str(folder)))
    yield bundle
    for path in _walk(folder, bundle):
        if path.suffix.lower() == ".zip":
            yield _from_zip(path, stack)
        else:
            bundle.files.append(_on_disk(path, path.relative_to(folder).as_posix(), named=False))
        if len(bundle.files) > MAX_FILES:
            raise SourceError(str(folder), f"holds more than the limit of {MAX_FILES:,} files")


def _walk(folder: Path, bundle: Bundle) -> Iterator[Path]:
    def note(error: OSError) -> None:
        bundle.problems.append(
            SourceError(str(error.filename), f"cannot be read: {error.strerror}")
        )

    for parent, folders, names in os.walk(folder, onerror=note):
        folders[:] = sorted(name for name in folders if not _is_litter(name))
        paths = (Path(parent, name) for name in sorted(names) if not _is_litter(name))
        yield from (path for path in paths if path.is_file())


def _from_zip(path: Path, stack: ExitStack) -> Bundle:
    bundle, place = Bundle(_printable(path.name)), _printable(str(path))
    try:
        archive = stack.enter_context(zipfile.ZipFile(path))
    except (OSError, *_ZIP_FAULTS) as error:
        bundle.problems.append(SourceError(place, f"is a damaged or incomplete zip: {error}"))
        return bundle
    members = [member for member in archive.infolist() if not member.is_dir()]
    if len(members) > MAX_FILES or sum(one.file_size for one in members) > MAX_UNPACKED_BYTES:
        limits = f"{MAX_FILES:,} files or {MAX_UNPACKED_BYTES:,} bytes"
        raise SourceError(place, f"unpacks to more than the limit of {limits}")
    for member in members:
        inner = _inner(member.filename.replace("\\", "/"))
        if not any(map(_is_litter, inner.parts)):
            opener = partial(archive.open, member)
            bundle.files.append(SourceFile(f"{place}/{inner}", inner, opener))
    return bundle


def _is_zip(path: Path) -> bool:
    if not path.is_file():
        return False
    try:
        with path.open("rb") as file:
            return file.read(4) in (b"PK\x03\x04", b"PK\x05\x06")
    except OSError:
        return False


def _is_litter(name: str) -> bool:
    return name.startswith(".") or name == "__MACOSX"


def _inner(name: str) -> PurePosixPath:
    return PurePosixPath(_printable(name))


def _printable(name: str) -> str:
    """File names may hold control characters, or bytes that are no text at all."""
    return name if name.isprintable() else "".join(c if c.isprintable() else "?" for c in name)
