"""Matches a file against all binary signatures.

Most signatures are ruled out cheaply, by looking up the file's first bytes and by one scan for
literals. Only the rest are searched for in full.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence

from portal.identify.byte_reader import ByteReader, DamagedData
from portal.identify.compiler import HEAD_BYTES, CompiledFormat, CompiledSignature
from portal.identify.pattern_search import Span, find
from portal.identify.patterns import Pattern
from portal.identify.scanner import Scanner
from portal.model.messages import Message

_Candidate = tuple[CompiledFormat, CompiledSignature]


class BinaryIndex:
    """The binary signatures of all formats, indexed by their anchors and keys.

    With no scanner, every signature that has no anchor must be searched for in full. A literal
    that the scanner was not made for rules nothing out.
    """

    def __init__(self, formats: Iterable[CompiledFormat], scanner: Scanner | None) -> None:
        # By the anchor's offset, then by its first byte, and then by all its bytes.
        by_anchor: dict[int, dict[int, dict[bytes, list[_Candidate]]]] = {}
        self._by_key: dict[bytes, list[_Candidate]] = {}
        self._unindexed: list[_Candidate] = []
        literals: set[bytes] = set()
        for format_ in formats:
            for signature in format_.signatures:
                candidate = (format_, signature)
                literals.update(signature.clues, signature.keys)
                for offset, literal in signature.anchors:
                    by_literal = by_anchor.setdefault(offset, {}).setdefault(literal[0], {})
                    by_literal.setdefault(literal, []).append(candidate)
                for key in signature.keys:
                    self._by_key.setdefault(key, []).append(candidate)
                if not (signature.anchors or signature.keys):
                    self._unindexed.append(candidate)

        self._by_anchor = sorted(by_anchor.items())
        self._scanner = scanner
        self._unscanned_literals = literals - scanner.literals if scanner else set()

    def matches(
        self, reader: ByteReader, report_error: Callable[[Message], None]
    ) -> Iterator[tuple[CompiledFormat, CompiledSignature, list[Span]]]:
        """Yield each format that matches, with its first signature that does and where."""
        last_matched_format = None
        for format_, signature in self._shortlist(reader):
            if format_ is last_matched_format:
                continue
            try:
                spans = find_all(signature.patterns, reader)
            except DamagedData as error:
                report_error(error.message)
                continue
            if spans:
                last_matched_format = format_
                yield format_, signature, spans

    def _shortlist(self, reader: ByteReader) -> list[_Candidate]:
        """Return the signatures that the cheap tests do not rule out, by format and number."""
        head = reader.read(0, HEAD_BYTES)
        candidates = self._anchored_candidates(head) + self._unindexed

        literals_in_file = None
        keys: Iterable[bytes] = self._by_key
        needs_scan = self._by_key or any(signature.clues for _, signature in candidates)
        if self._scanner and needs_scan:
            literals_in_file = self._scanner.find_literals(reader)
            literals_in_file |= self._unscanned_literals
            keys = sorted(literals_in_file & self._by_key.keys())
        for key in keys:
            candidates += self._by_key[key]

        shortlist = {}
        for candidate in candidates:
            format_, signature = candidate
            has_clues = literals_in_file is None or signature.clues <= literals_in_file
            if has_clues and _has_early_literals(head, signature):
                shortlist[format_.id, signature.number] = candidate
        return [candidate for _, candidate in sorted(shortlist.items())]

    def _anchored_candidates(self, head: bytes) -> list[_Candidate]:
        candidates: list[_Candidate] = []
        size = len(head)
        for offset, by_first_byte in self._by_anchor:
            if offset >= size:
                break
            if by_literal := by_first_byte.get(head[offset]):
                for literal in by_literal:
                    if head.startswith(literal, offset):
                        candidates += by_literal[literal]
        return candidates


def _has_early_literals(head: bytes, signature: CompiledSignature) -> bool:
    # A loop, because `all` with a generator costs twice as much.
    for literal, start, end in signature.early_literals:
        if head.find(literal, start, end) < 0:
            return False
    return True


def find_all(patterns: Sequence[Pattern], reader: ByteReader) -> list[Span] | None:
    """Return where all these patterns lie, or None if any is missing."""
    spans: list[Span] = []
    for pattern in patterns:
        pattern_spans = find(pattern, reader)
        if pattern_spans is None:
            return None
        spans += pattern_spans
    return sorted(spans)
