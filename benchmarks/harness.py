"""What the benchmarks share: servers on loopback, a bounded load, and the table of results."""

import http.client
import os
import socket
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from pathlib import Path

ROOT = Path(__file__).parents[1]
PRONOM = Path(os.environ.get("GDFR_SHARED", ROOT.parent / "shared")) / "data" / "pronom"
ROUNDS = 3
_CLIENTS = 3


def program(name: str) -> str:
    return str(Path(sys.executable).with_name(name))


def environment(home: Path, **settings: str) -> dict[str, str]:
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("GDFR_")}
    inherited.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed program starts from bytecode
    chosen = {f"GDFR_{name.upper()}": value for name, value in settings.items()}
    return {**inherited, "GDFR_HOME": str(home), **chosen}


def gdfr(env: dict[str, str], *arguments: object) -> float:
    """Run a command, and give the seconds that it took."""
    start = time.perf_counter()
    done = subprocess.run([program("gdfr"), *map(str, arguments)], env=env, capture_output=True)
    if done.returncode:
        sys.exit(done.stderr.decode())
    return time.perf_counter() - start


def peak_of(env: dict[str, str], *arguments: object) -> tuple[float, float]:
    """Run a command, and give its seconds and its peak memory in megabytes."""
    start, peak, command = time.perf_counter(), 0.0, [program("gdfr"), *map(str, arguments)]
    with subprocess.Popen(command, env=env, stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            with suppress(OSError, StopIteration):
                peak = megabytes(process.pid)
            time.sleep(0.02)
    if process.returncode:
        sys.exit(f"{command} failed")
    return time.perf_counter() - start, peak


@contextmanager
def server(command: Sequence[str], env: dict[str, str] | None = None) -> Iterator[tuple[int, int]]:
    """Start a command that has `{port}` in it, and give its port and process id."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    process = subprocess.Popen(
        [part.format(port=port) for part in command],
        env=env,
        cwd=ROOT,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    try:
        for _ in range(600):
            try:
                fetch(port, "/")
                break
            except OSError:
                time.sleep(0.1)
        yield port, process.pid
    finally:
        process.terminate()
        process.wait()


@contextmanager
def portal(env: dict[str, str]) -> Iterator[tuple[int, int]]:
    """One gunicorn worker. Gives its port and the worker's process id."""
    options = ["--workers", "1", "--timeout", "600", "--bind", "127.0.0.1:{port}"]
    with server([program("gunicorn"), *options, "wsgi:app"], env) as (port, master):
        yield port, int(Path(f"/proc/{master}/task/{master}/children").read_text().split()[0])


@contextmanager
def opened(port: int, path: str, headers: dict | None = None) -> Iterator[http.client.HTTPResponse]:
    with closing(http.client.HTTPConnection("127.0.0.1", port, timeout=600)) as connection:
        connection.request("GET", path, headers=headers or {})
        response = connection.getresponse()
        if response.status != 200:
            sys.exit(f"{path} answered {response.status}")
        yield response


def fetch(port: int, path: str, headers: dict | None = None) -> bytes:
    with opened(port, path, headers) as response:
        return response.read()


def rate(port: int, paths: Sequence[str]) -> float:
    """Requests a second, with each path fetched once."""
    start = time.perf_counter()
    with ThreadPoolExecutor(_CLIENTS) as clients:
        list(clients.map(lambda path: len(fetch(port, path)), paths))
    return len(paths) / (time.perf_counter() - start)


def rates(*loads: tuple[int, Sequence[str]]) -> list[float]:
    """The median rate of each load. They take turns, each round with paths not fetched before."""
    for port, paths in loads:
        fetch(port, paths[-1])
    rounds = [[rate(port, paths[n::ROUNDS]) for port, paths in loads] for n in range(ROUNDS)]
    return [statistics.median(column) for column in zip(*rounds, strict=True)]


def megabytes(pid: int, measure: str = "VmHWM") -> float:
    """A process's peak resident memory, on Linux."""
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(measure)) / 1024


class Targets:
    def __init__(self) -> None:
        self.missed = 0

    def report(self, what: str, measured: str, target: str, met: bool) -> None:
        self.missed += not met
        print(f"{'met   ' if met else 'MISSED'}  {what}: {measured} (target: {target})", flush=True)
