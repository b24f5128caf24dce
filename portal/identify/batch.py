"""Identifies everything under some paths, in order, with one process or several."""

import os
import shutil
import sys
import tempfile
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

from portal.identify.answers import Answer
from portal.identify.cache import CompiledFormats
from portal.identify.engine import Identifier, mark_unread, mark_unreadable
from portal.model.messages import N_, Message

STANDARD_INPUT = "-"
_BATCH_SIZE = 64
_PENDING_BATCHES_PER_WORKER = 4

_worker_identifier: Identifier
"""Set in each worker process as it starts."""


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
    formats: CompiledFormats, paths: Iterable[str], hashes: Sequence[str] = (), workers: int = 1
) -> Iterator[Answer]:
    """Yield an answer for each file and folder, in the same order for any number of `workers`."""
    paths = list(paths)
    items = walk(paths)
    if workers == 1 or STANDARD_INPUT in paths:
        identifier = formats.identifier()
        yield from (_identify_item(identifier, item, hashes) for item in items)
        return

    from concurrent.futures import Future, ProcessPoolExecutor  # slow to import

    pending: deque[Future[list[Answer]]] = deque()
    with ProcessPoolExecutor(workers, initializer=_start_worker, initargs=(formats,)) as pool:
        while batch := list(islice(items, _BATCH_SIZE)):
            pending.append(pool.submit(_identify_batch, batch, hashes))
            if len(pending) > _PENDING_BATCHES_PER_WORKER * workers:
                yield from pending.popleft().result()
        for future in pending:
            yield from future.result()


def _start_worker(formats: CompiledFormats) -> None:
    global _worker_identifier
    _worker_identifier = formats.identifier()


def _identify_batch(items: list[str | Answer], hashes: Sequence[str]) -> list[Answer]:
    return [_identify_item(_worker_identifier, item, hashes) for item in items]


def _identify_item(identifier: Identifier, item: str | Answer, hashes: Sequence[str]) -> Answer:
    if isinstance(item, Answer):
        return item
    if item == STANDARD_INPUT:
        with tempfile.TemporaryFile() as copy:  # signatures at the end need a file that can seek
            shutil.copyfileobj(sys.stdin.buffer, copy)
            return identifier.identify_file(copy, item, hashes)

    answer = identifier.identify_path(item, hashes)
    if not answer.was_read and os.path.isdir(item):
        mark_unread(answer, Message(N_("This is a link to a folder, and was not followed.")))
    return answer
