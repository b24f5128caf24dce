"""Runs tasks in several processes, and gives their answers in the order of the tasks."""

import multiprocessing
import os
import pickle
import signal
import tempfile
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from portal.errors import PortalError
from portal.identify.answers import Answer

Batch = list[str | Answer]
Work = Callable[[Batch], Iterator[Answer]]

_PENDING_BATCHES_PER_WORKER = 4
_ANSWERS_IN_MEMORY = 1000

_work: Work
"""Set in each worker process as it starts."""


class _BatchResult(NamedTuple):
    """A worker's answers. An archive may give any number, so the later ones wait in a file."""

    answers: list[Answer]
    overflow_path: str = ""


def answers_from_workers(
    work: Work, batches: Iterable[Batch], workers: int, *, may_overflow: bool
) -> Iterator[Answer]:
    """Yield what `work` gives for each batch. Each worker gets a copy of `work`.

    `may_overflow` says that a batch may give more answers than it has items.
    """
    try:
        pool = ProcessPoolExecutor(workers, initializer=_start_worker, initargs=(work,))
    except (NotImplementedError, OSError):  # a system without semaphores costs only speed
        for batch in batches:
            yield from work(batch)
        return

    pending: deque[Future[_BatchResult]] = deque()
    with ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory()) if may_overflow else None
        stack.callback(pool.shutdown, cancel_futures=True)
        try:
            for batch in batches:
                pending.append(pool.submit(_run_batch, batch, folder))
                if len(pending) > _PENDING_BATCHES_PER_WORKER * workers:
                    yield from _answers_in(pending.popleft().result())
            while pending:
                yield from _answers_in(pending.popleft().result())
        except BrokenProcessPool:
            raise PortalError(
                "a worker process was stopped, perhaps for lack of memory; try fewer --workers"
            ) from None


def _start_worker(work: Work) -> None:
    global _work
    _work = work
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl+C ends it without a traceback
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    """A parent that is killed cannot shut its pool down, and its workers would wait for ever."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _run_batch(batch: Batch, folder: str | None) -> _BatchResult:
    answers = _work(batch)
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
        path = Path(result.overflow_path)
        with path.open("rb") as file:
            while file.peek(1):
                yield from pickle.load(file)
        path.unlink()
