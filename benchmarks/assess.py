"""A report of a million rows: assessing it against just reading it with `csv`."""

import csv
import itertools
import sys
import tempfile
import time
from pathlib import Path

from harness import PRONOM, Targets, environment, gdfr, peak_of

ROWS, ROUNDS = 1_000_000, 5
NAME_COLUMNS = {"droid-gui-m.csv": (2, 3), "sf.csv": (0,)}


def enlarge(name: str, target: Path) -> None:
    """The real report over and over, each time as if in another folder."""
    with (PRONOM.parent / "holdings" / name).open(newline="", encoding="utf-8") as file:
        header, *rows = csv.reader(file)
    copies = (
        [f"{n}/{cell}" if index in NAME_COLUMNS[name] else cell for index, cell in enumerate(row)]
        for n in itertools.count()
        for row in rows
    )
    quoting = csv.QUOTE_ALL if name.startswith("droid") else csv.QUOTE_MINIMAL
    with target.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, quoting=quoting).writerows([header, *itertools.islice(copies, ROWS)])


def just_read(path: Path) -> float:
    start = time.perf_counter()
    with path.open(newline="", encoding="utf-8") as file:
        for _ in csv.reader(file):
            pass
    return time.perf_counter() - start


def main() -> int:
    targets = Targets()
    with tempfile.TemporaryDirectory() as folder:
        env, report = environment(Path(folder, "node")), Path(folder, "report.csv")
        gdfr(env, "init")
        gdfr(env, "import", *(PRONOM.parent / "nara").glob("*.csv"))
        for name in NAME_COLUMNS:
            enlarge(name, report)
            turns = [
                (just_read(report), peak_of(env, "assess", report, "--json")) for _ in range(ROUNDS)
            ]
            reading, (seconds, peak) = map(min, zip(*turns, strict=True))
            ratio = seconds / reading
            measured = f"{seconds:.1f} s, {ratio:.2f} times csv's {reading:.1f} s"
            targets.report(f"a million rows like {name}", measured, "3 times or less", ratio <= 3)
            targets.report("  its memory", f"{peak:.0f} MB", "under 300 MB", peak < 300)
    return targets.missed


if __name__ == "__main__":
    sys.exit(main())
