"""Workers, each tried in a fresh interpreter: a process with threads never has any."""

import os
import subprocess
import sys
import textwrap

import psutil
import pytest

from tests.support.network import eventually

pytestmark = pytest.mark.skipif(
    sys.platform != "linux" or len(os.sched_getaffinity(0)) < 2,
    reason="workers need Linux and two cores",
)

_PRELUDE = """
import os, signal, threading, time
import psutil
from portal.parallel import in_parallel, meanwhile
caller = os.getpid()
"""


def command(program):
    return [sys.executable, "-c", _PRELUDE + textwrap.dedent(program)]


def output_of(program):
    result = subprocess.run(command(program), capture_output=True, text=True, timeout=120)
    assert (result.returncode, result.stderr) == (0, "")
    return result.stdout.strip()


def test_results_come_in_order_however_large_and_whoever_made_them():
    program = """
        def work(task):
            time.sleep(0.01 * (task[0] % 3))
            return task[0], os.getpid() == caller, task[1] * 2
        with in_parallel(work, ((n, bytes(2_000_000 >> n % 9)) for n in range(30))) as results:
            numbers, places, data = zip(*results)
        print(numbers == tuple(range(30)), all(places), len(data[1]), psutil.Process().children())
    """
    assert output_of(program) == "True False 2000000 []"


def test_a_shared_object_is_itself_on_its_return():
    program = """
        lock = threading.Lock()
        with in_parallel(lambda task: (task, os.getpid()), [lock] * 9, [lock]) as results:
            locks, pids = zip(*results)
        print(set(locks) == {lock}, pids[0] != caller)
    """
    assert output_of(program) == "True True"


@pytest.mark.parametrize(
    ("work", "tasks"),
    [
        ("n if os.getpid() == caller else os.kill(os.getpid(), signal.SIGKILL)", "range(20)"),
        ("(n for n in [n]) if os.getpid() != caller else n", "range(20)"),
        ("n()", "[lambda n=n: n for n in range(20)]"),
        ("next(n)", "[(m for m in [n]) for n in range(20)]"),
    ],
    ids=["killed", "result not pickled", "function not pickled", "generator not pickled"],
)
def test_the_caller_does_what_a_worker_cannot(work, tasks):
    program = f"""
        with in_parallel(lambda n: {work}, {tasks}) as results:
            print(list(results) == list(range(20)))
    """
    assert output_of(program) == "True"


def test_one_long_task_is_done_in_a_worker_meanwhile():
    program = """
        with meanwhile(os.getpid) as result:
            print(result() != caller)
        print(psutil.Process().children())
    """
    assert output_of(program).split() == ["True", "[]"]


def test_an_error_is_raised_in_the_caller_and_ends_the_workers():
    program = """
        try:
            with in_parallel(lambda n: 1 / n, range(-1, 20)) as results:
                list(results)
        except ZeroDivisionError:
            print(psutil.Process().children())
    """
    assert output_of(program) == "[]"


def test_a_process_with_threads_does_not_fork():
    program = """
        threading.Thread(target=time.sleep, args=[60], daemon=True).start()
        with in_parallel(lambda n: os.getpid(), range(20)) as results:
            print(set(results) == {caller})
    """
    assert output_of(program) == "True"


def test_workers_end_when_their_caller_is_killed():
    program = """
        with meanwhile(lambda: time.sleep(600)), in_parallel(abs, range(20)) as results:
            print(next(results), flush=True)
            time.sleep(60)
    """
    with subprocess.Popen(command(program), stdout=subprocess.PIPE) as caller:
        caller.stdout.readline()
        workers = psutil.Process(caller.pid).children()
        caller.kill()

    def has_ended(worker):
        try:
            return worker.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    assert len(workers) >= 2
    eventually(lambda: all(map(has_ended, workers)))
