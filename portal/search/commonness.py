"""How common each extension is in archives, and which family it usually means.

The table is part of the starter. An extension's `commonness` adds up the orders of magnitude of six
institutions' counts of its files, and runs from 0 to about 45.
"""

from collections.abc import Mapping
from functools import cache
from pathlib import Path

EXTENSIONS_FILE = Path(__file__).parents[1] / "starter" / "extensions.tsv"


@cache
def _extensions_by_family() -> dict[str, dict[str, int]]:
    families: dict[str, dict[str, int]] = {}
    _header, *lines = EXTENSIONS_FILE.read_text("utf-8").splitlines()
    for line in lines:
        extension, commonness, family_key = line.split("\t")
        families.setdefault(family_key, {})[extension] = int(commonness)
    return families


def usual_extensions(family_key: str) -> Mapping[str, int]:
    """Return the extensions that usually mean a family, each with its commonness."""
    return _extensions_by_family().get(family_key, {})
