"""A signature in the making: rows of sequences, each in the file itself or in a contained one."""

from collections.abc import Sequence
from math import log2
from typing import NamedTuple

from portal.identify.placement import PlacedSequence, placed_internal
from portal.model.fields import Content
from portal.model.sequences import Choice, Literal, Mask, Part, Range
from portal.model.vocabularies import BOF

WEAK_BELOW_BITS = 32
_PADDING = b"\x00\x20\xff"
_BITS_OF_A_PATH = 32
_TYPICAL_FILE = 1 << 20


class Row(NamedTuple):
    """With a `path` and no `value`, the container need only hold that path."""

    position: str = BOF
    offset: int = 0
    max_offset: int = 0
    value: str = ""
    path: str = ""

    @property
    def sequence(self) -> Content:
        return {name: value for name, value in self._asdict().items() if name != "path"}

    @property
    def placed(self) -> PlacedSequence:
        return placed_internal(self.sequence)


def as_signature(rows: Sequence[Row], name: str, container: str) -> tuple[str, Content]:
    """The format's field that the signature belongs in, and the signature."""
    if not any(row.path for row in rows):
        return "internal_signatures", {"name": name, "sequences": [row.sequence for row in rows]}
    files: dict[str, list[Content]] = {}
    for row in rows:
        part = {"value": row.value, "min_offset": row.offset}
        part["max_offset"] = row.offset + row.max_offset
        sequence = {"position": row.position, "subsequences": [part]}
        files.setdefault(row.path, []).extend([sequence] if row.value else [])
    listed = [{"path": path, "sequences": sequences} for path, sequences in files.items()]
    return "container_signatures", {"name": name, "container": container, "files": listed}


def strength(rows: Sequence[Row]) -> float:
    """About how many bits a file must get right by chance, less the freedom of its offsets."""
    bits = _BITS_OF_A_PATH * len({row.path for row in rows if row.path})
    each = (_bits(*row.placed.parts, row.placed.margin) for row in rows if row.value)
    return bits + sum(max(0, one) for one in each)


def _bits(*parts: Part) -> float:
    return sum(map(_bits_of, parts))


def _bits_of(part: Part) -> float:
    match part:
        case Literal(value):
            return sum(2 if byte in _PADDING else 8 for byte in value)
        case Range(low, high, negated=False):
            return 8 * len(low) - log2(abs(int.from_bytes(high) - int.from_bytes(low)) + 1)
        case Mask(bits, every=True, negated=False):
            return int.from_bytes(bits).bit_count()
        case Choice(options, negated=False):
            return min(_bits(*one) for one in options) - log2(len(options))
        case Range() | Mask() | Choice():
            return 0
    return -log2(_TYPICAL_FILE if part.most is None else part.most - part.least + 1)
