"""Writes a byte sequence in DROID's expanded form.

DROID splits a sequence at each unbounded gap into subsequences. Each has one anchor, usually
literal bytes, with fragments to its left and right. DROID allows fewer kinds of choice than the
portal does, so one signature may have to become several.
"""

from collections.abc import Iterator, Sequence
from itertools import chain, islice, product
from typing import NamedTuple, TypeVar

from portal.exports.markup import end, leaf, start
from portal.identify.placement import FARTHEST, PlacedSequence, extent, place, simplify
from portal.model import vocabularies as terms
from portal.model.messages import N_
from portal.model.sequences import Choice, Gap, Literal, Part, SequenceError, format_sequence

MAX_ALTERNATIVES = 256
_NO_GAP = Gap(0, 0)

_T = TypeVar("_T")
_Run = tuple[Part, ...]
"""Parts that follow each other in a sequence."""


class _Fragment(NamedTuple):
    """The runs that may stand at one place beside an anchor, and the gaps on either side."""

    gap_before: Gap
    options: tuple[_Run, ...]
    gap_after: Gap


class TooManyAlternatives(Exception):
    """DROID's syntax would need more than MAX_ALTERNATIVES signatures to express this one."""


def droid_alternatives(sequences: Sequence[PlacedSequence]) -> list[tuple[PlacedSequence, ...]]:
    """Return signatures that together match what this one does, using only DROID's choices."""
    by_sequence = []
    for sequence in sequences:
        by_sequence.append([_place_like(sequence, run) for run in _simplify(sequence.parts)])
    return _limit(product(*by_sequence))


def _place_like(original: PlacedSequence, parts: _Run) -> PlacedSequence:
    placed = place(parts, terms.EOF if original.from_end else terms.BOF, original.margin)
    if not placed.parts:
        # An option that is only a gap leaves DROID no bytes to look for.
        raise SequenceError(N_("Bytes are missing at character %(place)s."), 0)
    return placed


def _limit(options: Iterator[_T]) -> list[_T]:
    alternatives = list(islice(options, MAX_ALTERNATIVES + 1))
    if len(alternatives) > MAX_ALTERNATIVES:
        raise TooManyAlternatives
    return alternatives


def _simplify(parts: _Run) -> list[_Run]:
    """Return runs that DROID can express, and that together match what `parts` does."""
    runs = []
    for run in _combine([_flatten_choice(part) for part in parts]):
        runs += _ensure_anchors(run)
    return runs


def _ensure_anchors(run: _Run) -> list[_Run]:
    """Give each subsequence an anchor. If it has only choices, its first choice is expanded."""
    slots: list[list[_Run]] = []
    for subsequence, gap in _subsequences(run):
        has_choice = any(isinstance(part, Choice) for part in subsequence)
        if has_choice and not any(map(_can_anchor, subsequence)):
            index, choice = next(
                (i, part) for i, part in enumerate(subsequence) if isinstance(part, Choice)
            )
            slots.append([subsequence[:index]])
            slots.append(list(choice.options))
            slots.append([subsequence[index + 1 :]])
        else:
            slots.append([subsequence])
        slots.append([(gap,)])
    return _combine(slots)


def _combine(slots: Sequence[Sequence[_Run]]) -> list[_Run]:
    """Return every run that can be made by taking one option from each slot in turn."""
    return [simplify(chain.from_iterable(runs)) for runs in _limit(product(*slots))]


def _flatten_choice(part: Part) -> list[_Run]:
    """Remove nested choices from a part, and split it into its options if it must be split.

    The options of a DROID fragment cannot be empty, or hold a gap or a further choice.
    """
    if not isinstance(part, Choice) or part.negated:
        return [(part,)]

    options = _expand_part(part)
    has_gap = any(isinstance(inner, Gap) for inner in chain.from_iterable(options))
    if has_gap or not all(options):
        return options
    return [(Choice(tuple(options)),)]


def _expand_part(part: Part) -> list[_Run]:
    """Return every run that a part can stand for. Only negated choices remain in them."""
    if not isinstance(part, Choice) or part.negated:
        return [(part,)]

    runs = []
    for option in part.options:
        runs += _combine([_expand_part(inner) for inner in option])
    return runs


def _can_anchor(part: Part) -> bool:
    if isinstance(part, Choice):
        return part.negated
    return not isinstance(part, Gap)


