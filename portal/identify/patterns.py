"""Compiles a placed sequence into pieces of fixed width, joined by gaps and branchings."""

import re
from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import NamedTuple

from portal.identify.placement import PlacedSequence, extent
from portal.model.messages import N_
from portal.model.sequences import Choice, Gap, Literal, Mask, Part, Range, SequenceError

UNBOUNDED = 1 << 62
END = -1
"""The index of the node that follows the last piece of a pattern."""
MAX_PIECES = 400
MAX_RANGE_BYTES = 64
_TOO_INTRICATE = N_("The sequence has too many gaps or choices, or too wide a range.")


class Piece(NamedTuple):
    """A node that matches `width` bytes, and then allows a gap before the next node.

    With no `regex`, the bytes are `example` exactly. `max_distance` is the greatest distance from
    the start of the sequence to the piece.
    """

    regex: bytes
    example: bytes
    width: int
    min_gap: int
    max_gap: int
    next_node: int
    max_distance: int


class Branching(NamedTuple):
    """A node for a choice whose options differ in width. Each option is the index of a node."""

    options: tuple[int, ...]


class Pattern(NamedTuple):
    """A compiled sequence, with its offsets from the start of a file or from its end.

    The last of the `nodes` is the first to match.
    """

    nodes: tuple[Piece | Branching, ...]
    min_offset: int
    max_offset: int
    from_end: bool
    max_length: int


def compile_pattern(sequence: PlacedSequence) -> Pattern:
    """Compile a sequence, or raise SequenceError if it is empty or too intricate."""
    if not sequence.parts:
        raise SequenceError(N_("Bytes are missing at character %(place)s."), 0)

    nodes: list[Piece | Branching] = []
    _add_nodes(nodes, sequence.parts, END, 0)
    return Pattern(
        nodes=tuple(nodes),
        min_offset=sequence.margin.minimum,
        max_offset=_upper_bound(sequence.margin),
        from_end=sequence.from_end,
        max_length=_upper_bound(extent(*sequence.parts)),
    )


def _upper_bound(gap: Gap) -> int:
    return UNBOUNDED if gap.maximum is None else gap.maximum


def _add_nodes(
    nodes: list[Piece | Branching], parts: Sequence[Part], next_node: int, max_distance: int
) -> int:
    """Add the nodes for `parts`, last first, and return the index of the node to start at."""
    for run, run_distance in reversed(_split_into_runs(parts, max_distance)):
        first_part = run[0]
        if isinstance(first_part, Choice) and _needs_branching(first_part):
            options = tuple(
                _add_nodes(nodes, option, next_node, run_distance) for option in first_part.options
            )
            nodes.append(Branching(options))
        else:
            nodes.append(_make_piece(run, next_node, run_distance))

        next_node = len(nodes) - 1
        if len(nodes) > MAX_PIECES:
            raise SequenceError(_TOO_INTRICATE, 0)
    return next_node


def _split_into_runs(parts: Sequence[Part], max_distance: int) -> list[tuple[list[Part], int]]:
    """Group the parts that make each node, with their greatest distance from the sequence's start.

    A run is either a choice that needs a branching, or parts of fixed width and any gap after them.
    """
    runs: list[tuple[list[Part], int]] = []
    run: list[Part] = []
    for part in parts:
        if not run or _needs_branching(part) or not _has_fixed_width(run[-1]):
            run = []
            runs.append((run, max_distance))
        run.append(part)
        max_distance += _upper_bound(extent(part))
    return runs


def _make_piece(run: list[Part], next_node: int, max_distance: int) -> Piece:
    gap = run[-1] if isinstance(run[-1], Gap) else Gap(0, 0)
    parts = [part for part in run if not isinstance(part, Gap)]
    is_literal = all(isinstance(part, Literal) for part in parts)
    regex = b"" if is_literal else _regex(parts)
    example = _example(parts)
    return Piece(
        regex, example, len(example), gap.minimum, _upper_bound(gap), next_node, max_distance
    )


def _has_fixed_width(part: Part) -> bool:
    return not isinstance(part, Gap) and not _needs_branching(part)


