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
from harness import PRONOM, ROOT, Targets, environment, gdfr, peak_of

from portal.registry.identifying import open_identifier
from portal.settings import Settings

sys.path.append(str(ROOT))
from tests.support.droid import JARS, Droid

ROUNDS = 9
SETS = {"real-files": 2, "skeleton-v118": 1}
OFFICIAL = (PRONOM / "DROID_SignatureFile_V118.xml", PRONOM / "container-signature-20240501.xml")


def seconds(work, *arguments) -> float:
    start = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - start


def compare(scratch: Path, env: dict[str, str], targets: Targets, name: str) -> Path:
    with zipfile.ZipFile(PRONOM.parent / "samples" / f"{name}.zip") as archive:
        archive.extractall(folder := scratch / name)
    paths = sorted(str(one) for one in folder.rglob("*") if one.is_file())
    settings = Settings(home=scratch / "node")
    fast, portable = open_identifier(settings), open_identifier(settings, portable=True)
    tools = (
        lambda: list(map(fast.identify_path, paths)),
        lambda: pygfried.identify_many(paths, workers=1),
        lambda: list(map(portable.identify_path, paths)),
    )
    rounds = [[seconds(tool) for tool in tools] for _ in range(ROUNDS)]
    ours, theirs, slow = (len(paths) / statistics.median(one) for one in zip(*rounds, strict=True))
    measured = f"{ours:,.0f} files a second, {ours / theirs:.1f} times siegfried's {theirs:,.0f}"
    targets.report(name, measured, f"{SETS[name]} times", ours >= SETS[name] * theirs)
    print(f"        the portable path: {slow:,.0f} a second")
    program = f"import pygfried; pygfried.identify_dir({str(folder)!r})"
    whole = {
        "gdfr identify": gdfr(env, "identify", "--json", folder),
        "siegfried": seconds(subprocess.run, [sys.executable, "-c", program]),
    }
    if JARS.is_dir():
        droid = Droid(scratch / f"droid-{name}", *OFFICIAL, java_options=())
        whole["DROID"] = seconds(droid.profile, folder)
    print("        with start-up: " + ", ".join(f"{k} {v:.2f} s" for k, v in whole.items()))
    return Path(paths[0])


def main() -> int:
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    targets = Targets()
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        env = environment(scratch / "node")
        gdfr(env, "init", "--empty")
        gdfr(env, "import", PRONOM / "pronom-xml-v118.zip", OFFICIAL[1])
        one, _ = (compare(scratch, env, targets, name) for name in SETS)
        cold = statistics.median(gdfr(env, "identify", one) for _ in range(ROUNDS))
        targets.report("one file, cold", f"{cold:.2f} s", "under 0.5 s", cold < 0.5)
        block = random.Random(1).randbytes(50_000_000)
        with (huge := scratch / "huge.pdf").open("wb") as file:
            file.writelines([b"%PDF-1.4", *[block] * 100, b"%%EOF"])
        took, peak = peak_of(env, "identify", huge)
        targets.report("a 5 GB file", f"{peak:.0f} MB, in {took:.1f} s", "under 200 MB", peak < 200)
    return targets.missed


if __name__ == "__main__":
    sys.exit(main())
