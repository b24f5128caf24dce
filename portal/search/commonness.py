"""How common each extension is in archives, and which family it usually means.

The table is part of the starter. An extension's `commonness` adds up the orders of magnitude of six
institutions' counts of its files, and runs from 0 to about 45.
"""

from collections.abc import Mapping
from functools import cache
from pathlib import Path

EXTENSIONS_FILE = Path(__file__).parents[1] / "starter" / "extensions.tsv"


@cache
def _rows() -> list[list[str]]:
    _header, *lines = EXTENSIONS_FILE.read_text("utf-8").splitlines()
    return [line.split("\t") for line in lines]


@cache
def commonness_by_extension() -> Mapping[str, int]:
    return {extension: int(commonness) for extension, commonness, _ in _rows()}


@cache
def _extensions_by_family() -> dict[str, set[str]]:
    families: dict[str, set[str]] = {}
    for extension, _, family_key in _rows():
        families.setdefault(family_key, set()).add(extension)
    return families


def usual_extensions(family_key: str) -> set[str]:
    """Return the extensions that usually mean a family."""
    return _extensions_by_family().get(family_key, set())
