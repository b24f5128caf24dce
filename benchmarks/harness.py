"""What the benchmarks share: servers on loopback, a bounded load, and the table of results."""

import http.client
import os
import socket
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[1]
PRONOM = Path(os.environ.get("GDFR_SHARED", ROOT.parent / "shared")) / "data" / "pronom"
PROGRAMS = Path(sys.executable).parent
ROUNDS = 5
_CLIENTS = 3


class Usage(NamedTuple):
    """What one run of a command cost."""

    seconds: float
    peak_megabytes: float


class Server(NamedTuple):
    port: int
    pid: int


class Load(NamedTuple):
    """The paths to fetch from one server."""

    port: int
    paths: Sequence[str]
    headers: dict | None = None


def program_path(name: str, programs: Path = PROGRAMS) -> str:
    """Return the path of a program in a virtual environment, by default this one."""
    return str(programs / name)


def environment(home: Path, **settings: str) -> dict[str, str]:
    """Return the environment of a node in `home`, with these settings and no others."""
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("GDFR_")}
    inherited.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed program starts from bytecode
    overrides = {f"GDFR_{name.upper()}": value for name, value in settings.items()}
    return {**inherited, "GDFR_HOME": str(home), **overrides}


def run_gdfr(env: dict[str, str], *arguments: object, programs: Path = PROGRAMS) -> float:
    """Run a `gdfr` command, and return the seconds that it took."""
    command = [program_path("gdfr", programs), *map(str, arguments)]
    start = time.perf_counter()
    process = subprocess.run(command, env=env, capture_output=True)
    if process.returncode:
        sys.exit(process.stderr.decode())
    return time.perf_counter() - start


def make_full_node(home: Path, *, with_other_registries: bool = True) -> Path:
    """Make a node with every source in the reference data."""
    data = PRONOM.parent
    sources = [PRONOM / "pronom-json-v123.zip", data / "nara", data / "loc"]
    if with_other_registries:
        sources.append(data / "registries")
    run_gdfr(environment(home), "init", "--empty")
    run_gdfr(environment(home), "import", *sources)
    return home


