"""An entry of another registry, as far as hints need it."""

from typing import NamedTuple

from portal.identify.patterns import Pattern

Gate = tuple[bytes, int, int]
"""A literal, and the least and the greatest offset at which it starts."""


class Magic(NamedTuple):
    """One of an entry's signatures. If it has `gates`, a file that matches passes one of them.

    `bits` is how much a file must get right to match by chance.
    """

    number: int
    patterns: tuple[Pattern, ...]
    gates: tuple[Gate, ...]
    bits: float
    priority: int


class HintEntry(NamedTuple):
    """Entries that share one of their `keys` describe the same thing.

    `rank` is the registry's place in the order of registries. `parents` are keys too. With
    `needs_magic`, a file that does not match `magic` is unlikely to be this. It `may_be_text` if it
    is text, or is built on a kind of text such as XML.
    """

    id: str
    registry: str
    rank: int
    name: str
    media_type: str
    keys: frozenset[str]
    parents: frozenset[str]
    extensions: tuple[str, ...]
    file_names: tuple[str, ...]
    is_text: bool
    may_be_text: bool = False
    needs_magic: bool = False
    magic: tuple[Magic, ...] = ()
