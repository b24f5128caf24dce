"""Compiles a format's record into what identification needs, so that this is done only once."""

import json
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import pairwise
from typing import NamedTuple

from portal.identify.patterns import UNBOUNDED, Pattern, compile_pattern
from portal.identify.placement import (
    ANYWHERE,
    PlacedSequence,
    add_gaps,
    extent,
    placed_expanded,
    placed_internal,
)
from portal.model import Content, facts
from portal.model import vocabularies as terms
from portal.model.sequences import Choice, Literal, Part, SequenceError

HEAD_BYTES = 1 << 16
"""Literals at a fixed offset within this many bytes are looked up, not searched for."""
MAX_CLUE_BYTES = 24
_MIN_CLUE_BYTES = 3
_SOURCE_KEYS = ("position", "offset", "max_offset", "value")

Anchor = tuple[int, bytes]
"""An offset in the head of a file, and the literal that lies exactly there."""
EarlyLiteral = tuple[bytes, int, int]
"""A literal, and the start and end of the stretch of the file's head that it lies in."""


class CompiledSignature(NamedTuple):
    """A binary signature's patterns, with the literals that rule it out cheaply.

    A file must have one of the `anchors` if there are any, and all the `early_literals`. It must
    hold somewhere one of the `keys` if there are any, and all the `clues`. Of these, only the
    `late_literals` may lie beyond the head.

    `source` holds the sequences as JSON, which loads quickly and is read only for a near miss.
    """

    number: int
    name: str
    patterns: tuple[Pattern, ...]
    anchors: tuple[Anchor, ...]
    early_literals: tuple[EarlyLiteral, ...]
    keys: tuple[bytes, ...]
    clues: frozenset[bytes]
    late_literals: frozenset[bytes]
    source: str

    def sequences(self) -> list[PlacedSequence]:
        """Return the sequences that the patterns were compiled from."""
        return [placed_internal(sequence) for sequence in json.loads(self.source)]


ContainedFiles = tuple[tuple[str, tuple[Pattern, ...]], ...]
"""The paths that a container must hold, each with the patterns that its file must have."""


class CompiledContainerSignature(NamedTuple):
    """A container signature's `files`, as DROID reads them.

    If it states maximum offsets that DROID ignores, `strict_files` keep to them.
    """

    number: int
    name: str
    container: str
    files: ContainedFiles
    strict_files: ContainedFiles = ()


class CompiledFormat(NamedTuple):
    """A format's signatures, and the facts about it that a match shows.

    `outranks` and `outranked_by` are the ids of formats of lower and of higher priority. As in
    DROID, a format is guessed from its extension only if it has no binary signature.
    """

    id: str
    puid: str
    name: str
    version: str
    media_types: tuple[str, ...]
    extensions: tuple[str, ...]
    genres: tuple[str, ...]
    outranks: frozenset[str]
    outranked_by: frozenset[str]
    is_guessed_from_extension: bool
    signatures: tuple[CompiledSignature, ...]
    container_signatures: tuple[CompiledContainerSignature, ...]
    is_deprecated: bool = False


class RequiredLiteral(NamedTuple):
    """Literals of which every match has one, starting between these offsets."""

    options: Sequence[bytes]
    min_offset: int
    max_offset: int


def compile_format(record_id: str, content: Content) -> CompiledFormat:
    """Compile a format's record. A signature that is empty or cannot be read is left out."""
    container_signatures = []
    for number, signature in enumerate(content.get("container_signatures", ()), 1):
        if signature.get("files"):
            with suppress(SequenceError):
                container_signatures.append(_compile_container_signature(signature, number))

    # As in DROID and siegfried, container signatures replace a format's binary ones.
    binary_signatures = []
    if not container_signatures:
        for number, signature in enumerate(content.get("internal_signatures", ()), 1):
            if signature.get("sequences"):
                with suppress(SequenceError):
                    binary_signatures.append(compile_signature(signature, number))

    return CompiledFormat(
        id=record_id,
        puid=facts.puid(content) or record_id,
        name=content["name"],
        version=content.get("version", ""),
        media_types=tuple(facts.media_types(content)),
        extensions=tuple(extension.lower() for extension in facts.extensions(content)),
        genres=tuple(content.get("genres", ())),
        outranks=frozenset(facts.related(content, terms.PRIORITY)),
        outranked_by=frozenset(facts.related(content, terms.INVERSES[terms.PRIORITY])),
        is_guessed_from_extension="internal_signatures" not in content,
        signatures=tuple(binary_signatures),
        container_signatures=tuple(container_signatures),
        is_deprecated=facts.is_deprecated(content),
    )


def _compile_container_signature(signature: Content, number: int) -> CompiledContainerSignature:
    files = _compile_contained_files(signature, strict=False)
    strict_files = _compile_contained_files(signature, strict=True)
    return CompiledContainerSignature(
        number=number,
        name=signature.get("name", ""),
        container=signature["container"].upper(),
        files=files,
        strict_files=() if strict_files == files else strict_files,
    )


