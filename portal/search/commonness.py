"""How common each extension is in archives, from the starter's counts."""

from functools import cache
from pathlib import Path
from typing import NamedTuple

EXTENSIONS_FILE = Path(__file__).parents[1] / "starter" / "extensions.tsv"


class ExtensionUse(NamedTuple):
    """`commonness` adds up the orders of magnitude of six institutions' counts, from 0 to about 45.

    `families` is how many families of formats claim the extension.
    """

    commonness: int = 0
    families: int = 1


@cache
def _table() -> dict[str, ExtensionUse]:
    _header, *lines = EXTENSIONS_FILE.read_text("utf-8").splitlines()
    rows = (line.split("\t") for line in lines)
    return {name: ExtensionUse(int(count), int(families)) for name, count, families in rows}


def use_of(extension: str) -> ExtensionUse:
    return _table().get(extension.lower(), ExtensionUse())