def _subsequences(parts: _Run) -> Iterator[tuple[_Run, Gap]]:
    """Split a run at its unbounded gaps. Yield each subsequence with the gap after it."""
    first = 0
    for index, part in enumerate(parts):
        if isinstance(part, Gap) and part.maximum is None:
            yield parts[first:index], part
            first = index + 1
    yield parts[first:], _NO_GAP


def byte_sequence_xml(
    placed: PlacedSequence, depth: int, endianness: str | None = None
) -> Iterator[str]:
    """Write a ByteSequence element. `placed` must come from `droid_alternatives`."""
    subsequences = list(_subsequences(placed.parts))
    gaps_between = [gap for _, gap in subsequences[:-1]]

    # Each subsequence is written with the gap on the side from which DROID searches.
    margin = placed.margin
    reference: str | None
    if placed.from_end:
        reference = "EOFoffset"
        if margin.maximum is None:
            margin = Gap(margin.minimum, FARTHEST)
        gaps = [*gaps_between, margin]
    else:
        reference = None if margin.maximum is None else "BOFoffset"
        gaps = [margin, *gaps_between]

    yield start("ByteSequence", depth, Endianness=endianness, Reference=reference)
    for i, (parts, _) in enumerate(subsequences):
        yield from _subsequence_xml(parts, i + 1, gaps[i], placed.from_end, depth + 1)
    yield end("ByteSequence", depth)


def _subsequence_xml(
    parts: _Run, position: int, gap: Gap, from_end: bool, depth: int
) -> Iterator[str]:
    anchor_index = max(range(len(parts)), key=lambda i: _anchor_score(parts[i]))
    anchor = parts[anchor_index]
    left = parts[:anchor_index]
    right = parts[anchor_index + 1 :]

    yield start(
        "SubSequence",
        depth,
        MinFragLength=extent(*(right if from_end else left)).minimum,
        Position=position,
        SubSeqMaxOffset=gap.maximum,
        SubSeqMinOffset=gap.minimum,
    )
    yield leaf("Sequence", format_sequence([anchor]), depth + 1)
    yield from _shifts_xml(anchor, from_end, depth + 1)

    # Fragments are numbered outwards from the anchor, each with the gap on its inner side.
    for n, fragment in enumerate(reversed(_fragments(left)), 1):
        yield from _fragment_xml("LeftFragment", n, fragment.options, fragment.gap_after, depth + 1)
    for n, fragment in enumerate(_fragments(right), 1):
        yield from _fragment_xml(
            "RightFragment", n, fragment.options, fragment.gap_before, depth + 1
        )
    yield end("SubSequence", depth)


def _fragment_xml(
    tag: str, position: int, options: Sequence[_Run], gap: Gap, depth: int
) -> Iterator[str]:
    attributes = {"MaxOffset": gap.maximum, "MinOffset": gap.minimum, "Position": position}
    for option in options:
        yield leaf(tag, format_sequence(option), depth, **attributes)


def _anchor_score(part: Part) -> int:
    """Rank a part as an anchor. The longest literal is the best."""
    if isinstance(part, Literal):
        return 1 + len(part.value)
    return 1 if _can_anchor(part) else 0


def _fragments(parts: _Run) -> list[_Fragment]:
    """Group the parts on one side of an anchor into fragments, in the order of the file."""
    runs: list[_Run] = []
    for part in parts:
        if runs and _can_anchor(part) and _can_anchor(runs[-1][0]):
            runs[-1] += (part,)
        else:
            runs.append((part,))

    def gap_at(index: int) -> Gap:
        part = runs[index][0] if 0 <= index < len(runs) else None
        return part if isinstance(part, Gap) else _NO_GAP

    fragments = []
    for i, run in enumerate(runs):
        first = run[0]
        if isinstance(first, Gap):
            continue
        options = first.options if isinstance(first, Choice) and not first.negated else (run,)
        fragments.append(_Fragment(gap_at(i - 1), options, gap_at(i + 1)))
    return fragments


def _shifts_xml(anchor: Part, from_end: bool, depth: int) -> Iterator[str]:
    """Write the skip table that the schema requires. DROID 6.0 and later compute their own."""
    value = anchor.value if isinstance(anchor, Literal) else b""
    sign = 1
    if from_end:
        value = value[::-1]
        sign = -1

    yield leaf("DefaultShift", sign * (len(value) + 1), depth)
    shifts = {byte: len(value) - i for i, byte in enumerate(value)}
    for byte, shift in sorted(shifts.items()):
        yield leaf("Shift", sign * shift, depth, Byte=f"{byte:02X}")
