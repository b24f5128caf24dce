"""Identifying everything under some paths, in order, with one process or several."""

import os
import shutil
import sys
import tempfile
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

from portal.identify.answers import Answer
from portal.identify.cache import CompiledFormats
from portal.identify.engine import Identifier, unread, unreadable
from portal.model.messages import N_, Message

STANDARD_INPUT = "-"
_BATCH = 64
_of_this_worker: list[Identifier] = []


def walk(paths: Iterable[str]) -> Iterator[str | Answer]:
    """Each file's path, and a ready answer for each folder. Only a named link leads to a folder."""
    waiting = [(path, path != STANDARD_INPUT and os.path.isdir(path)) for path in paths][::-1]
    while waiting:
        path, is_folder = waiting.pop()
        if not is_folder:
            yield path
            continue
        try:
            with os.scandir(path) as entries:
                inside = [(one.path, one.is_dir(follow_symlinks=False)) for one in entries]
            yield Answer(path, modified=os.path.getmtime(path), is_folder=True)
            waiting += sorted(inside, reverse=True)
        except OSError as error:
            yield unreadable(Answer(path, is_folder=True), error)


def identify_all(
    formats: CompiledFormats, paths: Iterable[str], hashes: Sequence[str] = (), workers: int = 1
) -> Iterator[Answer]:
    paths = list(paths)
    if workers == 1 or STANDARD_INPUT in paths:
        identifier = formats.identifier()
        yield from (_answer(identifier, one, hashes) for one in walk(paths))
        return
    from concurrent.futures import Future, ProcessPoolExecutor  # slow to import

    items, pending = walk(paths), deque[Future[list[Answer]]]()
    with ProcessPoolExecutor(workers, initializer=_start_worker, initargs=(formats,)) as pool:
        while batch := list(islice(items, _BATCH)):
            pending.append(pool.submit(_answer_batch, batch, hashes))
            if len(pending) > 4 * workers:
                yield from pending.popleft().result()
        for future in pending:
            yield from future.result()


def _start_worker(formats: CompiledFormats) -> None:
    _of_this_worker.append(formats.identifier())


def _answer_batch(items: list[str | Answer], hashes: Sequence[str]) -> list[Answer]:
    return [_answer(_of_this_worker[-1], one, hashes) for one in items]


def _answer(identifier: Identifier, item: str | Answer, hashes: Sequence[str]) -> Answer:
    if isinstance(item, Answer):
        return item
    if item == STANDARD_INPUT:
        with tempfile.TemporaryFile() as copy:  # signatures at the end need a file that can seek
            shutil.copyfileobj(sys.stdin.buffer, copy)
            return identifier.identify_file(copy, item, hashes)
    answer = identifier.identify_path(item, hashes)
    if not answer.was_read and os.path.isdir(item):
        unread(answer, Message(N_("This is a link to a folder, and was not followed.")))
    return answer
