"""Sharing a long run of tasks among the machine's cores, in forked processes.

Only a process with one thread forks, and only on Linux. Anywhere else, as in a threaded server, the
same tasks run in the caller. A task must therefore be pure: it computes a result from what it is
given, and uses no database, lock or open file.
"""

import gc
import io
import os
import pickle
import signal
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from itertools import chain, islice
from pathlib import Path
from typing import IO, Any, Generic, NoReturn, TypeVar

_Task = TypeVar("_Task")
_Result = TypeVar("_Result")

_MIN_TASKS = 4
"""Fewer tasks than this are done before workers would have paid for themselves."""
_MAX_WORKERS = 4
"""The caller takes every result in turn, and cannot keep more workers than this busy."""
_PIPE_BYTES = 1 << 20

_inherited: dict[int, object] = {}


@contextmanager
def in_parallel(
    work: Callable[[_Task], _Result], tasks: Iterable[_Task], shared: Iterable[object] = ()
) -> Iterator[Iterator[_Result]]:
    """Give `map(work, tasks)`, worked out a few tasks ahead. No worker outlives the block.

    Tasks and results are pickled, but for the `shared` objects, which both sides already have.
    What a worker fails to do is done again in the caller, so any exception is raised there.
    """
    count = _worker_count()
    remaining = iter(tasks)
    first = list(islice(remaining, _MIN_TASKS if count > 1 else 0))
    is_long = len(first) == _MIN_TASKS
    all_tasks = chain(iter(first), remaining)
    del first

    with ExitStack() as stack:
        workers = []
        if is_long:
            stack.enter_context(_inheriting(shared))
            with suppress(OSError):  # the system may allow no more processes
                for _ in range(count):
                    workers.append(_Worker(work))
                    stack.callback(workers[-1].stop)
        yield _results(workers, all_tasks) if workers else map(work, all_tasks)


def _worker_count() -> int:
    if sys.platform != "linux":
        return 0
    try:
        # A lock that another thread holds would stay locked in the worker for ever.
        if len(list(Path("/proc/self/task").iterdir())) > 1:
            return 0
    except OSError:
        return 0
    return min(len(os.sched_getaffinity(0)), _MAX_WORKERS)


def _results(
    workers: Sequence["_Worker[_Task, _Result]"], tasks: Iterator[_Task]
) -> Iterator[_Result]:
    """Keep each worker at one task, so that neither side can block the other on a full pipe."""
    busy = deque(worker.begin(task) for worker, task in zip(workers, tasks, strict=False))
    for task in tasks:
        worker = busy.popleft()
        result = worker.result()
        busy.append(worker.begin(task))
        yield result
    for worker in busy:
        yield worker.result()


class _Worker(Generic[_Task, _Result]):
    """A forked process that does one task at a time, and ends when its pipes close."""

    def __init__(self, work: Callable[[_Task], _Result]) -> None:
        self._work = work
        with ExitStack() as their_ends, ExitStack() as our_ends:
            their_tasks, self._tasks = _pipe(their_ends, our_ends)
            self._results, their_results = _pipe(our_ends, their_ends)
            self._pid = os.fork()
            if not self._pid:
                _serve(work, their_tasks, their_results)
            self._pipes = our_ends.pop_all()

    def begin(self, task: _Task) -> "_Worker[_Task, _Result]":
        self._task = task
        if self._pid:
            try:
                _send(task, self._tasks)
            except (OSError, pickle.PicklingError):
                self.stop()
        return self

    def result(self) -> _Result:
        if self._pid:
            try:
                result: _Result = pickle.load(self._results)
                return result
            except (EOFError, pickle.UnpicklingError):
                self.stop()
        return self._work(self._task)

    def stop(self) -> None:
        if self._pid:
            with suppress(OSError):  # it is gone already if the program ignores SIGCHLD
                os.kill(self._pid, signal.SIGKILL)
                os.waitpid(self._pid, 0)
            self._pid = 0
            with suppress(OSError):
                self._pipes.close()


def _pipe(reader: ExitStack, writer: ExitStack) -> tuple[IO[bytes], IO[bytes]]:
    """Open a pipe, and leave each end to be closed with its stack."""
    import fcntl  # which Windows lacks

    read_end, write_end = os.pipe()
    with suppress(OSError):
        fcntl.fcntl(write_end, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)
    return (
        reader.enter_context(os.fdopen(read_end, "rb")),
        writer.enter_context(os.fdopen(write_end, "wb")),
    )


def _serve(work: Callable[[Any], object], tasks: IO[bytes], results: IO[bytes]) -> NoReturn:
    """Be the worker. It leaves without cleaning up, since all that it holds is the caller's."""
    try:
        gc.freeze()  # collecting one of the caller's connections would close it
        # With the caller's locks, sockets and pipes closed, its death frees them and ends this.
        kept = {0, 1, 2, tasks.fileno(), results.fileno()}
        for descriptor in {int(path.name) for path in Path("/proc/self/fd").iterdir()} - kept:
            with suppress(OSError):
                os.close(descriptor)
        while True:
            _send(work(pickle.load(tasks)), results)
    finally:
        os._exit(0)


def _send(value: object, pipe: IO[bytes]) -> None:
    data = io.BytesIO()
    _Pickler(data, pickle.HIGHEST_PROTOCOL).dump(value)
    pipe.write(data.getbuffer())
    pipe.flush()


class _Pickler(pickle.Pickler):
    """Names a shared object by its address, which a fork leaves as it is."""

    def reducer_override(self, value: object) -> Any:
        return (_inherited_at, (id(value),)) if id(value) in _inherited else NotImplemented


def _inherited_at(address: int) -> object:
    return _inherited[address]


@contextmanager
def _inheriting(shared: Iterable[object]) -> Iterator[None]:
    added = {id(value): value for value in shared if id(value) not in _inherited}
    _inherited.update(added)
    try:
        yield
    finally:
        for address in added:
            del _inherited[address]
