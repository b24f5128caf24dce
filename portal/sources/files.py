"""Finds the files to import in the files, folders and zips that a person names."""

import gzip
import io
import os
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from typing import IO, Any

from portal.errors import PortalError
from portal.model.messages import N_, Message

MAX_FILE_BYTES = 64_000_000
MAX_UNPACKED_BYTES = 4_000_000_000
MAX_FILES = 500_000
_FIRST_READ_BYTES = 1 << 16
_MAX_GZIP_EXPANSION = 200
_FREE_GZIP_BYTES = 1_000_000
DUMP_FILES = frozenset({"SHA256SUMS", "node.json"})
GZIP_START = b"\x1f\x8b"

_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError)
TOO_LARGE = N_("is larger than the limit of %(limit)s bytes")
_TOO_MANY_FILES = N_("holds more than the limit of %(limit)s files")
UNREADABLE = N_("cannot be read: %(cause)s")


class SourceError(PortalError):
    """A fault in one file, or a warning about it. The other files can still be read."""

    def __init__(self, place: str, text: str, line: int | None = None, **values: object) -> None:
        self.place = place
        self.line = line
        if line:
            template = N_("%(place)s, line %(line)s: %(problem)s")
        else:
            template = N_("%(place)s: %(problem)s")
        problem = Message(text, values)
        self.message = Message(template, {"place": place, "line": str(line), "problem": problem})
        super().__init__(str(self.message))

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the finished error, since its arguments are not those that it was made from."""
        return SourceError.__new__, (type(self), *self.args), vars(self)


def field_error(place: str, line: int | None, field: str, problem: Message) -> SourceError:
    """Make the error for a problem in one field, column or element of a file."""
    return SourceError(place, N_("%(label)s: %(value)s"), line, label=field, value=problem)


@dataclass(frozen=True, slots=True)
class SourceFile:
    """One file to import, on disk or in a zip.

    `place` names the file for people, and `path` is its path within its folder or zip. A file that
    the person named directly (`is_named`) is an error if it cannot be used; others are skipped.
    """

    place: str
    path: str
    open: Callable[[], IO[bytes]]
    is_named: bool = False

    @property
    def name(self) -> str:
        return self.path.rpartition("/")[2]

    @property
    def suffix(self) -> str:
        """The end of the name, from its last dot, in small letters."""
        stem, dot, ending = self.name.rpartition(".")
        return dot + ending.lower() if stem and ending else ""

    def read(self) -> bytes:
        """Return the file's bytes. Raise SourceError if it is unreadable or too large."""
        try:
            with self.open() as file:
                data = file.read(_FIRST_READ_BYTES)
                if len(data) == _FIRST_READ_BYTES:
                    data += file.read(MAX_FILE_BYTES)
        except OSError as error:
            raise SourceError(self.place, UNREADABLE, cause=str(error.strerror or error)) from None
        except _ZIP_ERRORS as error:
            raise SourceError(self.place, UNREADABLE, cause=str(error)) from None
        if len(data) > MAX_FILE_BYTES:
            raise SourceError(self.place, TOO_LARGE, limit=MAX_FILE_BYTES)
        return data


def gunzip(data: bytes, place: str) -> bytes:
    """Unpack a gzipped file. Raise SourceError if it is damaged, or unpacks to too much."""
    limit = min(MAX_FILE_BYTES, max(_FREE_GZIP_BYTES, _MAX_GZIP_EXPANSION * len(data)))
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as file:
            unpacked = file.read(limit + 1)
    except (OSError, EOFError, zlib.error) as error:
        text = N_("is a damaged or incomplete gzip file: %(cause)s")
        raise SourceError(place, text, cause=str(error)) from None
    if len(unpacked) > limit:
        raise SourceError(place, N_("unpacks to more than %(limit)s bytes"), limit=limit)
    return unpacked


@dataclass(frozen=True, slots=True)
class _OnDisk:
    """Opens a file. Like `_InZip`, it takes much less memory than a closure would."""

    path: str

    def __call__(self) -> IO[bytes]:
        return Path(self.path).open("rb")


@dataclass(frozen=True, slots=True)
class _InZip:
    archive: zipfile.ZipFile
    member: zipfile.ZipInfo

    def __call__(self) -> IO[bytes]:
        return self.archive.open(self.member)


@dataclass
class Bundle:
    """Files that are read as one release."""

    name: str
    files: list[SourceFile] = field(default_factory=list)
    problems: list[SourceError] = field(default_factory=list)


