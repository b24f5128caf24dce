"""Importing release 118 against just parsing it, and the memory that ten times as much takes."""

import subprocess
import sys
import tempfile
import time
import zipfile
from contextlib import suppress
from pathlib import Path

import psutil
from harness import PRONOM, Ratio, Targets, environment, program_path, run_gdfr, take_turns
from lxml import etree
from scale import read_reports, write_release

RELEASE = PRONOM / "pronom-xml-v118.zip"
MAX_TIME_RATIO = 12
MAX_MEMORY_RATIO = 2


def time_parsing(_round: int) -> float:
    start = time.perf_counter()
    with zipfile.ZipFile(RELEASE) as archive:
        for name in archive.namelist():
            if name.endswith(".xml"):
                etree.fromstring(archive.read(name))
    return time.perf_counter() - start


def empty_node(home: Path) -> dict[str, str]:
    env = environment(home)
    run_gdfr(env, "init", "--empty")
    return env


def peak_megabytes(env: dict[str, str], release: Path) -> float:
    """Import a release, and return the most that the command and its workers held together."""
    command = [program_path("gdfr"), "import", release]
    peak = 0
    quiet = subprocess.DEVNULL
    with psutil.Popen(command, env=env, stdout=quiet, stderr=quiet) as process:
        while process.poll() is None:
            with suppress(psutil.Error):
                workers = sum(child.memory_full_info().uss for child in process.children())
                peak = max(peak, process.memory_info().rss + workers)
            time.sleep(0.01)
    if process.returncode:
        sys.exit(f"{command} failed")
    return peak / 2**20


def measure_time(folder: Path, targets: Targets) -> None:
    def time_import(number: int) -> float:
        return run_gdfr(empty_node(folder / f"timed-{number}"), "import", RELEASE)

    ratio = Ratio(*take_turns(time_import, time_parsing))
    targets.report(
        "`gdfr import` of release 118, with start-up and indexing",
        f"{ratio.ours:.2f} s, {ratio} times lxml's parse in {ratio.theirs:.2f} s",
        f"{MAX_TIME_RATIO} times or less",
        ratio.median <= MAX_TIME_RATIO,
    )


def measure_memory(folder: Path, targets: Targets) -> None:
    reports = read_reports()
    tenfold = write_release(folder / "tenfold.zip", reports, 10 * len(reports))
    small = peak_megabytes(empty_node(folder / "small"), RELEASE)
    large = peak_megabytes(empty_node(folder / "large"), tenfold)
    targets.report(
        "Memory to import ten times release 118",
        f"{large:.0f} MB, {large / small:.2f} times the {small:.0f} MB for one",
        f"{MAX_MEMORY_RATIO} times or less",
        large <= MAX_MEMORY_RATIO * small,
    )


def main() -> int:
    targets = Targets()
    with tempfile.TemporaryDirectory() as temporary:
        measure_time(Path(temporary), targets)
        measure_memory(Path(temporary), targets)
    return targets.missed


if __name__ == "__main__":
    sys.exit(main())
