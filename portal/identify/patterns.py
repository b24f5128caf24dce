"""Compiling a placed sequence into pieces of fixed width, joined by gaps and forks."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from portal.identify.placement import PlacedSequence, extent
from portal.model.messages import N_
from portal.model.sequences import Choice, Gap, Literal, Mask, Part, Range, SequenceError

UNBOUNDED = 1 << 62
END = -1
MAX_PIECES = 400
MAX_RANGE_BYTES = 64
_TOO_INTRICATE = N_("The sequence has too many gaps or choices, or too wide a range.")


class Piece(NamedTuple):
    """`width` bytes, then a gap of `least` to `most`, then the node `following`.

    With no `regex`, the bytes are `example` exactly. `latest` is the greatest distance from the
    start of the sequence to the piece.
    """

    regex: bytes
    example: bytes
    width: int
    least: int
    most: int
    following: int
    latest: int


class Fork(NamedTuple):
    """A choice whose options differ in width."""

    options: tuple[int, ...]


class Pattern(NamedTuple):
    """The last node is the first to match. `longest` is the most bytes that a match can cover."""

    nodes: tuple[Piece | Fork, ...]
    least: int
    most: int
    from_end: bool
    longest: int


def compile_pattern(placed: PlacedSequence) -> Pattern:
    if not placed.parts:
        raise SequenceError(N_("Bytes are missing at character %(place)s."), 0)
    nodes: list[Piece | Fork] = []
    _add(nodes, placed.parts, END, 0)
    margin = placed.margin
    return Pattern(
        tuple(nodes), margin.least, _most(margin), placed.from_end, _most(extent(*placed.parts))
    )


def _most(gap: Gap) -> int:
    return UNBOUNDED if gap.most is None else gap.most


def _add(nodes: list[Piece | Fork], parts: Sequence[Part], following: int, latest: int) -> int:
    """Add the nodes for `parts`, last first, and give the index of the one to start at."""
    runs: list[tuple[list[Part], int]] = []
    for part in parts:
        if not runs or _is_uneven(part) or not _is_even(runs[-1][0][-1]):
            runs.append(([], latest))
        runs[-1][0].append(part)
        latest += _most(extent(part))
    for run, start in reversed(runs):
        if isinstance(run[0], Choice) and _is_uneven(run[0]):
            options = tuple(_add(nodes, one, following, start) for one in run[0].options)
            nodes.append(Fork(options))
        else:
            gap = run[-1] if isinstance(run[-1], Gap) else Gap(0, 0)
            solid = [part for part in run if not isinstance(part, Gap)]
            is_literal = all(isinstance(part, Literal) for part in solid)
            regex, example = b"" if is_literal else _regex(solid), _example(solid)
            nodes.append(
                Piece(regex, example, len(example), gap.least, _most(gap), following, start)
            )
        following = len(nodes) - 1
        if len(nodes) > MAX_PIECES:
            raise SequenceError(_TOO_INTRICATE, 0)
    return following


def _is_even(part: Part) -> bool:
    return not isinstance(part, Gap) and not _is_uneven(part)


def _is_uneven(part: Part) -> bool:
    """Whether it is a choice that cannot be part of a piece."""
    return isinstance(part, Choice) and (
        (size := extent(part)).least != size.most
        or not all(_is_even(one) for option in part.options for one in option)
    )


def _regex(parts: Iterable[Part]) -> bytes:
    """No group here can be backtracked into, so a search costs at most size times width."""
    return b"".join(map(_regex_of, parts))


def _regex_of(part: Part) -> bytes:
    width = extent(part).least
    match part:
        case Range(low, high):
            wanted = _between(*sorted((low, high)))
        case Mask(bits, every=True):
            wanted = b"".join(_set(b for b in range(256) if b & bit == bit) for bit in bits)
        case Mask(bits):
            clear = b"".join(_set(b for b in range(256) if not b & bit) for bit in bits)
            wanted = b"(?!%b).{%d}" % (clear, width)
        case Choice(options):
            wanted = b"(?>%b)" % b"|".join(map(_regex, options))
        case _:
            return re.escape(_example([part]))
    return b"(?!%b).{%d}" % (wanted, width) if part.negated else wanted


def _between(low: bytes, high: bytes) -> bytes:
    if low == high:
        return re.escape(low)
    if len(low) == 1:
        return b"[\\x%02x-\\x%02x]" % (low[0], high[0])
    if len(low) > MAX_RANGE_BYTES:
        raise SequenceError(_TOO_INTRICATE, 0)
    # Outside the range means equal up to some byte, and then less than `low` or more than `high`.
    below = [re.escape(low[:n]) + _set(range(byte)) for n, byte in enumerate(low) if byte]
    above = [re.escape(high[:n]) + _set(range(b + 1, 256)) for n, b in enumerate(high) if b < 255]
    outside = b"(?!%b)" % b"|".join(below + above) if below or above else b""
    return outside + b".{%d}" % len(low)


def _set(values: Iterable[int]) -> bytes:
    return b"[%b]" % re.escape(bytes(values))


def _example(parts: Iterable[Part]) -> bytes:
    return b"".join(map(_example_of, parts))


def _example_of(part: Part) -> bytes:
    match part:
        case Literal(value) | Range(value, negated=False) | Mask(value, negated=False):
            return value
        case Choice(options, negated=False):
            return _example(options[0])
        case Choice(options):
            taken = {_example(option) for option in options}
            return next((one for byte in range(256) if (one := bytes([byte])) not in taken), b"\0")
        case Range(low) if not any(low):
            return b"\xff" * len(low)
    return bytes(extent(part).least)
