"""Matching a file against all binary signatures: look up, scan once, verify the survivors."""

from collections.abc import Callable, Iterable, Iterator, Sequence

from portal.identify.byte_reader import ByteReader, DamagedData
from portal.identify.compiler import HEAD, CompiledFormat, CompiledSignature
from portal.identify.pattern_search import Span, find
from portal.identify.patterns import Pattern
from portal.identify.scanner import Scanner
from portal.model.messages import Message

_Candidate = tuple[CompiledFormat, CompiledSignature]


class BinaryIndex:
    """With no scanner, every signature that is not anchored has to be verified."""

    def __init__(self, formats: Iterable[CompiledFormat], scanner: Scanner | None) -> None:
        anchored: dict[int, dict[int, dict[bytes, list[_Candidate]]]] = {}
        self._by_key: dict[bytes, list[_Candidate]] = {}
        self._always: list[_Candidate] = []
        for candidate in ((one, signature) for one in formats for signature in one.signatures):
            signature = candidate[1]
            for offset, literal in signature.anchors:
                table = anchored.setdefault(offset, {}).setdefault(literal[0], {})
                table.setdefault(literal, []).append(candidate)
            for key in signature.keys:
                self._by_key.setdefault(key, []).append(candidate)
            if not (signature.anchors or signature.keys):
                self._always.append(candidate)
        self._anchored = sorted(anchored.items())
        self._scanner = scanner

    def matches(
        self, source: ByteReader, report: Callable[[Message], None]
    ) -> Iterator[tuple[CompiledFormat, CompiledSignature, list[Span]]]:
        """For each format that matches, one signature that does."""
        head = source.read(0, HEAD)
        candidates = self._anchored_in(head) + self._always
        present = None
        if self._scanner and (self._by_key or any(one.clues for _, one in candidates)):
            present = self._scanner.present_in(source)
        for key in (
            self._by_key.keys() if present is None else sorted(present & self._by_key.keys())
        ):
            candidates += self._by_key[key]
        survivors = {
            (one.id, signature.number): (one, signature)
            for one, signature in candidates
            if (present is None or signature.clues <= present) and _has_early(head, signature)
        }
        matched = None
        for _, (one, signature) in sorted(survivors.items()):
            try:
                if one is not matched and (spans := find_all(signature.patterns, source)):
                    matched = one
                    yield one, signature, spans
            except DamagedData as error:
                report(error.message)

    def _anchored_in(self, head: bytes) -> list[_Candidate]:
        found: list[_Candidate] = []
        size = len(head)
        for offset, table in self._anchored:
            if offset >= size:
                break
            if literals := table.get(head[offset]):
                for literal in literals:
                    if head.startswith(literal, offset):
                        found += literals[literal]
        return found


def _has_early(head: bytes, signature: CompiledSignature) -> bool:
    for literal, start, end in signature.early:  # noqa: SIM110 - a generator costs twice as much
        if head.find(literal, start, end) < 0:
            return False
    return True


def find_all(patterns: Sequence[Pattern], source: ByteReader) -> list[Span] | None:
    """Where all these patterns lie, or None if one is missing."""
    spans: list[Span] = []
    for pattern in patterns:
        if (found := find(pattern, source)) is None:
            return None
        spans += found
    return sorted(spans)
