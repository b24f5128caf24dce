"""Sharing a long run of tasks among the machine's cores, in forked processes.

Only a process with one thread forks, and only on Linux. Anywhere else, as in a threaded server, the
same tasks run in the caller. A task must be pure: it computes a result from what it is given, and
uses no database, lock or open file.
"""

import gc
import os
import pickle
import signal
import socket
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from itertools import chain, cycle, islice
from pathlib import Path
from typing import IO, Any, Generic, NoReturn, TypeVar

_Task = TypeVar("_Task")
_Result = TypeVar("_Result")

_MIN_TASKS = 4
"""Fewer tasks than this are done before workers would have paid for themselves."""
_MAX_WORKERS = 3
"""The caller takes every result in turn, and cannot keep more workers than this busy."""
_TASKS_AHEAD = 3
"""What each worker is given at once, so that it stays busy while the caller is."""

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
    first = list(islice(remaining, _MIN_TASKS if count else 0))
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
        yield _results(work, workers, all_tasks) if workers else map(work, all_tasks)


@contextmanager
def meanwhile(work: Callable[[], _Result]) -> Iterator[Callable[[], _Result]]:
    """Start one long task in a worker, and give a function that waits for its result."""
    with ExitStack() as stack:
        result = work
        if has_spare_core():
            with suppress(OSError):
                worker: _Worker[None, _Result] = _Worker(lambda _task: work())
                stack.callback(worker.stop)
                worker.give(None)
                result = worker.result
        yield result


def has_spare_core() -> bool:
    """Tell whether work would now be shared with another process."""
    return _worker_count() > 0


def _worker_count() -> int:
    """Return how many workers may be forked. The caller keeps one core for itself."""
    if sys.platform != "linux":
        return 0
    try:
        # A lock that another thread holds would stay locked in the worker for ever.
        if len(list(Path("/proc/self/task").iterdir())) > 1:
            return 0
    except OSError:
        return 0
    return min(len(os.sched_getaffinity(0)) - 1, _MAX_WORKERS)


def _results(
    work: Callable[[_Task], _Result],
    workers: Sequence["_Worker[_Task, _Result]"],
    tasks: Iterator[_Task],
) -> Iterator[_Result]:
    """Yield the results in order. Rather than wait for one, do a later task here."""
    turns: deque[_Worker[_Task, _Result] | None] = deque()
    own_results: deque[_Result] = deque()
    while True:
        for worker in workers:
            for task in islice(tasks, worker.room):
                worker.give(task)
                turns.append(worker)
        if not turns:
            yield from map(work, tasks)  # which are left only if the workers have failed
            return

        first = turns[0]
        is_idle = first and not first.has_result() and len(own_results) < _TASKS_AHEAD
        if is_idle and (spare := list(islice(tasks, 1))):
            own_results.append(work(spare.pop()))
            turns.append(None)
            continue
        turns.popleft()
        yield first.result() if first else own_results.popleft()


class _Worker(Generic[_Task, _Result]):
    """A forked process that does its tasks in order, and ends when the caller does.

    A task and then its result lie in a slot, which is a file in memory. Only the slot's number goes
    through the socket, so neither side can block the other by filling that.
    """

    def __init__(self, work: Callable[[_Task], _Result]) -> None:
        self._work = work
        self._tasks: deque[_Task] = deque()
        self._turns = cycle(range(_TASKS_AHEAD))
        with ExitStack() as stack:
            self._slots = [
                stack.enter_context(os.fdopen(os.memfd_create("task"), "r+b", buffering=0))
                for _ in range(_TASKS_AHEAD)
            ]
            self._socket, their_socket = socket.socketpair()
            for end in (self._socket, their_socket):
                end.settimeout(None)  # whatever the program's default is
            stack.enter_context(self._socket)
            their_lifeline, lifeline = socket.socketpair()
            stack.enter_context(lifeline)
            with their_socket, their_lifeline:
                self._pid = os.fork()
                if not self._pid:
                    _serve(work, their_socket, their_lifeline, self._slots)
            self._files = stack.pop_all()

    @property
    def room(self) -> int:
        """How many more tasks it can be given."""
        return _TASKS_AHEAD - len(self._tasks) if self._pid else 0

    def give(self, task: _Task) -> None:
        self._tasks.append(task)
        if self._pid:
            slot = next(self._turns)
            try:
                _put(task, self._slots[slot])
                self._socket.send(bytes([slot]), socket.MSG_NOSIGNAL)
            except (OSError, pickle.PicklingError, TypeError, AttributeError):
                self.stop()

    def has_result(self) -> bool:
        if self._pid:
            with suppress(ConnectionError):
                try:
                    self._socket.recv(1, socket.MSG_PEEK | socket.MSG_DONTWAIT)
                except BlockingIOError:
                    return False
        return True

    def result(self) -> _Result:
        """Return the result of its oldest task. If it has failed, that task is done here."""
        task = self._tasks.popleft()
        if self._pid:
            with suppress(ConnectionError):
                if slot := self._socket.recv(1):
                    result: _Result = _take(self._slots[slot[0]])
                    return result
            self.stop()
        return self._work(task)

    def stop(self) -> None:
        if self._pid:
            with suppress(OSError):  # it is gone already if the program ignores SIGCHLD
                os.kill(self._pid, signal.SIGKILL)
                os.waitpid(self._pid, 0)
            self._pid = 0
            self._files.close()


def _serve(
    work: Callable[[Any], object],
    caller: socket.socket,
    lifeline: socket.socket,
    slots: Sequence[IO[bytes]],
) -> NoReturn:
    """Be the worker. It leaves without cleaning up, since all that it holds is the caller's."""
    try:
        gc.freeze()  # collecting one of the caller's connections would close it
        _end_when_closed(lifeline)
        # With the caller's locks and sockets closed here, its death frees them and ends this.
        kept = {0, 1, 2, caller.fileno(), lifeline.fileno(), *(slot.fileno() for slot in slots)}
        for descriptor in {int(path.name) for path in Path("/proc/self/fd").iterdir()} - kept:
            with suppress(OSError):
                os.close(descriptor)
        while number := caller.recv(1):
            slot = slots[number[0]]
            _put(work(_take(slot)), slot)
            caller.send(number)
    finally:
        os._exit(0)


def _end_when_closed(lifeline: socket.socket) -> None:
    """Have the system end this process, even within a task, once the socket's other end closes."""
    import fcntl  # which Windows lacks

    signal.signal(signal.SIGIO, signal.SIG_DFL)
    fcntl.fcntl(lifeline, fcntl.F_SETOWN, os.getpid())
    fcntl.fcntl(lifeline, fcntl.F_SETFL, os.O_ASYNC)


def _put(value: object, slot: IO[bytes]) -> None:
    slot.seek(0)
    _Pickler(slot, pickle.HIGHEST_PROTOCOL).dump(value)
    slot.truncate()


def _take(slot: IO[bytes]) -> Any:
    slot.seek(0)
    return pickle.loads(slot.read())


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
