"""Identification against siegfried and DROID, on the same files, with all sources loaded.

siegfried runs through `pygfried`, which makes its JSON report and gives it back as Python data.
`--format siegfried-json` is the same report. Our other forms say more, and are timed as well.
"""

import os
import random
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import pygfried
from harness import (
    PRONOM,
    ROOT,
    Ratio,
    Targets,
    environment,
    make_full_node,
    measure_gdfr,
    program_path,
    take_turns,
)

from portal.exports.identification import siegfried_own_fields
from portal.identify.batch import usable_cores
from portal.identify.engine import Identifier
from portal.registry.identifying import open_identifier
from portal.settings import Settings

sys.path.append(str(ROOT))
from tests.support.droid import JARS, Droid

DATA = PRONOM.parent
BINARY_SIGNATURES = PRONOM / "DROID_SignatureFile_V118.xml"
CONTAINER_SIGNATURES = PRONOM / "container-signature-20240501.xml"
ROUNDS = 9
LARGE_FOLDER_BYTES = 250_000_000
FORMS = {
    "siegfried's JSON": ("--format", "siegfried-json"),
    "JSON with hints": ("--json",),
    "text with hints and risks": (),
}


def seconds_for(function: Callable[[], object], _round: int = 0) -> float:
    start = time.perf_counter()
    function()
    return time.perf_counter() - start


def time_in_turns(*functions: Callable[[], object], rounds: int = ROUNDS) -> list[list[float]]:
    """Return the seconds that each function takes in each round, after one run to fill caches."""
    for function in functions:
        function()
    return take_turns(*(partial(seconds_for, function) for function in functions), rounds=rounds)


def times_as_fast(our_times: Sequence[float], their_times: Sequence[float]) -> Ratio:
    return Ratio([1 / seconds for seconds in our_times], [1 / seconds for seconds in their_times])


def command(env: dict[str, str], *arguments: object) -> Callable[[], object]:
    words = list(map(str, arguments))
    return partial(subprocess.run, words, env=env, stdout=subprocess.DEVNULL, check=True)


def gdfr_identify(env: dict[str, str], *arguments: object) -> Callable[[], object]:
    return command(env, program_path("gdfr"), "identify", *arguments)


def siegfried(env: dict[str, str], folder: Path) -> Callable[[], object]:
    script = "import sys, pygfried; pygfried.identify_dir(sys.argv[1], workers=1)"
    return command(env, sys.executable, "-c", script, folder)