def _needs_branching(part: Part) -> bool:
    """Tell whether a part is a choice too complex for one regular expression of fixed width."""
    if not isinstance(part, Choice):
        return False
    size = extent(part)
    if size.minimum != size.maximum:
        return True
    return not all(_has_fixed_width(inner) for option in part.options for inner in option)


def _regex(parts: Iterable[Part]) -> bytes:
    """Make the regular expression for parts of fixed width.

    No group in it can be backtracked into, so a search costs at most size times width.
    """
    return b"".join(map(_part_regex, parts))


def _part_regex(part: Part) -> bytes:
    width = extent(part).minimum
    match part:
        case Range(low, high):
            regex = _range_regex(*sorted((low, high)))
        case Mask(masks, needs_all_bits=True):
            regex = b"".join(_masked_byte_class(mask, mask) for mask in masks)
        case Mask(masks):
            no_bit_set = b"".join(_masked_byte_class(mask, 0) for mask in masks)
            regex = _anything_but(no_bit_set, width)
        case Choice(options) if values := _single_bytes(options):
            regex = _byte_class(values)
        case Choice(options):
            regex = b"(?>%b)" % b"|".join(map(_regex, options))
        case _:
            return re.escape(_example([part]))
    return _anything_but(regex, width) if part.negated else regex


def _single_bytes(options: Iterable[Sequence[Part]]) -> list[int]:
    """Return the bytes that a choice allows, in order, or none unless each option is one byte."""
    values: set[int] = set()
    for option in options:
        match option:
            case [Literal(value)] if len(value) == 1:
                values.update(value)
            case [Range(low, high, negated=False)] if len(low) == 1:
                first, last = sorted(low + high)
                values.update(range(first, last + 1))
            case _:
                return []
    return sorted(values)


def _range_regex(low: bytes, high: bytes) -> bytes:
    if low == high:
        return re.escape(low)
    if len(low) == 1:
        return b"[\\x%02x-\\x%02x]" % (low[0], high[0])
    if len(low) > MAX_RANGE_BYTES:
        raise SequenceError(_TOO_INTRICATE, 0)

    # Outside the range means equal up to some byte, and then less than `low` or more than `high`.
    outside = []
    for i, byte in enumerate(low):
        if byte > 0:
            outside.append(re.escape(low[:i]) + _byte_class(range(byte)))
    for i, byte in enumerate(high):
        if byte < 255:
            outside.append(re.escape(high[:i]) + _byte_class(range(byte + 1, 256)))

    if not outside:
        return b".{%d}" % len(low)
    return _anything_but(b"|".join(outside), len(low))


def _anything_but(regex: bytes, width: int) -> bytes:
    return b"(?!%b).{%d}" % (regex, width)


def _byte_class(values: Iterable[int]) -> bytes:
    """Write rising values as ranges, which `re` compiles far more quickly than single bytes."""
    ranges = []
    for _, run in groupby(enumerate(values), key=lambda item: item[1] - item[0]):
        run_values = [value for _, value in run]
        ends = (run_values[0], run_values[-1]) if len(run_values) > 1 else run_values
        ranges.append(b"-".join(re.escape(bytes([end])) for end in ends))
    return b"[%b]" % b"".join(ranges)


def _masked_byte_class(mask: int, expected: int) -> bytes:
    return _byte_class(byte for byte in range(256) if byte & mask == expected)


def _example(parts: Iterable[Part]) -> bytes:
    """Make bytes that these parts match."""
    return b"".join(map(_part_example, parts))


def _part_example(part: Part) -> bytes:
    match part:
        case Literal(value) | Range(value, negated=False) | Mask(value, negated=False):
            return value
        case Choice(options, negated=False):
            return _example(options[0])
        case Choice(options):
            excluded = {_example(option) for option in options}
            single_bytes = (bytes([byte]) for byte in range(256))
            return next((value for value in single_bytes if value not in excluded), b"\0")
        case Range(low) if not any(low):
            return b"\xff" * len(low)
    return bytes(extent(part).minimum)
