"""A byte sequence in DROID's expanded form: subsequences around a literal, with fragments."""

from collections.abc import Iterator, Sequence
from itertools import islice, product
from typing import TypeVar

from portal.exports.markup import end, leaf, start
from portal.identify.placement import FARTHEST, PlacedSequence, extent, place, tidied
from portal.model import vocabularies as terms
from portal.model.sequences import Choice, Gap, Literal, Part, written

MAX_ALTERNATIVES = 256
_Run = tuple[Part, ...]
_T = TypeVar("_T")
_NO_GAP = Gap(0, 0)


class Inexpressible(Exception):
    """DROID's syntax could only say this as more than MAX_ALTERNATIVES signatures."""


def alternatives(sequences: Sequence[PlacedSequence]) -> list[tuple[PlacedSequence, ...]]:
    """Signatures that together match what this one does, with only the choices that DROID has."""
    each = [[_placed_like(one, parts) for parts in _simplified(one.parts)] for one in sequences]
    return _limited(product(*each))


def _placed_like(model: PlacedSequence, parts: _Run) -> PlacedSequence:
    return place(parts, terms.EOF if model.from_end else terms.BOF, model.margin)


def _limited(options: Iterator[_T]) -> list[_T]:
    found = list(islice(options, MAX_ALTERNATIVES + 1))
    if len(found) > MAX_ALTERNATIVES:
        raise Inexpressible
    return found


def _simplified(parts: _Run) -> list[_Run]:
    found = []
    for run in _combined([_ways(part) for part in parts]):
        # A subsequence needs something other than a choice to be anchored on.
        ways: list[list[_Run]] = []
        for stretch, gap in _stretches(run):
            if stretch and not any(map(_can_anchor, stretch)):
                at, choice = next((n, p) for n, p in enumerate(stretch) if isinstance(p, Choice))
                ways += ([stretch[:at]], list(choice.options), [stretch[at + 1 :]])
            else:
                ways.append([stretch])
            ways.append([(gap,)])
        found += _combined(ways)
    return found


def _combined(ways: Sequence[Sequence[_Run]]) -> list[_Run]:
    return [tidied(part for run in runs for part in run) for runs in _limited(product(*ways))]


def _ways(part: Part) -> list[_Run]:
    """A fragment's alternatives can hold neither a gap nor a further choice."""
    if not isinstance(part, Choice) or part.negated:
        return [(part,)]
    options = tuple(run for option in part.options for run in _unfolded(option))
    if any(not run or any(isinstance(one, Gap) for one in run) for run in options):
        return list(options)
    return [(Choice(options),)]


def _unfolded(parts: _Run) -> list[_Run]:
    return _combined(
        [
            [run for option in part.options for run in _unfolded(option)]
            if isinstance(part, Choice) and not part.negated
            else [(part,)]
            for part in parts
        ]
    )


def _can_anchor(part: Part) -> bool:
    return not isinstance(part, Gap) and (not isinstance(part, Choice) or part.negated)


def _stretches(parts: _Run) -> Iterator[tuple[_Run, Gap]]:
    """What lies between unbounded gaps, each with the gap after it."""
    begun = 0
    for index, part in enumerate(parts):
        if isinstance(part, Gap) and part.most is None:
            yield parts[begun:index], part
            begun = index + 1
    yield parts[begun:], _NO_GAP


def byte_sequence(
    placed: PlacedSequence, depth: int, endianness: str | None = None
) -> Iterator[str]:
    """`placed` is one of `alternatives`."""
    margin, stretches = placed.margin, list(_stretches(placed.parts))
    reference = "EOFoffset" if placed.from_end else None if margin.most is None else "BOFoffset"
    if placed.from_end and margin.most is None:
        margin = Gap(margin.least, FARTHEST)
    between = [gap for _, gap in stretches[:-1]]
    gaps = [*between, margin] if placed.from_end else [margin, *between]
    yield start("ByteSequence", depth, Endianness=endianness, Reference=reference)
    for position, ((stretch, _), gap) in enumerate(zip(stretches, gaps, strict=True), 1):
        yield from _subsequence(stretch, position, gap, placed.from_end, depth + 1)
    yield end("ByteSequence", depth)


def _subsequence(parts: _Run, position: int, gap: Gap, from_end: bool, depth: int) -> Iterator[str]:
    at = max(range(len(parts)), key=lambda index: _worth_as_anchor(parts[index]))
    left, anchor, right = parts[:at], parts[at], parts[at + 1 :]
    yield start(
        "SubSequence",
        depth,
        MinFragLength=extent(*(right if from_end else left)).least,
        Position=position,
        SubSeqMaxOffset=gap.most,
        SubSeqMinOffset=gap.least,
    )
    yield leaf("Sequence", written([anchor]), depth + 1)
    yield from _shifts(anchor, from_end, depth + 1)
    sides = {
        "LeftFragment": [(after, options) for _, options, after in reversed(_fragments(left))],
        "RightFragment": [(before, options) for before, options, _ in _fragments(right)],
    }
    for tag, outwards in sides.items():
        for number, (inner, options) in enumerate(outwards, 1):
            window = {"MaxOffset": inner.most, "MinOffset": inner.least, "Position": number}
            yield from (leaf(tag, written(one), depth + 1, **window) for one in options)
    yield end("SubSequence", depth)


def _worth_as_anchor(part: Part) -> int:
    return 1 + len(part.value) if isinstance(part, Literal) else int(_can_anchor(part))


def _fragments(parts: _Run) -> list[tuple[Gap, tuple[_Run, ...], Gap]]:
    """In the order of the file, each as its alternatives between the gaps on either side."""
    runs: list[_Run] = []
    for part in parts:
        if runs and _can_anchor(part) and _can_anchor(runs[-1][0]):
            runs[-1] += (part,)
        else:
            runs.append((part,))
    gaps = [run[0] if isinstance(run[0], Gap) else _NO_GAP for run in runs]
    beside = zip([_NO_GAP, *gaps], runs, [*gaps[1:], _NO_GAP], strict=False)
    return [
        (
            before,
            run[0].options if isinstance(run[0], Choice) and not run[0].negated else (run,),
            after,
        )
        for before, run, after in beside
        if not isinstance(run[0], Gap)
    ]


def _shifts(anchor: Part, from_end: bool, depth: int) -> Iterator[str]:
    """The skip table that the schema asks for, which DROID has worked out itself since 6.0."""
    value, sign = anchor.value if isinstance(anchor, Literal) else b"", -1 if from_end else 1
    towards = value[::-1] if from_end else value
    yield leaf("DefaultShift", sign * (len(value) + 1), depth)
    for byte, shift in sorted({b: len(value) - n for n, b in enumerate(towards)}.items()):
        yield leaf("Shift", sign * shift, depth, Byte=f"{byte:02X}")