def measure_gdfr(env: dict[str, str], *arguments: object) -> Usage:
    """Run a `gdfr` command, and return its time and its peak memory."""
    command = [program_path("gdfr"), *map(str, arguments)]
    peak_megabytes = 0.0
    start = time.perf_counter()
    with subprocess.Popen(command, env=env, stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            with suppress(OSError, StopIteration):
                peak_megabytes = memory_megabytes(process.pid)
            time.sleep(0.02)
    if process.returncode:
        sys.exit(f"{command} failed")
    return Usage(time.perf_counter() - start, peak_megabytes)


@contextmanager
def run_server(
    command: Sequence[str], env: dict[str, str] | None = None, folder: Path = ROOT
) -> Iterator[Server]:
    """Start a command that has `{port}` in it on a free port, and wait until it answers."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    process = subprocess.Popen(
        [part.format(port=port) for part in command],
        env=env,
        cwd=folder,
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
        yield Server(port, process.pid)
    finally:
        process.terminate()
        process.wait()


@contextmanager
def run_portal(env: dict[str, str], programs: Path = PROGRAMS) -> Iterator[Server]:
    """Serve a node with one gunicorn worker. The `pid` is the worker's, not its master's."""
    options = ["--workers", "1", "--timeout", "600", "--bind", "127.0.0.1:{port}"]
    command = [program_path("gunicorn", programs), *options, "portal.app:create_app()"]
    # Away from the checkout, so that it imports the portal that is installed.
    with run_server(command, env, Path(env["GDFR_HOME"])) as master:
        children = Path(f"/proc/{master.pid}/task/{master.pid}/children").read_text().split()
        yield Server(master.port, int(children[0]))


@contextmanager
def open_response(
    port: int, path: str, headers: dict | None = None
) -> Iterator[http.client.HTTPResponse]:
    """Request a path, and give the unread response. Any status but 200 ends the benchmark."""
    with closing(http.client.HTTPConnection("127.0.0.1", port, timeout=600)) as connection:
        connection.request("GET", path, headers=headers or {})
        response = connection.getresponse()
        if response.status != 200:
            sys.exit(f"{path} answered {response.status}")
        yield response


def fetch(port: int, path: str, headers: dict | None = None) -> bytes:
    with open_response(port, path, headers) as response:
        return response.read()


def request_rate(port: int, paths: Sequence[str], headers: dict | None = None) -> float:
    """Return the requests a second, with each path fetched once."""
    lines = "".join(f"{name}: {value}\r\n" for name, value in (headers or {}).items())

    def fetch_all(share: Sequence[str]) -> None:
        for path in share:
            _fetch_lightly(port, path, lines)

    start = time.perf_counter()
    with ThreadPoolExecutor(_CLIENTS) as clients:
        list(clients.map(fetch_all, (paths[number::_CLIENTS] for number in range(_CLIENTS))))
    return len(paths) / (time.perf_counter() - start)


def _fetch_lightly(port: int, path: str, header_lines: str) -> None:
    """Read a whole answer. `http.client` would take longer to parse it than a server to send it."""
    request = f"GET {path} HTTP/1.1\r\nHost: 127.0.0.1\r\nConnection: close\r\n{header_lines}\r\n"
    with socket.socket() as connection:
        connection.connect(("127.0.0.1", port))
        connection.sendall(request.encode())
        answer = b"".join(iter(partial(connection.recv, 1 << 16), b""))
    if not answer.startswith(b"HTTP/1.1 200"):
        sys.exit(f"{path} answered {answer[:40]!r}")


def take_turns(*measures: Callable[[int], float], rounds: int = ROUNDS) -> list[list[float]]:
    """Run each measure once a round, giving it the round's number, and return each one's results.

    They go in reverse order every other round, so that none always runs first.
    """
    results: list[list[float]] = [[] for _ in measures]
    turns = list(zip(measures, results, strict=True))
    for number in range(rounds):
        for measure, values in reversed(turns) if number % 2 else turns:
            values.append(measure(number))
    return results


class Ratio:
    """Our results divided by the peer's, round by round. It prints its median and its spread."""

    def __init__(self, ours: Sequence[float], theirs: Sequence[float]) -> None:
        self.ours = statistics.median(ours)
        self.theirs = statistics.median(theirs)
        self._ratios = [our / their for our, their in zip(ours, theirs, strict=True)]
        self.median = statistics.median(self._ratios)

    def __str__(self) -> str:
        digits = 2 if self.median < 3 else 1
        low, high = min(self._ratios), max(self._ratios)
        return f"{self.median:.{digits}f} ({low:.{digits}f} to {high:.{digits}f})"


def page_rates(*loads: Load, rounds: int = ROUNDS) -> list[list[float]]:
    """Return each load's request rates. They take turns, with other paths in each round."""

    def measure(load: Load, number: int) -> float:
        return request_rate(load.port, load.paths[number::rounds], load.headers)

    for load in loads:
        fetch(load.port, load.paths[-1], load.headers)  # to warm the server up
    return take_turns(*(partial(measure, load) for load in loads), rounds=rounds)


def memory_megabytes(pid: int, measure: str = "VmHWM") -> float:
    """Return a process's resident memory on Linux: its peak, or with "VmRSS" its present size."""
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    kilobytes = next(int(line.split()[1]) for line in lines if line.startswith(measure))
    return kilobytes / 1024


class Targets:
    """Prints each measurement as a row of the manual's table, and counts the missed targets."""

    def __init__(self) -> None:
        self.missed = 0

    def report(self, label: str, measured: str, target: str, is_met: bool) -> None:
        if not is_met:
            self.missed += 1
        verdict = "" if is_met else ": **missed**"
        print(f"| {label} | {measured} | {target}{verdict} |", flush=True)
