"""Identification against siegfried and DROID, on one core and the same files."""

import os
import random
import statistics
import subprocess
import sys
import tempfile
import time
import zipfile
from pathlib import Path

import pygfried
from harness import PRONOM, ROOT, Targets, environment, measure_gdfr, run_gdfr

from portal.registry.identifying import open_identifier
from portal.settings import Settings

sys.path.append(str(ROOT))
from tests.support.droid import JARS, Droid

ROUNDS = 9
TARGET_RATIOS = {"real-files": 2, "skeleton-v118": 1}
"""For each set of samples, how many times as fast as siegfried we must be."""
BINARY_SIGNATURES = PRONOM / "DROID_SignatureFile_V118.xml"
CONTAINER_SIGNATURES = PRONOM / "container-signature-20240501.xml"


def time_call(function, *arguments) -> float:
    start = time.perf_counter()
    function(*arguments)
    return time.perf_counter() - start


def extract_samples(name: str, folder: Path) -> list[str]:
    """Unpack a set of samples into a folder, and return the paths of its files."""
    with zipfile.ZipFile(PRONOM.parent / "samples" / f"{name}.zip") as archive:
        archive.extractall(folder)
    return sorted(str(path) for path in folder.rglob("*") if path.is_file())


def compare_in_process(home: Path, name: str, paths: list[str], targets: Targets) -> None:
    """Compare files a second, with the signatures already loaded."""
    settings = Settings(home=home)
    fast = open_identifier(settings)
    portable = open_identifier(settings, portable=True)
    tools = (
        lambda: list(map(fast.identify_path, paths)),
        lambda: pygfried.identify_many(paths, workers=1),
        lambda: list(map(portable.identify_path, paths)),
    )

    rounds = []
    for _ in range(ROUNDS):
        rounds.append([time_call(tool) for tool in tools])
    our_rate, siegfried_rate, portable_rate = (
        len(paths) / statistics.median(times) for times in zip(*rounds, strict=True)
    )

    ratio = our_rate / siegfried_rate
    measured = (
        f"{our_rate:,.0f} files a second, {ratio:.1f} times siegfried's {siegfried_rate:,.0f}"
    )
    targets.report(name, measured, f"{TARGET_RATIOS[name]} times", ratio >= TARGET_RATIOS[name])
    print(f"        the portable path: {portable_rate:,.0f} a second")


def compare_with_start_up(scratch: Path, env: dict[str, str], name: str) -> None:
    """Compare the time of one whole run of each program over a set of samples."""
    folder = scratch / name
    script = f"import pygfried; pygfried.identify_dir({str(folder)!r})"
    seconds_by_tool = {
        "gdfr identify": run_gdfr(env, "identify", "--json", folder),
        "siegfried": time_call(subprocess.run, [sys.executable, "-c", script]),
    }
    if JARS.is_dir():
        droid_home = scratch / f"droid-{name}"
        droid = Droid(droid_home, BINARY_SIGNATURES, CONTAINER_SIGNATURES, java_options=())
        seconds_by_tool["DROID"] = time_call(droid.profile, folder)

    timings = [f"{tool} {seconds:.2f} s" for tool, seconds in seconds_by_tool.items()]
    print("        with start-up: " + ", ".join(timings))


def measure_huge_file(path: Path, env: dict[str, str], targets: Targets) -> None:
    block = random.Random(1).randbytes(50_000_000)
    with path.open("wb") as file:
        file.write(b"%PDF-1.4")
        for _ in range(100):
            file.write(block)
        file.write(b"%%EOF")

    seconds, peak = measure_gdfr(env, "identify", path)
    targets.report("a 5 GB file", f"{peak:.0f} MB, in {seconds:.1f} s", "under 200 MB", peak < 200)


def main() -> int:
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    targets = Targets()
    with tempfile.TemporaryDirectory() as temporary:
        scratch = Path(temporary)
        home = scratch / "node"
        env = environment(home)
        run_gdfr(env, "init", "--empty")
        run_gdfr(env, "import", PRONOM / "pronom-xml-v118.zip", CONTAINER_SIGNATURES)

        samples = {}
        for name in TARGET_RATIOS:
            samples[name] = extract_samples(name, scratch / name)
            compare_in_process(home, name, samples[name], targets)
            compare_with_start_up(scratch, env, name)

        first_file = samples["real-files"][0]
        seconds = statistics.median(run_gdfr(env, "identify", first_file) for _ in range(ROUNDS))
        targets.report("one file, cold", f"{seconds:.2f} s", "under 0.5 s", seconds < 0.5)

        measure_huge_file(scratch / "huge.pdf", env, targets)
    return targets.missed


if __name__ == "__main__":
    sys.exit(main())
