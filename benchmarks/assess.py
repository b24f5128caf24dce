"""A report of a million rows: assessing it against just reading it with `csv`."""

import csv
import itertools
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from harness import PRONOM, Targets, environment, measure_gdfr, run_gdfr

ROWS = 1_000_000
ROUNDS = 5
NAME_COLUMNS = {"droid-gui-m.csv": (2, 3), "sf.csv": (0,)}
"""For each sample report, the columns that have a file's path."""


def write_large_report(name: str, target: Path) -> None:
    """Write a real report over and over, each time as if in another folder."""
    with (PRONOM.parent / "holdings" / name).open(newline="", encoding="utf-8") as file:
        header, *rows = csv.reader(file)

    def copied_rows() -> Iterator[list[str]]:
        for n in itertools.count():
            for row in rows:
                copy = list(row)
                for column in NAME_COLUMNS[name]:
                    copy[column] = f"{n}/{row[column]}"
                yield copy

    quoting = csv.QUOTE_ALL if name.startswith("droid") else csv.QUOTE_MINIMAL
    with target.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, quoting=quoting).writerows(
            [header, *itertools.islice(copied_rows(), ROWS)]
        )


def time_csv_reader(path: Path) -> float:
    start = time.perf_counter()
    with path.open(newline="", encoding="utf-8") as file:
        for _ in csv.reader(file):
            pass
    return time.perf_counter() - start


def measure_report(env: dict[str, str], report: Path, name: str, targets: Targets) -> None:
    """Time `csv` and `gdfr assess` in turns, and report the best round of each."""
    csv_times = []
    usages = []
    for _ in range(ROUNDS):
        csv_times.append(time_csv_reader(report))
        usages.append(measure_gdfr(env, "assess", report, "--json"))
    csv_seconds = min(csv_times)
    seconds, peak = min(usages)

    ratio = seconds / csv_seconds
    measured = f"{seconds:.1f} s, {ratio:.2f} times csv's {csv_seconds:.1f} s"
    targets.report(f"a million rows like {name}", measured, "3 times or less", ratio <= 3)
    targets.report("  its memory", f"{peak:.0f} MB", "under 300 MB", peak < 300)


def main() -> int:
    targets = Targets()
    with tempfile.TemporaryDirectory() as folder:
        env = environment(Path(folder, "node"))
        run_gdfr(env, "init")
        run_gdfr(env, "import", *(PRONOM.parent / "nara").glob("*.csv"))

        report = Path(folder, "report.csv")
        for name in NAME_COLUMNS:
            write_large_report(name, report)
            measure_report(env, report, name, targets)
    return targets.missed


if __name__ == "__main__":
    sys.exit(main())
