"""Identifies everything under some paths, in order, with one process or several."""

import math
import os
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import BinaryIO

from portal.identify.answers import Answer
from portal.identify.archives.kinds import archive_kind
from portal.identify.archives.limits import DEFAULT_LIMITS, Budget, Limits
from portal.identify.byte_reader import ByteReader
from portal.identify.cache import CompiledFormats
from portal.identify.engine import Hinter, Identifier, mark_unread, mark_unreadable
from portal.model.messages import N_, Message

STANDARD_INPUT = "-"
MAX_WORKERS = 60
_CPU_QUOTA_FILE = Path("/sys/fs/cgroup/cpu.max")

# Work is counted in bytes to scan, of which a core does about a gigabyte a second.
_WORK_FOR_A_FILE = 100_000
_HASH_FACTOR = 3
_ARCHIVE_FACTOR = 20
_WORK_IN_A_BATCH = 16_000_000
_WORK_FOR_WORKERS = 300_000_000
"""With less to do than this, starting processes costs about as much as it saves."""


def walk(paths: Iterable[str]) -> Iterator[str | Answer]:
    """Yield the path of each file under these paths, and a finished answer for each folder.

    A link to a folder is followed only if it is itself one of `paths`.
    """
    stack = [(path, path != STANDARD_INPUT and os.path.isdir(path)) for path in paths]
    stack.reverse()
    while stack:
        path, is_folder = stack.pop()
        if not is_folder:
            yield path
            continue
        try:
            with os.scandir(path) as listing:
                children = [(child.path, child.is_dir(follow_symlinks=False)) for child in listing]
            yield Answer(path, modified=os.path.getmtime(path), is_folder=True)
            stack += sorted(children, reverse=True)
        except OSError as error:
            yield mark_unreadable(Answer(path, is_folder=True), error)


def identify_all(
    formats: CompiledFormats,
    paths: Iterable[str],
    hashes: Sequence[str] = (),
    workers: int | None = 1,
    *,
    archives: bool = False,
    limits: Limits = DEFAULT_LIMITS,
    hinter: Hinter | None = None,
) -> Iterator[Answer]:
    """Yield an answer for each file and folder, in the same order for any number of `workers`.

    If `workers` is None, there is one for each usable core, provided that there is much to read.
    With `archives`, each archive is followed by its members, as far as `limits` allow. Each worker
    gets a copy of `hinter`.
    """
    paths = list(paths)
    job = _Job(formats, hinter, hashes, limits if archives else None)
    count = workers or min(usable_cores(), MAX_WORKERS)
    if count == 1 or STANDARD_INPUT in paths:
        yield from job(walk(paths))
        return

    factor = 1 + _HASH_FACTOR * len(hashes) + _ARCHIVE_FACTOR * archives
    batches = _batches(walk(paths), factor)
    first_batches = []
    total_work = 0
    for batch, work in batches:
        first_batches.append(batch)
        total_work += work
        if len(first_batches) >= count and (workers or total_work >= _WORK_FOR_WORKERS):
            break
    if not workers and (len(first_batches) < 2 or total_work < _WORK_FOR_WORKERS):
        yield from job(chain.from_iterable(first_batches))
        return

    from portal.identify.workers import answers_from_workers  # slow to import

    all_batches = chain(first_batches, (batch for batch, _ in batches))
    count = max(1, min(count, len(first_batches)))
    yield from answers_from_workers(job, all_batches, count, may_overflow=archives)


def usable_cores() -> int:
    """Count the cores that this process may run on, within any quota of its container."""
    if hasattr(os, "sched_getaffinity"):
        cores = len(os.sched_getaffinity(0))
    else:
        cores = os.cpu_count() or 1
    with suppress(OSError, ValueError):  # the quota is "max" if there is none
        quota, period = map(int, _CPU_QUOTA_FILE.read_text().split())
        cores = min(cores, math.ceil(quota / period))
    return cores


def _batches(
    items: Iterable[str | Answer], work_for_a_byte: int
) -> Iterator[tuple[list[str | Answer], int]]:
    """Group items by the work that they take, so that large files do not all go to one worker."""
    batch = []
    work = 0
    for item in items:
        batch.append(item)
        work += _WORK_FOR_A_FILE
        if isinstance(item, str):
            with suppress(OSError, ValueError):
                work += os.path.getsize(item) * work_for_a_byte
        if work >= _WORK_IN_A_BATCH:
            yield batch, work
            batch = []
            work = 0
    if batch:
        yield batch, work


class _Job:
    """Gives the answers for some items. Archives are opened if there are `limits` for that.

    It can be sent to another process until it is first called.
    """

    def __init__(
        self,
        formats: CompiledFormats,
        hinter: Hinter | None,
        hashes: Sequence[str],
        limits: Limits | None,
    ) -> None:
        self._formats = formats
        self._hinter = hinter
        self._hashes = hashes
        self._limits = limits

    @cached_property
    def _identifier(self) -> Identifier:
        return self._formats.identifier().with_hints(self._hinter)

    def __call__(self, items: Iterable[str | Answer]) -> Iterator[Answer]:
        for item in items:
            if isinstance(item, Answer):
                yield item
            elif item == STANDARD_INPUT:
                yield from _identify_input(self._identifier, self._hashes, self._limits)
            else:
                yield from _identify_path(self._identifier, item, self._hashes, self._limits)


def _identify_input(
    identifier: Identifier, hashes: Sequence[str], limits: Limits | None
) -> Iterator[Answer]:
    import shutil  # these are slow to import
    import tempfile

    with tempfile.TemporaryFile() as copy:  # signatures at the end need to seek
        shutil.copyfileobj(sys.stdin.buffer, copy)
        answer = identifier.identify_file(copy, STANDARD_INPUT, hashes)
        yield from _with_members(identifier, answer, copy, hashes, limits)


def _identify_path(
    identifier: Identifier, path: str, hashes: Sequence[str], limits: Limits | None
) -> Iterator[Answer]:
    answer = identifier.identify_path(path, hashes)
    if not answer.was_read and os.path.isdir(path):
        mark_unread(answer, Message(N_("This is a link to a folder, and was not followed.")))
    if not (limits and archive_kind(answer)):
        yield answer
        return

    try:
        with open(path, "rb") as file:
            yield from _with_members(identifier, answer, file, hashes, limits)
    except OSError as error:
        yield mark_unreadable(answer, error)


def _with_members(
    identifier: Identifier,
    answer: Answer,
    file: BinaryIO,
    hashes: Sequence[str],
    limits: Limits | None,
) -> Iterable[Answer]:
    if limits is None:
        return [answer]

    from portal.identify.archives.scan import ArchiveScan  # slow to import

    scan = ArchiveScan(identifier, hashes, Budget(limits, answer.size))
    return scan.expand(answer, ByteReader.of_file(file))