def find_bundles(paths: Iterable[Path], stack: ExitStack) -> list[Bundle]:
    """Make a bundle of each zip and folder, and one of the single files.

    The zips stay open until `stack` closes them.
    """
    single_files = Bundle("")
    bundles = [single_files]
    for path in paths:
        if path.is_dir():
            bundles += _folder_bundles(path, stack)
        elif not path.exists():
            raise SourceError(str(path), N_("there is no such file or folder"))
        elif _is_zip(path):
            bundles.append(_zip_bundle(path, stack))
        else:
            single_files.files.append(_file_on_disk(path, path.name, is_named=True))

    if single_files.files:
        first_file, *other_files = single_files.files
        single_files.name = first_file.name
        if other_files:
            single_files.name += f" and {len(other_files)} more"
    return [bundle for bundle in bundles if bundle.name]


def _file_on_disk(path: Path, inner_path: str, *, is_named: bool) -> SourceFile:
    place = str(path)
    return SourceFile(_printable(place), _inner_path(inner_path), _OnDisk(place), is_named)


def _folder_bundles(folder: Path, stack: ExitStack) -> Iterator[Bundle]:
    """Yield a bundle of the folder's own files, and then a bundle for each zip in it."""
    bundle = Bundle(_printable(folder.resolve().name or str(folder)))
    yield bundle
    for path in _walk(folder, bundle):
        if path.suffix.lower() == ".zip":
            yield _zip_bundle(path, stack)
        else:
            inner_path = path.relative_to(folder).as_posix()
            bundle.files.append(_file_on_disk(path, inner_path, is_named=False))
        if len(bundle.files) > MAX_FILES:
            raise SourceError(str(folder), _TOO_MANY_FILES, limit=MAX_FILES)


def _walk(folder: Path, bundle: Bundle) -> Iterator[Path]:
    """Yield the files under a folder in order. An unreadable folder is a problem of `bundle`."""

    def note_error(error: OSError) -> None:
        bundle.problems.append(SourceError(str(error.filename), UNREADABLE, cause=error.strerror))

    for parent, folders, names in os.walk(folder, onerror=note_error):
        folders[:] = sorted(name for name in folders if not _is_hidden(name))
        paths = (Path(parent, name) for name in sorted(names) if not _is_hidden(name))
        yield from (path for path in paths if path.is_file())


def _zip_bundle(path: Path, stack: ExitStack) -> Bundle:
    bundle = Bundle(_printable(path.name))
    place = _printable(str(path))
    try:
        archive = stack.enter_context(zipfile.ZipFile(path))
    except (OSError, *_ZIP_ERRORS) as error:
        bundle.problems.append(
            SourceError(place, N_("is a damaged or incomplete zip: %(cause)s"), cause=str(error))
        )
        return bundle

    members = [member for member in archive.infolist() if not member.is_dir()]
    if len(members) > MAX_FILES:
        raise SourceError(place, _TOO_MANY_FILES, limit=MAX_FILES)
    if sum(member.file_size for member in members) > MAX_UNPACKED_BYTES:
        raise SourceError(
            place, N_("unpacks to more than %(limit)s bytes"), limit=MAX_UNPACKED_BYTES
        )

    for member in members:
        inner_path = _inner_path(member.filename.replace("\\", "/"))
        if not any(map(_is_hidden, inner_path.split("/"))):
            opener = _InZip(archive, member)
            bundle.files.append(SourceFile(f"{place}/{inner_path}", inner_path, opener))
    return bundle


def is_dump(path: Path) -> bool:
    """Say whether a file is a node's signed dump."""
    try:
        with zipfile.ZipFile(path) as archive:
            return DUMP_FILES.issubset(archive.namelist())
    except (OSError, zipfile.BadZipFile):
        return False


def _is_zip(path: Path) -> bool:
    """Say whether a file is a zip of other files. A damaged zip is; an Excel workbook is not."""
    if not path.is_file():
        return False
    try:
        with path.open("rb") as file:
            if file.read(4) not in (b"PK\x03\x04", b"PK\x05\x06"):
                return False
            return "xl/workbook.xml" not in zipfile.ZipFile(file).namelist()
    except _ZIP_ERRORS:
        return True
    except OSError:
        return False


def _is_hidden(name: str) -> bool:
    return name.startswith(".") or name == "__MACOSX"


def _inner_path(name: str) -> str:
    """Return a path within a folder or zip, without empty steps or steps that go nowhere."""
    name = _printable(name)
    is_plain = "//" not in name and "/./" not in f"/{name}/" and not name.endswith("/")
    return name if name and is_plain else str(PurePosixPath(name))


def _printable(name: str) -> str:
    """Put "?" for the control characters in a file name, and for bytes that are no text at all."""
    if name.isprintable():
        return name
    return "".join(character if character.isprintable() else "?" for character in name)
