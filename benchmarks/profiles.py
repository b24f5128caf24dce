"""The share of each published profile's extensions that PRONOM alone knows, and that a node does.

    python benchmarks/profiles.py [NEW_NODE FULL_NODE]

It makes a new node, and then imports every registry into it, unless it is given the homes of two
such nodes. It prints the tables of docs/lookups.md.
"""

import sys
import tempfile
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

from harness import PRONOM, ROOT, environment, run_gdfr

from portal.model import identifiers
from portal.registry.crosswalk.file_counts import PROFILES
from portal.registry.crosswalk.mentions import extension_key, records_with
from portal.registry.starting import start_node
from portal.settings import Settings

sys.path.append(str(ROOT / "scripts"))
from build_starter import count_extensions

DATA = PRONOM.parent
_NO_EXTENSION = ("", "(none)", "(no extension)")
_COLUMNS = "PRONOM alone | A new node | Every source"


def read_profiles() -> dict[str, Counter[str]]:
    """Return each institution's files by extension, without those that have none."""
    profiles = {}
    for profile in PROFILES:
        counts = count_extensions(next((DATA / "profiles").glob(profile.file_pattern)))
        for label in _NO_EXTENSION:
            del counts[label]
        profiles[profile.institution] = counts
    return profiles


def known_extensions(home: Path, extensions: Iterable[str]) -> tuple[set[str], set[str]]:
    """Return those that PRONOM's formats have, and those for which the node has a page."""
    keys = {extension: extension_key(extension) for extension in extensions}
    with start_node(Settings(home=home)) as node, node.snapshot() as snapshot:
        found = records_with(snapshot, keys.values())
    in_pronom = {
        key
        for key, records in found.items()
        if any(identifiers.namespace_of(record.id) == identifiers.PRONOM for record in records)
    }
    return (
        {extension for extension, key in keys.items() if key in in_pronom},
        {extension for extension, key in keys.items() if key in found},
    )


def print_table(unit: str, profiles: dict[str, Counter[str]], known: list[set[str]]) -> None:
    print(f"\n| Profile | {unit} | {_COLUMNS} |\n|---|--:|--:|--:|--:|")
    for institution, counts in profiles.items():
        parts = (sum(counts[name] for name in extensions) for extensions in known)
        shares = " | ".join(f"{part / counts.total():.1%}" for part in parts)
        print(f"| {institution} | {counts.total():,} | {shares} |")


def main(homes: list[Path]) -> None:
    profiles = read_profiles()
    extensions = set().union(*profiles.values())
    with tempfile.TemporaryDirectory() as folder:
        new_home, full_home = homes or [Path(folder, "node")] * 2
        in_pronom, in_new_node = known_extensions(new_home, extensions)
        if not homes:
            run_gdfr(environment(full_home), "import", DATA / "registries")
        _, in_full_node = known_extensions(full_home, extensions)

    known = [in_pronom, in_new_node, in_full_node]
    once_each = {name: Counter(counts.keys()) for name, counts in profiles.items()}
    print_table("Extensions", once_each, known)
    print_table("Files", profiles, known)


if __name__ == "__main__":
    if len(sys.argv) not in (1, 3):
        sys.exit(__doc__)
    main([Path(argument) for argument in sys.argv[1:]])