@contextmanager
def on_one_core() -> Iterator[None]:
    """Hold this process to one core, with the threads and processes that it then starts."""
    cores = os.sched_getaffinity(0)
    threads = [int(path.name) for path in Path("/proc/self/task").iterdir()]
    for thread in threads:  # siegfried's have started already
        os.sched_setaffinity(thread, {min(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


def extract_samples(name: str, scratch: Path) -> Path:
    with zipfile.ZipFile(DATA / "samples" / f"{name}.zip") as archive:
        archive.extractall(scratch / name)
    return scratch / name


def files_in(folder: Path) -> list[str]:
    return sorted(str(path) for path in folder.rglob("*") if path.is_file())


def copy_to_size(samples: Path, folder: Path) -> Path:
    """Fill a folder with copies of the samples, up to the size of the large folder."""
    size = sum(map(os.path.getsize, files_in(samples)))
    for number in range(-(-LARGE_FOLDER_BYTES // size)):
        shutil.copytree(samples, folder / str(number))
    return folder


def compare_commands(
    env: dict[str, str],
    label: str,
    folder: Path,
    least: int,
    targets: Targets,
    rounds: int = ROUNDS,
) -> None:
    """Compare whole runs of the two programs, start-up and report included."""
    ours = [gdfr_identify(env, *options, folder) for options in FORMS.values()]
    their_times, *our_times = time_in_turns(siegfried(env, folder), *ours, rounds=rounds)
    for form, times in zip(FORMS, our_times, strict=True):
        speed = times_as_fast(times, their_times)
        measured = (
            f"{1 / speed.ours:.2f} s, {speed} times as fast as siegfried's {1 / speed.theirs:.2f} s"
        )
        target = f"{least} or more"
        targets.report(f"The command on {label}, {form}", measured, target, speed.median >= least)


def report_fields(identifier: Identifier, paths: Sequence[str]) -> object:
    return [siegfried_own_fields(identifier.identify_path(path)) for path in paths]


def compare_rates(home: Path, label: str, folder: Path, least: int, targets: Targets) -> None:
    """Compare files a second once started, each side giving siegfried's fields for each file."""
    paths = files_in(folder)
    fast = open_identifier(Settings(home=home))
    portable = open_identifier(Settings(home=home), portable=True)
    all_times = time_in_turns(
        partial(pygfried.identify_many, paths, workers=1),
        partial(report_fields, fast, paths),
        partial(report_fields, portable, paths),
    )
    theirs, ours, portable_rates = ([len(paths) / item for item in times] for times in all_times)
    speed = Ratio(ours, theirs)
    measured = (
        f"{speed.ours:,.0f} files a second against siegfried's {speed.theirs:,.0f}: {speed} times. "
        f"Without Hyperscan, {statistics.median(portable_rates):,.0f}"
    )
    targets.report(f"Once started, on {label}", measured, f"{least} or more", speed.median >= least)


def compare_with_droid(env: dict[str, str], label: str, folder: Path, targets: Targets) -> None:
    """Compare one profile and its export with our CSV. DROID is too slow for more rounds."""
    home = folder.with_name(f"droid-{folder.name}")
    droid = Droid(home, BINARY_SIGNATURES, CONTAINER_SIGNATURES, java_options=())
    theirs = seconds_for(partial(droid.profile, folder))
    ours = seconds_for(gdfr_identify(env, "--format", "droid-csv", folder))
    measured = f"{ours:.2f} s against DROID's {theirs:.0f} s, in one round"
    targets.report(f"The command on {label}, DROID's CSV", measured, "Faster", ours < theirs)


def compare_cores(env: dict[str, str], label: str, folder: Path, targets: Targets) -> None:
    one_worker = gdfr_identify(env, "--json", "--workers", 1, folder)
    by_default = gdfr_identify(env, "--json", folder)
    speed = times_as_fast(*time_in_turns(by_default, one_worker, rounds=5))
    measured = (
        f"{1 / speed.ours:.2f} s, {speed} times as fast as one worker's {1 / speed.theirs:.2f} s"
    )
    label = f"The command on {label}, with {usable_cores()} cores"
    targets.report(label, measured, "Over 1", speed.median > 1)


def measure_one_file(env: dict[str, str], path: str, targets: Targets) -> None:
    (times,) = time_in_turns(gdfr_identify(env, path))
    seconds = statistics.median(times)
    measured = f"{seconds:.2f} s ({min(times):.2f} to {max(times):.2f})"
    targets.report("The command on one file", measured, "Under 0.5 s", seconds < 0.5)


def measure_huge_file(env: dict[str, str], path: Path, targets: Targets) -> None:
    block = random.Random(1).randbytes(50_000_000)
    with path.open("wb") as file:
        file.write(b"%PDF-1.4")
        for _ in range(100):
            file.write(block)
        file.write(b"%%EOF")

    seconds, peak = measure_gdfr(env, "identify", path)
    measured = f"{peak:.0f} MB, in {seconds:.1f} s"
    targets.report("The command on a file of 5 GB", measured, "Under 200 MB", peak < 200)


def main() -> int:
    targets = Targets()
    with tempfile.TemporaryDirectory() as temporary:
        scratch = Path(temporary)
        home = make_full_node(scratch / "node")
        env = environment(home)

        real = extract_samples("real-files", scratch)
        skeletons = extract_samples("skeleton-v118", scratch)
        large = copy_to_size(real, scratch / "large")
        real_label = f"{len(files_in(real))} real files"
        skeleton_label = f"{len(files_in(skeletons)):,} skeletons"
        large_label = "250 MB of real files"

        with on_one_core():
            compare_commands(env, real_label, real, 1, targets)
            compare_commands(env, skeleton_label, skeletons, 1, targets)
            compare_commands(env, large_label, large, 3, targets, rounds=5)
            compare_rates(home, real_label, real, 4, targets)
            compare_rates(home, skeleton_label, skeletons, 1, targets)
            if JARS.is_dir():
                compare_with_droid(env, real_label, real, targets)
                compare_with_droid(env, skeleton_label, skeletons, targets)
            measure_one_file(env, files_in(real)[0], targets)
        if usable_cores() > 1:
            compare_cores(env, large_label, large, targets)
        with on_one_core():
            measure_huge_file(env, scratch / "huge.pdf", targets)
    return targets.missed


if __name__ == "__main__":
    sys.exit(main())
