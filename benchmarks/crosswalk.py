"""What the other registries add to PRONOM, how often inference is right, and what they cost."""

import shutil
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack
from itertools import chain
from pathlib import Path

from harness import (
    PRONOM,
    Load,
    Ratio,
    Targets,
    environment,
    make_full_node,
    page_rates,
    run_gdfr,
    run_portal,
)
from releases import paths_to_fetch

from portal.model.crosswalk import keys
from portal.model.crosswalk.links import EMPTY
from portal.model.identifiers import PRONOM as PRONOM_NAMESPACE
from portal.model.versions import Record
from portal.registry.crosswalk.inference import Inference
from portal.registry.node import open_node
from portal.settings import load_settings
from portal.store.snapshot import Snapshot

DATA = PRONOM.parent
MAX_WITHOUT_TYPE = 1_450
MIN_AGREEMENT = 0.9
MAX_SLOWING = 1.25


def count_gaps(snapshot: Snapshot, formats: list[Record], targets: Targets) -> None:
    crosswalks = snapshot.crosswalks(format_.id for format_ in formats)
    lacking = [format_ for format_ in formats if not keys.types_of(format_.content)]
    left = sum(not crosswalks.get(format_.id, EMPTY).media_types for format_ in lacking)
    measured = f"{left:,} of {len(formats):,}, where PRONOM alone leaves {len(lacking):,}"
    is_met = left <= MAX_WITHOUT_TYPE
    targets.report("Formats with no media type", measured, f"{MAX_WITHOUT_TYPE:,} or fewer", is_met)


def inferred_links(
    snapshot: Snapshot, formats: list[Record]
) -> Iterator[tuple[Record, Record, str]]:
    """Yield what the rules infer for each format. They never look at its own media types."""
    inference = Inference()
    for format_ in formats:
        wanted = [(keys.EXTENSION, name) for name in keys.extensions_of(format_.content)]
        entries = snapshot.live_records(chain(*snapshot.lookup(wanted, "entries").values()))
        for entry, rule in inference.links(format_, list(entries.values())):
            yield format_, entry, rule


def measure_agreement(snapshot: Snapshot, formats: list[Record], targets: Targets) -> None:
    """A link agrees if its entry has one of PRONOM's types, as its own or as an alias."""
    typed = [item for item in formats if not all(map(keys.is_generic, keys.types_of(item.content)))]
    links: Counter[str] = Counter()
    agreeing: Counter[str] = Counter()
    for format_, entry, rule in inferred_links(snapshot, typed):
        if not all(map(keys.is_generic, keys.types_of(entry.content))):
            ours = set(map(keys.bare_type, keys.types_of(format_.content)))
            links[rule] += 1
            agreeing[rule] += bool(
                ours & set(map(keys.bare_type, keys.all_types_of(entry.content)))
            )

    share = agreeing.total() / links.total()
    by_rule = ", ".join(f"{rule} {agreeing[rule]} of {links[rule]}" for rule in links)
    label = "Inferred media types that agree with PRONOM's own"
    targets.report(
        label, f"{share:.1%} ({by_rule})", f"{MIN_AGREEMENT:.0%}", share >= MIN_AGREEMENT
    )


def compare_pages(with_others: Path, without: Path, targets: Targets) -> None:
    with ExitStack() as stack:
        homes = (with_others, without)
        ports = [stack.enter_context(run_portal(environment(home))).port for home in homes]
        for label, paths in paths_to_fetch(without).items():
            loaded, bare = page_rates(*(Load(port, paths) for port in ports))
            ratio = Ratio(bare, loaded)
            measured = f"{ratio} times as long as without them"
            is_met = ratio.median <= MAX_SLOWING
            targets.report(
                f"{label}, with the other registries", measured, f"{MAX_SLOWING} or less", is_met
            )


def main() -> int:
    targets = Targets()
    with tempfile.TemporaryDirectory() as temporary:
        without = Path(temporary, "without")
        with_others = Path(temporary, "with")
        make_full_node(without, with_other_registries=False)
        shutil.copytree(without, with_others)
        run_gdfr(environment(with_others), "import", DATA / "registries")

        with open_node(load_settings(with_others)) as node, node.snapshot() as snapshot:
            formats = list(snapshot.collection("formats", PRONOM_NAMESPACE))
            count_gaps(snapshot, formats, targets)
            measure_agreement(snapshot, formats, targets)
        compare_pages(with_others, without, targets)
    return targets.missed


if __name__ == "__main__":
    sys.exit(main())
