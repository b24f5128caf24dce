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
from portal.model.messages import N_, Message

MAX_FILE_BYTES = 64_000_000
MAX_UNPACKED_BYTES = 4_000_000_000
MAX_FILES = 500_000

_ZIP_FAULTS = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError)
TOO_LARGE = N_("is larger than the limit of %(limit)s bytes")
_TOO_MANY = N_("holds more than the limit of %(limit)s files")
_UNREADABLE = N_("cannot be read: %(cause)s")


class SourceError(PortalError):
    """A fault in one file, or a warning about it. The other files can still be read."""

    def __init__(self, place: str, text: str, line: int | None = None, **values: object) -> None:
        self.place, self.line = place, line
        where = (
            N_("%(place)s, line %(line)s: %(problem)s") if line else N_("%(place)s: %(problem)s")
        )
        said = {"place": place, "line": str(line), "problem": Message(text, values)}
        self.message = Message(where, said)
        super().__init__(str(self.message))


def in_field(place: str, line: int | None, field: str, problem: Message) -> SourceError:
    return SourceError(place, N_("%(label)s: %(value)s"), line, label=field, value=problem)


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
            raise SourceError(self.place, _UNREADABLE, cause=str(error.strerror or error)) from None
        except _ZIP_FAULTS as error:
            raise SourceError(self.place, _UNREADABLE, cause=str(error)) from None
        if len(data) > MAX_FILE_BYTES:
            raise SourceError(self.place, TOO_LARGE, limit=MAX_FILE_BYTES)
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
            raise SourceError(str(path), N_("there is no such file or folder"))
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
            raise SourceError(str(folder), _TOO_MANY, limit=MAX_FILES)


def _walk(folder: Path, bundle: Bundle) -> Iterator[Path]:
    def note(error: OSError) -> None:
        bundle.problems.append(SourceError(str(error.filename), _UNREADABLE, cause=error.strerror))

    for parent, folders, names in os.walk(folder, onerror=note):
        folders[:] = sorted(name for name in folders if not _is_litter(name))
        paths = (Path(parent, name) for name in sorted(names) if not _is_litter(name))
        yield from (path for path in paths if path.is_file())


def _from_zip(path: Path, stack: ExitStack) -> Bundle:
    bundle, place = Bundle(_printable(path.name)), _printable(str(path))
    try:
        archive = stack.enter_context(zipfile.ZipFile(path))
    except (OSError, *_ZIP_FAULTS) as error:
        bundle.problems.append(
            SourceError(place, N_("is a damaged or incomplete zip: %(cause)s"), cause=str(error))
        )
        return bundle
    members = [member for member in archive.infolist() if not member.is_dir()]
    if len(members) > MAX_FILES:
        raise SourceError(place, _TOO_MANY, limit=MAX_FILES)
    if sum(member.file_size for member in members) > MAX_UNPACKED_BYTES:
        raise SourceError(
            place, N_("unpacks to more than %(limit)s bytes"), limit=MAX_UNPACKED_BYTES
        )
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
            if file.read(4) not in (b"PK\x03\x04", b"PK\x05\x06"):
                return False
            return "xl/workbook.xml" not in zipfile.ZipFile(file).namelist()
    except _ZIP_FAULTS:
        return True
    except OSError:
        return False


def _is_litter(name: str) -> bool:
    return name.startswith(".") or name == "__MACOSX"


def _inner(name: str) -> PurePosixPath:
    return PurePosixPath(_printable(name))


def _printable(name: str) -> str:
    """File names may hold control characters, or bytes that are no text at all."""
    return name if name.isprintable() else "".join(c if c.isprintable() else "?" for c in name)
