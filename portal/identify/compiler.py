"""What identification needs of a format's record, worked out once."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

from portal.identify.patterns import UNBOUNDED, Pattern, compile_pattern
from portal.identify.placement import (
    ANYWHERE,
    PlacedSequence,
    extent,
    joined,
    placed_expanded,
    placed_internal,
)
from portal.model import facts
from portal.model import vocabularies as terms
from portal.model.fields import Content
from portal.model.sequences import Choice, Literal, Part, SequenceError

HEAD = 1 << 16
"""Literals at a fixed offset within this many bytes are looked up, not searched for."""
LONGEST_CLUE = 24
_SHORTEST_CLUE = 3

Fixed = tuple[int, bytes]
Early = tuple[bytes, int, int]
"""A literal, and the start and end of the stretch that it lies in."""


class CompiledSignature(NamedTuple):
    """Beside its patterns, what rules it out cheaply.

    A file must have one of the `anchors` if there are any, and all that is `early`. It must hold
    somewhere one of the `keys` if there are any, and all the `clues`.
    """

    number: int
    name: str
    patterns: tuple[Pattern, ...]
    anchors: tuple[Fixed, ...]
    early: tuple[Early, ...]
    keys: tuple[bytes, ...]
    clues: frozenset[bytes]


class CompiledContainerSignature(NamedTuple):
    number: int
    name: str
    container: str
    files: tuple[tuple[str, tuple[Pattern, ...]], ...]


class CompiledFormat(NamedTuple):
    """`over` and `under` are the ids of formats of lower and of higher priority.

    As in DROID, a format `is_guessed` from its extension if it has no binary signature.
    """

    id: str
    puid: str
    name: str
    version: str
    media_types: tuple[str, ...]
    extensions: tuple[str, ...]
    genres: tuple[str, ...]
    over: frozenset[str]
    under: frozenset[str]
    is_guessed: bool
    signatures: tuple[CompiledSignature, ...]
    contained: tuple[CompiledContainerSignature, ...]


def compile_format(record_id: str, content: Content) -> CompiledFormat:
    """A signature that is empty or cannot be read is left out."""
    signatures, contained = [], []
    for number, one in enumerate(content.get("container_signatures", ()), 1):
        with suppress(SequenceError):
            contained += [compile_contained(one, number)] if "files" in one else []
    # As in DROID and siegfried, container signatures replace a format's binary ones.
    for number, one in enumerate(() if contained else content.get("internal_signatures", ()), 1):
        with suppress(SequenceError):
            signatures += [compile_signature(one, number)] if "sequences" in one else []
    return CompiledFormat(
        record_id,
        facts.puid(content) or record_id,
        content["name"],
        content.get("version", ""),
        tuple(facts.media_types(content)),
        tuple(one.lower() for one in facts.extensions(content)),
        tuple(content.get("genres", ())),
        frozenset(facts.related(content, terms.PRIORITY)),
        frozenset(facts.related(content, terms.INVERSES[terms.PRIORITY])),
        "internal_signatures" not in content,
        tuple(signatures),
        tuple(contained),
    )


def compile_contained(signature: Content, number: int = 1) -> CompiledContainerSignature:
    files = tuple(
        (
            file["path"],
            tuple(compile_pattern(placed_expanded(s)) for s in file.get("sequences", ())),
        )
        for file in signature["files"]
    )
    return CompiledContainerSignature(
        number, signature.get("name", ""), signature["container"].upper(), files
    )


def compile_signature(signature: Content, number: int = 1) -> CompiledSignature:
    placed = [placed_internal(one) for one in signature["sequences"]]
    fixed: list[tuple[Fixed, ...]] = []
    floating: list[tuple[bytes, ...]] = []
    early: list[Early] = []
    for first, last, options in (found for one in placed for found in _literals(one)):
        is_early = last + max(map(len, options)) <= HEAD
        if is_early and first == last:
            fixed.append(tuple((first, one) for one in options))
        elif all(clues := tuple(map(_clue, options))):
            floating.append(clues)
            continue
        if is_early and len(options) == 1:
            early.append((options[0], first, last + len(options[0])))
    # The earliest of the telling anchors, so that few offsets need a table of their own.
    anchors = min(fixed, key=lambda one: (min(len(v) for _, v in one) < 2, one[0][0]), default=())
    keys = () if anchors else max(floating, key=lambda one: min(map(len, one)), default=())
    return CompiledSignature(
        number,
        signature.get("name", ""),
        tuple(sorted(map(compile_pattern, placed), key=lambda one: one.most + one.longest)),
        anchors,
        tuple(early),
        keys,
        frozenset(one[0] for one in floating if len(one) == 1),
    )


def _literals(placed: PlacedSequence) -> Iterator[tuple[int, int, Sequence[bytes]]]:
    """Sets of literals of which every match has one, each after its first and last offset."""
    window = ANYWHERE if placed.from_end else placed.margin
    for part in placed.parts:
        if options := _openings(part):
            yield window.least, UNBOUNDED if window.most is None else window.most, options
        window = joined(window, extent(part))


def _openings(part: Part) -> list[bytes]:
    if isinstance(part, Choice) and not part.negated:
        each = [_openings(option[0]) if option else [] for option in part.options]
        return [one for openings in each for one in openings] if all(each) else []
    return [part.value] if isinstance(part, Literal) else []


def _clue(literal: bytes) -> bytes:
    """Padding tells little, and would slow the scan of files that are full of it."""
    clue = literal.strip(b"\0")[-LONGEST_CLUE:]
    return clue if len(clue) >= _SHORTEST_CLUE and len(set(clue)) > 1 else b""
