"""A signature that is being drafted, as rows of sequences, and an estimate of its strength."""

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
_TYPICAL_FILE_BYTES = 1 << 20


class DraftRow(NamedTuple):
    """One sequence of a draft, in the file itself or at a `path` inside its container.

    With a `path` and no `value`, the container need only hold that path.
    """

    position: str = BOF
    offset: int = 0
    max_offset: int = 0
    value: str = ""
    path: str = ""

    @property
    def sequence(self) -> Content:
        """The row as a sequence of a binary signature."""
        return {name: value for name, value in self._asdict().items() if name != "path"}

    @property
    def placed(self) -> PlacedSequence:
        return placed_internal(self.sequence)


def as_signature(rows: Sequence[DraftRow], name: str, container: str) -> tuple[str, Content]:
    """Turn rows into a signature. Return the format's field that it belongs in, and then it."""
    if not any(row.path for row in rows):
        return "internal_signatures", {"name": name, "sequences": [row.sequence for row in rows]}

    sequences_by_path: dict[str, list[Content]] = {}
    for row in rows:
        sequences = sequences_by_path.setdefault(row.path, [])
        if row.value:
            subsequence = {
                "value": row.value,
                "min_offset": row.offset,
                "max_offset": row.offset + row.max_offset,
            }
            sequences.append({"position": row.position, "subsequences": [subsequence]})

    files = [
        {"path": path, "sequences": sequences} for path, sequences in sequences_by_path.items()
    ]
    return "container_signatures", {"name": name, "container": container, "files": files}


def rows_of(signature: Content) -> list[DraftRow]:
    """Turn a binary signature into rows."""
    return [
        DraftRow(item["position"], item.get("offset", 0), item.get("max_offset", 0), item["value"])
        for item in signature.get("sequences", ())
    ]


def strength(rows: Sequence[DraftRow]) -> float:
    """Estimate how many bits a file must get right to match by chance.

    Gaps and offsets that can vary take bits away.
    """
    paths = {row.path for row in rows if row.path}
    bits_by_row = (_total_bits(*row.placed.parts, row.placed.margin) for row in rows if row.value)
    return _BITS_OF_A_PATH * len(paths) + sum(max(0, bits) for bits in bits_by_row)


def _total_bits(*parts: Part) -> float:
    return sum(map(_bits_of, parts))


def _bits_of(part: Part) -> float:
    match part:
        case Literal(value):
            return sum(2 if byte in _PADDING else 8 for byte in value)
        case Range(low, high, negated=False):
            return 8 * len(low) - log2(abs(int.from_bytes(high) - int.from_bytes(low)) + 1)
        case Mask(bits, needs_all_bits=True, negated=False):
            return int.from_bytes(bits).bit_count()
        case Choice(options, negated=False):
            return min(_total_bits(*option) for option in options) - log2(len(options))
        case Range() | Mask() | Choice():
            return 0
    gap_lengths = _TYPICAL_FILE_BYTES if part.maximum is None else part.maximum - part.minimum + 1
    return -log2(gap_lengths)
