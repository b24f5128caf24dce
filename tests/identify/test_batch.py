"""How a scan is shared among processes."""

import os
import pickle
import subprocess
import sys
import time

import psutil
import pytest

from portal.errors import PortalError
from portal.identify import batch
from portal.identify.answers import Hint
from portal.identify.shelf import Shelf


def name_the_process(answer, reader, doubted):
    return [Hint(str(os.getpid()), "", ())]


def end_the_process(answer, reader, doubted):
    os._exit(1)


@pytest.fixture
def scan(node_118, tmp_path):
    """Scan a new folder of files that match nothing, and so are all given to the hinter."""

    def run(count, size=1, workers=None, hinter=name_the_process, **options):
        for number in range(count):
            with (tmp_path / f"{number:05}").open("wb") as file:
                file.truncate(size)
        formats = node_118.matcher.catch_up()
        paths = [str(tmp_path)]
        _, *files = batch.identify_all(formats, paths, workers=workers, hinter=hinter, **options)
        assert [file.file_name for file in files] == [f"{number:05}" for number in range(count)]
        return files

    return run


def ran_here(files):
    return {file.hints[0].name for file in files} == {str(os.getpid())}


@pytest.mark.parametrize(
    ("count", "size", "options", "expected"),
    [
        (200, 1, {}, True),
        (3500, 1, {}, False),
        (3500, 1, {"workers": 1}, True),
        (2, 1, {"workers": 2}, False),
        (4, 5_000_000, {}, True),
        (4, 5_000_000, {"archives": True}, False),
        (1, 20_000_000, {"archives": True}, True),
    ],
)
def test_workers_start_by_themselves_only_for_much_work(
    scan, monkeypatch, count, size, options, expected
):
    monkeypatch.setattr(batch, "usable_cores", lambda: 2)
    assert ran_here(scan(count, size, **options)) == expected


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="the system has no CPU affinity")
def test_a_process_that_is_held_to_one_core_starts_no_workers(scan):
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    try:
        assert ran_here(scan(4, 5_000_000, archives=True))
    finally:
        os.sched_setaffinity(0, cores)


@pytest.mark.parametrize(
    ("quota", "cores"), [("max 100000", 8), ("150000 100000", 2), ("5000 100000", 1)]
)
def test_a_containers_quota_bounds_the_cores(tmp_path, monkeypatch, quota, cores):
    (tmp_path / "cpu.max").write_text(quota)
    monkeypatch.setattr(batch, "_CPU_QUOTA_FILE", tmp_path / "cpu.max")
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(8)), raising=False)
    assert batch.usable_cores() == cores


def test_a_worker_that_dies_is_reported(scan):
    with pytest.raises(PortalError, match="a worker process was stopped"):
        scan(2, workers=2, hinter=end_the_process)


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_workers_end_when_their_parent_is_killed(node_118, tmp_path, method):
    if method == "fork" and not hasattr(os, "fork"):
        pytest.skip("the system cannot fork")
    (tmp_path / "a").write_bytes(b"?")
    program = f"""
import multiprocessing, sys
from portal.cli.scanning import scan
from portal.quick_settings import load_quick_settings
multiprocessing.set_start_method({method!r})
answers, _ = scan(load_quick_settings(), [sys.argv[1]] * 400, [], 2, False, 1, shows_progress=False, hints=True)
print(next(answers).size, flush=True)
input()
"""
    environment = os.environ | {"GDFR_HOME": str(node_118.settings.home)}
    command = [sys.executable, "-c", program, tmp_path / "a"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(command, env=environment, **pipes) as process:
        assert process.stdout.readline().strip() == b"1"
        children = psutil.Process(process.pid).children()
        process.kill()
    assert len(children) >= 2

    deadline = time.monotonic() + 30
    while any(map(is_alive, children)):
        assert time.monotonic() < deadline
        time.sleep(0.05)


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.parametrize("size", [0, 1, 100])
def test_a_shelf_is_the_mapping_that_it_was_made_of(size):
    items = {f"key {number}": [number] for number in reversed(range(size))}
    shelf = pickle.loads(pickle.dumps(Shelf(items, box_size=4)))
    assert shelf.get(os.fsdecode(b"caf\xe9")) is None
    assert (list(shelf.items()), len(shelf)) == (list(items.items()), size)
