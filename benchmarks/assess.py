"""Reports of a million rows: assessing them against reading them with `csv`.

Give the `bin` folder of another installation to compare with that too. Times are of the CPU, so
that other work on the machine matters little.
"""

import argparse
import csv
import hashlib
import itertools
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

from harness import PROGRAMS, PRONOM, Ratio, Targets, Usage, environment, program_path, run_gdfr

ROWS = 1_000_000
NAME_COLUMNS = ("URI", "FILE_PATH", "filename")
REPORTS = (("droid-gui-m.csv", False), ("sf.csv", False), ("droid-gui-s.csv", True))
"""Each sample report, and whether it is given hashes."""


def write_large_report(name: str, target: Path, *, has_hashes: bool) -> None:
    """Write a real report over and over, each time as if in another folder.

    With hashes, one file in ten is a copy of another.
    """
    with (PRONOM.parent / "holdings" / name).open(newline="", encoding="utf-8") as file:
        header, *rows = csv.reader(file)
    columns = [header.index(heading) for heading in NAME_COLUMNS if heading in header]

    def copied_rows() -> Iterator[list[str]]:
        for n in itertools.count():
            for number, row in enumerate(rows):
                copy = list(row)
                for column in columns:
                    copy[column] = row[column].replace("/", f"/{n}/", 1)
                if has_hashes:
                    content = f"{n if n % 10 else 0} {number}".encode()
                    copy[header.index("HASH")] = hashlib.sha256(content).hexdigest()[:32]
                yield copy

    quoting = csv.QUOTE_ALL if name.startswith("droid") else csv.QUOTE_MINIMAL
    with target.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, quoting=quoting)
        writer.writerow(header)
        writer.writerows(itertools.islice(copied_rows(), ROWS))


def time_csv_reader(path: Path) -> float:
    start = time.process_time()
    with path.open(newline="", encoding="utf-8") as file:
        for _ in csv.reader(file):
            pass
    return time.process_time() - start


def measure_assess(nodes: list[tuple[Path, dict[str, str]]], report: Path) -> list[Usage]:
    """Run each installation's `gdfr assess`, and return its CPU time and its peak memory.

    They share one core at one time, so that whatever slows the machine slows them alike.
    """
    core = max(os.sched_getaffinity(0))
    usages = []
    with ExitStack() as stack:
        processes = []
        for programs, env in nodes:
            command = [program_path("gdfr", programs), "assess", str(report), "--json"]
            process = subprocess.Popen(command, env=env, stdout=subprocess.DEVNULL)
            processes.append(stack.enter_context(process))
            os.sched_setaffinity(process.pid, {core})
        for process in processes:
            _, status, usage = os.wait4(process.pid, 0)
            if status:
                sys.exit(f"{process.args} failed")
            usages.append(Usage(usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024))
    return usages


def make_node(programs: Path, home: Path) -> dict[str, str]:
    env = environment(home)
    if programs != PROGRAMS:
        env.pop("PYTHONPATH", None)  # or the other installation could run this checkout's code
    run_gdfr(env, "init", programs=programs)
    run_gdfr(env, "import", *(PRONOM.parent / "nara").glob("*.csv"), programs=programs)
    return env


def measure_report(
    nodes: list[tuple[Path, dict[str, str]]], report: Path, rounds: int, targets: Targets
) -> None:
    """Time `csv` and the installations in turns."""
    csv_times = []
    usages = []
    for _ in range(rounds):
        csv_times.append(time_csv_reader(report))
        usages.append(measure_assess(nodes, report))
    ours, *others = ([usage.seconds for usage in side] for side in zip(*usages, strict=True))

    label = f"Assessing a million rows like {report.name}"
    ratio = Ratio(ours, csv_times)
    measured = f"{ratio} times the time of `csv`: {ratio.ours:.1f} s"
    targets.report(label, measured, "3 or less", ratio.median <= 3)
    for other in others:
        ratio = Ratio(ours, other)
        measured = f"{ratio} times the other installation's time"
        targets.report(label, measured, "1 or less", ratio.median <= 1)
    peak = max(our_usage.peak_megabytes for our_usage, *_ in usages)
    targets.report("Its memory", f"{peak:.0f} MB", "Under 300 MB", peak < 300)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", nargs="?", type=Path, help="another installation's bin folder")
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()
    installations = [PROGRAMS, options.other.resolve()] if options.other else [PROGRAMS]

    targets = Targets()
    with tempfile.TemporaryDirectory() as folder:
        nodes = [
            (programs, make_node(programs, Path(folder, f"node-{number}")))
            for number, programs in enumerate(installations)
        ]
        for name, has_hashes in REPORTS:
            report = Path(folder, f"{name} with hashes" if has_hashes else name)
            write_large_report(name, report, has_hashes=has_hashes)
            measure_report(nodes, report, options.rounds, targets)
            report.unlink()
    return targets.missed


if __name__ == "__main__":
    sys.exit(main())
