"""The sequences of both kinds of signature, in one form that says only what they mean."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from portal.model import vocabularies as terms
from portal.model.fields import Content
from portal.model.sequences import Choice, Gap, Literal, Mask, Part, Range, parse_sequence, written

ANYWHERE = Gap(0, None)
FARTHEST = 2**31 - 1
"""DROID's greatest offset, which stands for no bound where one has to be given."""


class PlacedSequence(NamedTuple):
    """Parts that lie `margin` from the start of a file or, with `from_end`, from its end."""

    parts: tuple[Part, ...]
    margin: Gap = ANYWHERE
    from_end: bool = False


def placed_internal(sequence: Content) -> PlacedSequence:
    least = sequence.get("offset", 0)
    margin = Gap(least, least + sequence.get("max_offset", 0))
    return place(parse_sequence(sequence["value"]), sequence["position"], margin)


def placed_expanded(sequence: Content) -> PlacedSequence:
    """From subsequences and fragments, read as DROID does: only the anchored one has a maximum."""
    position, given = sequence["position"], sequence.get("subsequences") or [{"value": ""}]
    parts: list[Part] = []
    anchored = given[-1 if position == terms.EOF else 0]
    for one in given:
        gap = [] if one is anchored else [Gap(one.get("min_offset", 0), None)]
        parts += (
            [*_with_fragments(one), *gap]
            if position == terms.EOF
            else [*gap, *_with_fragments(one)]
        )
    return place(parts, position, _window(anchored))


def as_internal(placed: PlacedSequence) -> Content:
    least, most = placed.margin.least, placed.margin.most
    position = terms.EOF if placed.from_end else terms.VARIABLE if most is None else terms.BOF
    further = None if position == terms.VARIABLE else (FARTHEST if most is None else most) - least
    value = written(placed.parts)
    return {"position": position, "value": value, "offset": least, "max_offset": further}


def _with_fragments(subsequence: Content) -> list[Part]:
    parts = list(parse_sequence(subsequence["value"]))
    for gap, fragment in _fragments(subsequence.get("left_fragments", ())):
        parts[:0] = (*fragment, gap)
    for gap, fragment in _fragments(subsequence.get("right_fragments", ())):
        parts += (gap, *fragment)
    return parts


def _fragments(fragments: Sequence[Content]) -> Iterator[tuple[Gap, tuple[Part, ...]]]:
    """Outwards from their subsequence. Those at one position are alternatives."""

    def position(fragment: Content) -> int:
        return int(fragment.get("position", 1))

    for _, group in groupby(sorted(fragments, key=position), position):
        first, *others = group
        options = tuple(parse_sequence(one["value"]) for one in (first, *others))
        yield _window(first), (Choice(options),) if others else options[0]


def _window(item: Content) -> Gap:
    least = item.get("min_offset", 0)
    return Gap(least, max(least, item.get("max_offset", 0)))


def place(parts: Iterable[Part], position: str, margin: Gap) -> PlacedSequence:
    """A gap at the anchored end widens the margin. One at the free end asks for nothing."""
    from_end, tidy = position == terms.EOF, list(tidied(parts))
    if position not in (terms.BOF, terms.EOF):
        margin = Gap(margin.least, None)
    anchored, free = (-1, 0) if from_end else (0, -1)
    if tidy and isinstance(gap := tidy[anchored], Gap):
        margin = joined(margin, gap)
        del tidy[anchored]
    if tidy and isinstance(tidy[free], Gap):
        del tidy[free]
    return PlacedSequence(tuple(tidy), margin, from_end)


def tidied(parts: Iterable[Part]) -> tuple[Part, ...]:
    """With neighbouring gaps as one, and neighbouring literals too."""
    result: list[Part] = []
    for part in parts:
        last = result[-1] if result else None
        if isinstance(part, Range) and part.low == part.high and not part.negated:
            part = Literal(part.low)
        if isinstance(part, Gap) and isinstance(last, Gap):
            result[-1] = joined(last, part)
        elif isinstance(part, Literal) and isinstance(last, Literal):
            result[-1] = Literal(last.value + part.value)
        elif isinstance(part, Choice):
            result.append(Choice(tuple(sorted(map(tidied, part.options), key=repr)), part.negated))
        elif not (isinstance(part, Gap) and part.most == 0):
            result.append(part)
    return tuple(result)


def joined(first: Gap, second: Gap) -> Gap:
    most = None if first.most is None or second.most is None else first.most + second.most
    return Gap(first.least + second.least, most)


def extent(*parts: Part) -> Gap:
    """The fewest and the most bytes that these parts can cover."""
    least, most, is_bounded = 0, 0, True
    for part in parts:
        match part:
            case Literal(value=value) | Range(low=value) | Mask(bits=value):
                least, most = least + len(value), most + len(value)
            case _:
                sizes = [part] if isinstance(part, Gap) else [extent(*one) for one in part.options]
                least += min([one.least for one in sizes])
                most += max([one.most or 0 for one in sizes])
                is_bounded = is_bounded and None not in [one.most for one in sizes]
    return Gap(least, most if is_bounded else None)
