"""This checkout against another release: its first start and its pages.

Give the `bin` folder of a virtual environment in which the other release is installed.
"""

import random
import re
import sys
import tempfile
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from harness import (
    PROGRAMS,
    PRONOM,
    Load,
    Ratio,
    Targets,
    environment,
    page_rates,
    run_gdfr,
    run_portal,
    take_turns,
)

from portal.registry.node import open_node
from portal.settings import load_settings

MAX_FIRST_START = 4
MIN_PAGE_RATE = 0.8


def compare_first_starts(folder: Path, installations: list[Path], targets: Targets) -> None:
    def start(side: int, number: int) -> float:
        env = environment(folder / f"start-{number}-{side}")
        return run_gdfr(env, "init", programs=installations[side])

    ratio = Ratio(*take_turns(partial(start, 0), partial(start, 1), rounds=3))
    measured = f"{ratio} times the other release's time: {ratio.ours:.1f} s"
    is_met = ratio.median <= MAX_FIRST_START
    targets.report("First start", measured, f"{MAX_FIRST_START} or less", is_met)


def paths_to_fetch(home: Path) -> dict[str, list[str]]:
    with open_node(load_settings(home)) as node, node.store.reading() as snapshot:
        formats = list(snapshot.collection("formats"))
    rng = random.Random(1)
    records = [f"/records/{record.id}" for record in rng.sample(formats, len(formats))]
    names = " ".join(record.content["name"].lower() for record in formats)
    words = rng.sample(re.findall("[a-z]{3,}", names), 600)
    return {
        "Record page, first view": records,
        "Record page, later views": records,
        "Faceted search": [f"/search?q={word}" for word in words],
    }


def compare_pages(folder: Path, installations: list[Path], targets: Targets) -> None:
    with ExitStack() as stack:
        ports = []
        for side, programs in enumerate(installations):
            env = environment(folder / f"pages-{side}")
            run_gdfr(env, "init", "--empty", programs=programs)
            run_gdfr(env, "import", PRONOM / "pronom-xml-v118.zip", programs=programs)
            ports.append(stack.enter_context(run_portal(env, programs)).port)

        for label, paths in paths_to_fetch(folder / "pages-0").items():
            ratio = Ratio(*page_rates(*(Load(port, paths) for port in ports)))
            measured = f"{ratio} times the other release's rate"
            targets.report(
                label, measured, f"{MIN_PAGE_RATE} or more", ratio.median >= MIN_PAGE_RATE
            )


def main() -> int:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    installations = [PROGRAMS, Path(sys.argv[1]).resolve()]
    targets = Targets()
    with tempfile.TemporaryDirectory() as temporary:
        compare_first_starts(Path(temporary), installations, targets)
        compare_pages(Path(temporary), installations, targets)
    return targets.missed


if __name__ == "__main__":
    sys.exit(main())
