"""Identifies everything under some paths, in order, with one process or several."""

import os
import pickle
import shutil
import sys
import tempfile
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, suppress
from itertools import islice
from typing import BinaryIO, NamedTuple

from portal.identify.answers import Answer
from portal.identify.archives.kinds import archive_kind
from portal.identify.archives.limits import DEFAULT_LIMITS, Budget, Limits
from portal.identify.archives.scan import ArchiveScan
from portal.identify.byte_reader import ByteReader
from portal.identify.cache import CompiledFormats
from portal.identify.engine import Hinter, Identifier, mark_unread, mark_unreadable
from portal.model.messages import N_, Message

STANDARD_INPUT = "-"
_BATCH_SIZE = 64
_BATCH_BYTES = 1 << 22
_PENDING_BATCHES_PER_WORKER = 4
_ANSWERS_IN_MEMORY = 1000

_worker_identifier: Identifier
"""Set in each worker process as it starts."""


class _BatchResult(NamedTuple):
    """A worker's answers. An archive may give any number, so the later ones wait in a file."""

    answers: list[Answer]
    overflow_path: str = ""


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
    workers: int = 1,
    *,
    archives: bool = False,
    limits: Limits = DEFAULT_LIMITS,
    hinter: Hinter | None = None,
) -> Iterator[Answer]:
    """Yield an answer for each file and folder, in the same order for any number of `workers`.

    With `archives`, each archive is followed by its members, as far as `limits` allow. Each worker
    gets a copy of `hinter`.
    """
    paths = list(paths)
    items = walk(paths)
    archive_limits = limits if archives else None
    if workers == 1 or STANDARD_INPUT in paths:
        identifier = formats.identifier().with_hints(hinter)
        yield from _identify_items(identifier, items, hashes, archive_limits)
        return

    from concurrent.futures import Future, ProcessPoolExecutor  # slow to import

    pending: deque[Future[_BatchResult]] = deque()
    with ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory()) if archives else None
        pool = ProcessPoolExecutor(workers, initializer=_start_worker, initargs=(formats, hinter))
        stack.callback(pool.shutdown, cancel_futures=True)
        while batch := _next_batch(items, by_size=archives):
            pending.append(pool.submit(_identify_batch, batch, hashes, archive_limits, folder))
            if len(pending) > _PENDING_BATCHES_PER_WORKER * workers:
                yield from _answers_in(pending.popleft().result())
        while pending:
            yield from _answers_in(pending.popleft().result())


def _next_batch(items: Iterator[str | Answer], *, by_size: bool) -> list[str | Answer]:
    """Take a worker's next files. `by_size` keeps large archives from all going to one worker."""
    batch = []
    size = 0
    for item in islice(items, _BATCH_SIZE):
        batch.append(item)
        if by_size and isinstance(item, str):
            with suppress(OSError, ValueError):
                size += os.path.getsize(item)
        if size > _BATCH_BYTES:
            break
    return batch


def _start_worker(formats: CompiledFormats, hinter: Hinter | None) -> None:
    global _worker_identifier
    _worker_identifier = formats.identifier().with_hints(hinter)


def _identify_batch(
    items: list[str | Answer], hashes: Sequence[str], limits: Limits | None, folder: str | None
) -> _BatchResult:
    answers = _identify_items(_worker_identifier, items, hashes, limits)
    first_answers = list(islice(answers, _ANSWERS_IN_MEMORY))
    if len(first_answers) < _ANSWERS_IN_MEMORY:
        return _BatchResult(first_answers)
    with tempfile.NamedTemporaryFile(dir=folder, delete=False) as file:
        while more_answers := list(islice(answers, _ANSWERS_IN_MEMORY)):
            pickle.dump(more_answers, file)
    return _BatchResult(first_answers, file.name)


def _answers_in(result: _BatchResult) -> Iterator[Answer]:
    yield from result.answers
    if result.overflow_path:
        with open(result.overflow_path, "rb") as file:
            while file.peek(1):
                yield from pickle.load(file)
        os.remove(result.overflow_path)


def _identify_items(
    identifier: Identifier,
    items: Iterable[str | Answer],
    hashes: Sequence[str],
    limits: Limits | None,
) -> Iterator[Answer]:
    """Yield the answers for some items. Archives are opened if there are `limits` for that."""
    for item in items:
        if isinstance(item, Answer):
            yield item
        elif item == STANDARD_INPUT:
            with tempfile.TemporaryFile() as copy:  # signatures at the end need to seek
                shutil.copyfileobj(sys.stdin.buffer, copy)
                answer = identifier.identify_file(copy, item, hashes)
                yield from _with_members(identifier, answer, copy, hashes, limits)
        else:
            yield from _identify_path(identifier, item, hashes, limits)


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
    scan = ArchiveScan(identifier, hashes, Budget(limits, answer.size))
    return scan.expand(answer, ByteReader.of_file(file))
