"""Matches a file against all binary signatures.

Most signatures are ruled out cheaply, by looking up the file's first bytes and by one scan for
literals. Only the rest are searched for in full.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Set

from portal.identify.byte_reader import ByteReader, DamagedData
from portal.identify.compiler import HEAD_BYTES, CompiledFormat, CompiledSignature, EarlyLiteral
from portal.identify.pattern_search import Span, find
from portal.identify.patterns import Pattern
from portal.identify.scanner import Literals
from portal.model.messages import Message

_NO_CLUES: frozenset[bytes] = frozenset()
"""Shared by most signatures, so that it is unpickled only once."""


class BinaryIndex:
    """The binary signatures of all formats, indexed by their anchors and keys.

    A signature is known here by its rank in the order of formats' ids and signatures' numbers.
    `literals` are the clues and keys that a scan should look for, and where.
    """

    def __init__(self, formats: Iterable[CompiledFormat]) -> None:
        # By rank: the format's id and the index among its signatures, and what rules each out.
        self._places: list[tuple[str, int]] = []
        self._clues: list[frozenset[bytes]] = []
        self._early_literals: list[tuple[EarlyLiteral, ...]] = []
        # By the anchor's offset, then by its first byte, by where it ends, and by all its bytes.
        self._by_anchor: dict[int, dict[int, dict[int, dict[bytes, list[int]]]]] = {}
        self._by_key: dict[bytes, list[int]] = {}
        self._unindexed: list[int] = []
        late_literals: set[bytes] = set()
        for format_ in sorted(formats, key=lambda format_: format_.id):
            for index, signature in enumerate(format_.signatures):
                self._add(signature, rank=len(self._places))
                self._places.append((format_.id, index))
                late_literals |= signature.late_literals

        self._by_anchor = dict(sorted(self._by_anchor.items()))
        all_literals = frozenset(self._by_key).union(*self._clues)
        self.literals = Literals(all_literals, frozenset(late_literals))

    def _add(self, signature: CompiledSignature, rank: int) -> None:
        self._clues.append(signature.clues or _NO_CLUES)
        self._early_literals.append(_beyond_anchor(signature))
        for offset, literal in signature.anchors:
            by_end = self._by_anchor.setdefault(offset, {}).setdefault(literal[0], {})
            by_end.setdefault(offset + len(literal), {}).setdefault(literal, []).append(rank)
        for key in signature.keys:
            self._by_key.setdefault(key, []).append(rank)
        if not (signature.anchors or signature.keys):
            self._unindexed.append(rank)

    def matches(
        self,
        formats: Mapping[str, CompiledFormat],
        reader: ByteReader,
        literals: Set[bytes],
        report_error: Callable[[Message], None],
    ) -> Iterator[tuple[CompiledFormat, CompiledSignature, list[Span]]]:
        """Yield each format that matches, with its first signature that does and where.

        `literals` must have all those that a scan would find in the file, and may have more.
        """
        last_matched_id = None
        for rank in self._shortlist(reader.read(0, HEAD_BYTES), literals):
            format_id, index = self._places[rank]
            if format_id == last_matched_id:
                continue
            format_ = formats[format_id]
            signature = format_.signatures[index]
            try:
                spans = find_all(signature.patterns, reader)
            except DamagedData as error:
                report_error(error.message)
                continue
            if spans:
                last_matched_id = format_id
                yield format_, signature, spans

    def _shortlist(self, head: bytes, literals: Set[bytes]) -> list[int]:
        """Return the ranks of the signatures that the cheap tests do not rule out, in order."""
        candidates = self._anchored_candidates(head) + self._unindexed
        for literal in literals:
            if literal in self._by_key:
                candidates += self._by_key[literal]

        shortlist = set()
        clues = self._clues
        early_literals = self._early_literals
        for rank in candidates:
            if clues[rank] <= literals:
                for literal, start, end in early_literals[rank]:
                    if head.find(literal, start, end) < 0:
                        break
                else:
                    shortlist.add(rank)
        return sorted(shortlist)

    def _anchored_candidates(self, head: bytes) -> list[int]:
        candidates: list[int] = []
        size = len(head)
        for offset, by_first_byte in self._by_anchor.items():
            if offset >= size:
                break
            if head[offset] in by_first_byte:
                for end, by_literal in by_first_byte[head[offset]].items():
                    if ranks := by_literal.get(head[offset:end]):
                        candidates += ranks
        return candidates


def _beyond_anchor(signature: CompiledSignature) -> tuple[EarlyLiteral, ...]:
    """Return the early literals, less the one that looking up the anchor has found already."""
    if len(signature.anchors) != 1:
        return signature.early_literals
    ((offset, literal),) = signature.anchors
    anchor = (literal, offset, offset + len(literal))
    return tuple(item for item in signature.early_literals if item != anchor)


def find_all(patterns: Sequence[Pattern], reader: ByteReader) -> list[Span] | None:
    """Return where all these patterns lie, or None if any is missing."""
    spans: list[Span] = []
    for pattern in patterns:
        pattern_spans = find(pattern, reader)
        if pattern_spans is None:
            return None
        spans += pattern_spans
    spans.sort()
    return spans