def _compile_contained_files(signature: Content, *, strict: bool) -> ContainedFiles:
    files = []
    for file in signature["files"]:
        sequences = (placed_expanded(item, strict=strict) for item in file.get("sequences", ()))
        files.append((file["path"], tuple(map(compile_pattern, sequences))))
    return tuple(files)


def compile_signature(signature: Content, number: int = 1) -> CompiledSignature:
    """Compile a binary signature, or raise SequenceError if a sequence cannot be read."""
    sequences = [placed_internal(sequence) for sequence in signature["sequences"]]

    # Each set holds alternatives, of which a matching file has at least one.
    anchor_sets: list[tuple[Anchor, ...]] = []
    clue_sets: list[tuple[bytes, ...]] = []
    early_literals: list[EarlyLiteral] = []
    late_literals: set[bytes] = set()
    for options, min_offset, max_offset in required_literals(sequences):
        is_early = max_offset + max(map(len, options)) <= HEAD_BYTES
        if is_early and min_offset == max_offset:
            anchor_sets.append(tuple((min_offset, literal) for literal in options))
        else:
            clues = tuple(map(_clue_for, options))
            if all(clues):
                clue_sets.append(clues)
                late_literals.update(() if is_early else clues)
                continue
        if is_early and len(options) == 1:
            literal = options[0]
            early_literals.append((literal, min_offset, max_offset + len(literal)))

    for clues, is_early in _joined_clues(sequences):
        clue_sets.append(clues)
        late_literals.update(() if is_early else clues)
    anchors = min(anchor_sets, key=_anchor_rank, default=())
    keys = () if anchors else max(clue_sets, key=_shortest_length, default=())
    required_clues = frozenset(clues[0] for clues in clue_sets if len(clues) == 1)
    patterns = sorted(map(compile_pattern, sequences), key=_search_length)
    return CompiledSignature(
        number=number,
        name=signature.get("name", ""),
        patterns=tuple(patterns),
        anchors=anchors,
        early_literals=tuple(early_literals),
        keys=keys,
        clues=required_clues,
        late_literals=required_clues.union(keys) & late_literals,
        source=json.dumps(
            [
                {key: sequence[key] for key in _SOURCE_KEYS if key in sequence}
                for sequence in signature["sequences"]
            ]
        ),
    )


def _joined_clues(sequences: Sequence[PlacedSequence]) -> Iterator[tuple[tuple[bytes, ...], bool]]:
    """Yield the clues of each literal joined to a choice after it: "@book" is rarer than "book".

    With them goes whether their whole sequence lies in the head.
    """
    for sequence in sequences:
        end = add_gaps(sequence.margin, extent(*sequence.parts)).maximum
        is_early = not sequence.from_end and end is not None and end <= HEAD_BYTES
        for part, next_part in pairwise(sequence.parts):
            if isinstance(part, Literal):
                clues = tuple(_clue_for(part.value + item) for item in _opening_literals(next_part))
                if len(clues) > 1 and all(clues):
                    yield clues, is_early


def _anchor_rank(anchors: tuple[Anchor, ...]) -> tuple[bool, int]:
    """Prefer anchors of more than one byte, then the earliest, so that few offsets need a table."""
    has_single_byte = any(len(literal) < 2 for _, literal in anchors)
    offset, _ = anchors[0]
    return has_single_byte, offset


def _shortest_length(literals: tuple[bytes, ...]) -> int:
    return min(map(len, literals))


def _search_length(pattern: Pattern) -> int:
    """Return how much of a file may have to be read to find a pattern."""
    return pattern.max_offset + pattern.max_length


def required_literals(sequences: Sequence[PlacedSequence]) -> Iterator[RequiredLiteral]:
    """Yield the literals that a file must have to match these sequences."""
    for sequence in sequences:
        window = ANYWHERE if sequence.from_end else sequence.margin
        for part in sequence.parts:
            if options := _opening_literals(part):
                max_offset = UNBOUNDED if window.maximum is None else window.maximum
                yield RequiredLiteral(options, window.minimum, max_offset)
            window = add_gaps(window, extent(part))


def _opening_literals(part: Part) -> list[bytes]:
    """Return the literals that a part can start with, or none if it can start another way."""
    if isinstance(part, Literal):
        return [part.value]
    if not isinstance(part, Choice) or part.negated:
        return []

    literals = []
    for option in part.options:
        option_literals = _opening_literals(option[0]) if option else []
        if not option_literals:
            return []
        literals += option_literals
    return literals


def _clue_for(literal: bytes) -> bytes:
    """Return the part of a literal that is worth scanning for, which may be empty.

    Padding tells little, and would slow the scan of files that are full of it.
    """
    clue = literal.strip(b"\0")[-MAX_CLUE_BYTES:]
    return clue if len(clue) >= _MIN_CLUE_BYTES and len(set(clue)) > 1 else b""
