"""Converts the sequences of binary and container signatures to one common form."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from portal.model import Content
from portal.model import vocabularies as terms
from portal.model.sequences import (
    Choice,
    Gap,
    Literal,
    Mask,
    Part,
    Range,
    format_sequence,
    parse_sequence,
)

ANYWHERE = Gap(0, None)
FARTHEST = 2**31 - 1
"""DROID's greatest offset, which stands for no bound where one has to be given."""


class PlacedSequence(NamedTuple):
    """Parts that lie `margin` from the start of a file or, with `from_end`, from its end."""

    parts: tuple[Part, ...]
    margin: Gap = ANYWHERE
    from_end: bool = False


def placed_internal(sequence: Content) -> PlacedSequence:
    """Read a sequence of a binary signature, whose `max_offset` counts on from its `offset`."""
    offset = sequence.get("offset", 0)
    margin = Gap(offset, offset + sequence.get("max_offset", 0))
    return place(parse_sequence(sequence["value"]), sequence["position"], margin)


def placed_expanded(sequence: Content, *, strict: bool = False) -> PlacedSequence:
    """Read a sequence that is written as subsequences and fragments.

    As in DROID, only the subsequence at the anchored end has a maximum offset. With `strict`,
    any other that states one keeps it, as in siegfried.
    """
    position = sequence["position"]
    from_end = position == terms.EOF
    subsequences = sequence.get("subsequences") or [{"value": ""}]
    anchored_subsequence = subsequences[-1] if from_end else subsequences[0]

    parts: list[Part] = []
    for subsequence in subsequences:
        own_parts = _subsequence_parts(subsequence)
        gap = Gap(subsequence.get("min_offset", 0), None)
        if strict and subsequence.get("max_offset"):
            gap = _offset_range(subsequence)
        if subsequence is anchored_subsequence:
            parts += own_parts
        elif from_end:
            parts += [*own_parts, gap]
        else:
            parts += [gap, *own_parts]
    return place(parts, position, _offset_range(anchored_subsequence))


def as_internal_sequence(sequence: PlacedSequence) -> Content:
    """Write a placed sequence as a sequence of a binary signature."""
    margin = sequence.margin
    if sequence.from_end:
        position = terms.EOF
        farthest = FARTHEST if margin.maximum is None else margin.maximum
        max_offset = farthest - margin.minimum
    elif margin.maximum is None:
        position = terms.VARIABLE
        max_offset = None
    else:
        position = terms.BOF
        max_offset = margin.maximum - margin.minimum

    value = format_sequence(sequence.parts)
    return {
        "position": position,
        "value": value,
        "offset": margin.minimum,
        "max_offset": max_offset,
    }


def _subsequence_parts(subsequence: Content) -> list[Part]:
    """Return the parts of a subsequence, with its fragments on either side."""
    parts = list(parse_sequence(subsequence["value"]))
    for fragment in _read_fragments(subsequence.get("left_fragments", ()), is_left=True):
        parts[:0] = fragment
    for fragment in _read_fragments(subsequence.get("right_fragments", ()), is_left=False):
        parts += fragment
    return parts


def _read_fragments(fragments: Sequence[Content], *, is_left: bool) -> Iterator[tuple[Part, ...]]:
    """Yield each fragment's parts with its gap, outwards from the subsequence.

    Fragments at the same position are alternatives, and become one choice.
    """

    def position(fragment: Content) -> int:
        return int(fragment.get("position", 1))

    def with_gap(gap: Gap, parts: tuple[Part, ...]) -> tuple[Part, ...]:
        return (*parts, gap) if is_left else (gap, *parts)

    for _, group in groupby(sorted(fragments, key=position), position):
        alternatives = list(group)
        gaps = [_offset_range(fragment) for fragment in alternatives]
        options = tuple(parse_sequence(fragment["value"]) for fragment in alternatives)
        if len(set(gaps)) > 1:
            yield (Choice(tuple(map(with_gap, gaps, options))),)
        else:
            yield with_gap(gaps[0], (Choice(options),) if len(options) > 1 else options[0])


def _offset_range(item: Content) -> Gap:
    min_offset = item.get("min_offset", 0)
    return Gap(min_offset, max(min_offset, item.get("max_offset", 0)))


def place(parts: Iterable[Part], position: str, margin: Gap) -> PlacedSequence:
    """Make a placed sequence with no gap at either end.

    A gap at the anchored end widens the margin. A gap at the free end is dropped.
    """
    from_end = position == terms.EOF
    if position not in (terms.BOF, terms.EOF):
        margin = Gap(margin.minimum, None)

    simple_parts = list(simplify(parts))
    anchored_end = -1 if from_end else 0
    free_end = 0 if from_end else -1
    anchored_part = simple_parts[anchored_end] if simple_parts else None
    if isinstance(anchored_part, Gap):
        margin = add_gaps(margin, anchored_part)
        del simple_parts[anchored_end]
    if simple_parts and isinstance(simple_parts[free_end], Gap):
        del simple_parts[free_end]
    return PlacedSequence(tuple(simple_parts), margin, from_end)


def simplify(parts: Iterable[Part]) -> tuple[Part, ...]:
    """Simplify parts without changing what they match.

    Neighbouring gaps are merged, and so are neighbouring literals. Empty ones are dropped, and
    the options of a choice are put in a fixed order.
    """
    result: list[Part] = []
    for part in parts:
        previous = result[-1] if result else None
        if isinstance(part, Range) and part.low == part.high and not part.negated:
            part = Literal(part.low)

        if isinstance(part, Literal) and not part.value:
            continue
        if isinstance(part, Gap) and isinstance(previous, Gap):
            result[-1] = add_gaps(previous, part)
        elif isinstance(part, Literal) and isinstance(previous, Literal):
            result[-1] = Literal(previous.value + part.value)
        elif isinstance(part, Choice):
            options = sorted(map(simplify, part.options), key=repr)
            result.append(Choice(tuple(options), part.negated))
        elif not (isinstance(part, Gap) and part.maximum == 0):
            result.append(part)
    return tuple(result)


def add_gaps(first: Gap, second: Gap) -> Gap:
    """Return the gap that two gaps in a row come to."""
    most = (
        None if first.maximum is None or second.maximum is None else first.maximum + second.maximum
    )
    return Gap(first.minimum + second.minimum, most)


def extent(*parts: Part) -> Gap:
    """Return the fewest and the most bytes that these parts can cover."""
    least = 0
    most = 0
    is_bounded = True
    for part in parts:
        match part:
            case Literal(value=value) | Range(low=value) | Mask(bits=value):
                least += len(value)
                most += len(value)
            case _:
                size = part if isinstance(part, Gap) else _choice_extent(part)
                least += size.minimum
                if size.maximum is None:
                    is_bounded = False
                else:
                    most += size.maximum
    return Gap(least, most if is_bounded else None)


def _choice_extent(choice: Choice) -> Gap:
    sizes = [extent(*option) for option in choice.options]
    least = min(size.minimum for size in sizes)
    upper_bounds = [size.maximum for size in sizes if size.maximum is not None]
    is_bounded = len(upper_bounds) == len(sizes)
    return Gap(least, max(upper_bounds) if is_bounded else None)
