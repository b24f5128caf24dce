"""Reads the files of a bundle in order, and PRONOM's many small records on several cores."""

import io
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import groupby
from typing import NamedTuple

from portal.model.collections import COLLECTIONS
from portal.model.definitions import Profiles
from portal.model.messages import N_
from portal.model.profiles import Profile
from portal.parallel import in_parallel
from portal.sources.dispatch import read_file
from portal.sources.files import DUMP_FILES, Bundle, SourceError, SourceFile
from portal.sources.pronom import changelogs
from portal.sources.spool import Spool
from portal.sources.statements import ParsedBundle

ATTACHMENTS = "attachments"
"""The folder of a vetted package whose files are kept as they are, not read."""

Track = Callable[[list[SourceFile]], Iterable[SourceFile]]
"""Wraps the files as they are read, for example to show a progress bar."""

_FORMAT_IN_RELEASE = re.compile(r"((?:[^/]+/)?)signatures/(?:x-)?fmt/[^/]+\.json")
_START_OF_RECORD = re.compile(rb'<PRONOM-Report|"fileFormatID"')
_START_BYTES = 1_000
_BYTES_IN_A_TASK = 300_000


class _Loaded(NamedTuple):
    """A file whose bytes are at hand, or None if they cannot be read."""

    file: SourceFile
    data: bytes | None

    @property
    def is_record(self) -> bool:
        """Whether it starts as PRONOM's formats do, which are read without regard to each other."""
        return bool(self.data and _START_OF_RECORD.search(self.data, 0, _START_BYTES))


def read_bundle(
    bundle: Bundle,
    track: Track = iter,
    table_profile: Profile | None = None,
    profiles: Profiles = COLLECTIONS,
    spool: Spool | None = None,
) -> ParsedBundle:
    """Read every file of a bundle. A fault in one file is noted, and the others are still read.

    `table_profile` is that of the collection that any spreadsheet is for. With a `spool`, PRONOM's
    formats come packed.
    """
    parsed = ParsedBundle(bundle.name, problems=list(bundle.problems), profiles=profiles)
    if DUMP_FILES.issubset(file.path for file in bundle.files):
        problem = N_("is a signed dump, which an administrator imports separately with gdfr import")
        return ParsedBundle(bundle.name, problems=[SourceError(bundle.name, problem)])

    parsed.files = {file.place: file for file in bundle.files if f"/{ATTACHMENTS}/" in file.place}
    files = track(_published_files(bundle.files))
    loaded = (_load(file) for file in files if file.path.partition("/")[0] != ATTACHMENTS)
    for is_record, run in groupby(loaded, lambda item: item.is_record):
        if is_record:
            _read_records(run, parsed, table_profile, spool)
        else:
            for item in run:
                read_file(item.file, parsed, table_profile)

    # A tag outranks the changelogs, whose newest can be empty or already of the next release.
    parsed.release = (
        _tagged_release(bundle) or parsed.release or changelogs.release_in_name(bundle.name)
    )
    return parsed


def _load(file: SourceFile) -> _Loaded:
    try:
        data = file.read()
    except SourceError:
        return _Loaded(file, None)  # its reader knows whether that matters
    return _Loaded(replace(file, open=partial(io.BytesIO, data)), data)


def _read_records(
    records: Iterable[_Loaded],
    parsed: ParsedBundle,
    table_profile: Profile | None,
    spool: Spool | None,
) -> None:
    def read(files: list[SourceFile]) -> ParsedBundle:
        part = ParsedBundle(parsed.name, profiles=parsed.profiles)
        for file in files:
            read_file(file, part, table_profile)
        for statement in part.formats if spool else ():
            statement.pack()
        return part

    with in_parallel(read, _tasks(records), parsed.profiles.values()) as parts:
        for part in parts:
            if spool:
                for statement in part.statements:
                    spool.keep(statement)
            parsed.extend(part)
            # A file of another kind may only quote the start of a record.
            parsed.release = max(part.release or 0, parsed.release or 0) or None
            if part.container_version is not None:
                parsed.container_version = part.container_version
                parsed.container_date = part.container_date


def _tasks(records: Iterable[_Loaded]) -> Iterator[list[SourceFile]]:
    files = []
    size = 0
    for file, data in records:
        files.append(file)
        size += len(data or b"")
        if size >= _BYTES_IN_A_TASK:
            yield files
            files = []
            size = 0
    if files:
        yield files


def _tagged_release(bundle: Bundle) -> int | None:
    """Return the release that the name of PRONOM's source archive, or of its top folder, gives."""
    top_folder = _top_folder(bundle.files) or ""
    return changelogs.release_in_tag(bundle.name) or changelogs.release_in_tag(
        top_folder.rstrip("/")
    )


def _top_folder(files: list[SourceFile]) -> str | None:
    """Return what precedes `signatures/` in PRONOM's source archive, or None if this is not one."""
    matches = (_FORMAT_IN_RELEASE.fullmatch(file.path) for file in files)
    top_folders = {match[1] for match in matches if match}
    return top_folders.pop() if len(top_folders) == 1 else None


def _published_files(files: list[SourceFile]) -> list[SourceFile]:
    """Leave out the drafts and test data in PRONOM's source archive, which look like records."""
    top_folder = _top_folder(files)
    if top_folder is None:
        return files

    folders = tuple(f"{top_folder}{name}/" for name in ("signatures", "actors", "changelogs"))

    def is_published(file: SourceFile) -> bool:
        return file.path.startswith(folders) or "/" not in file.path.removeprefix(top_folder)

    return [file for file in files if is_published(file)]
