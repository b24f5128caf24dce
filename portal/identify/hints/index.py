"""Finds the entries whose magic, extensions or file names fit a file."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

from portal.identify.answers import TEXT, Answer, Hint
from portal.identify.binary import find_all
from portal.identify.byte_reader import ByteReader, DamagedData
from portal.identify.compiler import HEAD_BYTES, CompiledFormat
from portal.identify.doubts import is_near_miss
from portal.identify.hints.entries import HintEntry, Magic
from portal.identify.hints.ranking import Candidate, rank
from portal.identify.scanner import Literals, scanner_for
from portal.identify.shelf import Shelf
from portal.identify.text import text_encoding

_KEY_BYTES = 4
_RANKINGS_KEPT = 1024
_LEAST_BITS = 16
_LEAST_BITS_IN_TEXT = 40
"""Shorter magic counts only with the extension. Text often starts with a few given letters."""


class CompiledHints(NamedTuple):
    """All entries as they were at `cursor` in the change log, and their ids by what finds them.

    The large tables are shelves, so that a run loads only what its files need. `by_anchor` is by
    where a literal starts and ends, and then by its bytes. `by_window` has the literals with no
    fixed offset the other way round, and `scanner` is saved for those.
    """

    cursor: tuple[str, int]
    entries: Mapping[str, HintEntry]
    by_extension: Mapping[str, list[str]]
    by_file_name: Mapping[str, list[str]]
    by_anchor: dict[tuple[int, int], dict[bytes, list[str]]]
    by_window: dict[bytes, dict[tuple[int, int], list[str]]]
    ungated: list[str]
    scanner: bytes = b""

    @classmethod
    def of(cls, cursor: tuple[str, int], entries: Iterable[HintEntry]) -> "CompiledHints":
        by_id = {entry.id: entry for entry in entries}
        by_extension: dict[str, list[str]] = {}
        by_file_name: dict[str, list[str]] = {}
        for entry in by_id.values():
            for extension in entry.extensions:
                by_extension.setdefault(extension, []).append(entry.id)
            for name in entry.file_names:
                by_file_name.setdefault(name, []).append(entry.id)

        compiled = cls(
            cursor,
            entries=Shelf(by_id, box_size=2),
            by_extension=Shelf(by_extension, box_size=32),
            by_file_name=Shelf(by_file_name, box_size=32),
            by_anchor={},
            by_window={},
            ungated=[],
        )
        for entry in by_id.values():
            compiled._add_gates(entry)
        scanner = scanner_for(Literals(frozenset(compiled.by_window)))
        return compiled._replace(scanner=scanner.save() if scanner else b"")

    def _add_gates(self, entry: HintEntry) -> None:
        if not all(magic.gates for magic in entry.magic):
            self.ungated.append(entry.id)
        for literal, start, end in {gate for magic in entry.magic for gate in magic.gates}:
            if start == end:
                key = literal[:_KEY_BYTES]
                by_key = self.by_anchor.setdefault((start, start + len(key)), {})
                by_key.setdefault(key, []).append(entry.id)
            else:
                windows = self.by_window.setdefault(literal, {})
                windows.setdefault((start, end + len(literal)), []).append(entry.id)


class _Findings(NamedTuple):
    """All that a file's hints depend on. Many files of an accession have the same."""

    by_name: frozenset[str]
    by_extension: frozenset[str]
    magic: frozenset[tuple[str, Magic]]
    extension: str
    extension_counts: bool
    is_text: bool
    doubted_keys: frozenset[str]


class HintIndex:
    """Gives hints from a fixed set of entries. Threads may share one."""

    def __init__(self, compiled: CompiledHints) -> None:
        self.compiled = compiled
        self._scanner = scanner_for(Literals(frozenset(compiled.by_window)), compiled.scanner)
        self._ranked = lru_cache(_RANKINGS_KEPT)(self._rank)

    def hints(
        self,
        answer: Answer,
        reader: ByteReader,
        doubted: Sequence[CompiledFormat],
        hidden: Collection[str] = (),
    ) -> list[Hint]:
        """Return the hints for a file, which matched none of the signatures of the `doubted`."""
        head = reader.read(0, HEAD_BYTES)
        is_text = bool(text_encoding(head))
        file_name = answer.file_name.lower()
        by_name = frozenset(self.compiled.by_file_name.get(file_name, ())).difference(hidden)
        by_extension = frozenset(self._ids_by_extension(file_name)).difference(hidden)
        least_bits = _LEAST_BITS_IN_TEXT if is_text else _LEAST_BITS

        magic = set()
        for entry_id in set(self._ids_by_gate(head)).difference(hidden):
            strongest = _strongest_match(self.compiled.entries[entry_id], head, reader)
            is_named = entry_id in by_name or entry_id in by_extension
            if strongest and (is_named or strongest.bits >= least_bits):
                magic.add((entry_id, strongest))

        extension = answer.extension
        extension_counts = not (_is_text_by_name(answer) or is_near_miss(answer.doubt))
        doubted_keys = {key for item in doubted for key in (item.id, *item.media_types)}
        if doubted:
            doubted_keys.add(extension)  # a name such as "SVG"
        findings = _Findings(
            by_name,
            by_extension,
            frozenset(magic),
            extension,
            extension_counts,
            is_text,
            frozenset(doubted_keys),
        )
        return list(self._ranked(findings))

    def _rank(self, findings: _Findings) -> list[Hint]:
        magic = dict(findings.magic)
        entry_ids = findings.by_name.union(magic)
        if findings.extension_counts:
            entry_ids |= findings.by_extension

        candidates = []
        for entry_id in sorted(entry_ids):
            entry = self.compiled.entries[entry_id]
            fits_name = entry_id in findings.by_name
            fits_extension = entry_id in findings.by_extension
            if entry_id in magic:
                candidates.append(Candidate(entry, fits_extension, fits_name, magic[entry_id]))
            else:
                is_unlike = entry.needs_magic or (entry.is_text and not findings.is_text)
                candidates.append(Candidate(entry, fits_extension, fits_name, None, is_unlike))
        return rank(candidates, findings.extension, findings.doubted_keys, is_text=findings.is_text)

    def _ids_by_extension(self, file_name: str) -> Sequence[str]:
        """Return the entries with a name's longest known extension: "tar.gz" before "gz"."""
        ending = file_name[1:]
        while "." in ending:
            ending = ending.partition(".")[2]
            if ids := self.compiled.by_extension.get(ending):
                return ids
        return ()

    def _ids_by_gate(self, head: bytes) -> Iterator[str]:
        yield from self.compiled.ungated
        for (start, end), by_key in self.compiled.by_anchor.items():
            if ids := by_key.get(head[start:end]):
                yield from ids
        literals: Iterable[bytes] = self.compiled.by_window
        if self._scanner:
            literals = self._scanner.find_literals(ByteReader.of_bytes(head))
        for literal in literals:
            for (start, end), ids in self.compiled.by_window[literal].items():
                if head.find(literal, start, end) >= 0:
                    yield from ids


def _is_text_by_name(answer: Answer) -> bool:
    """Tell whether a file is text that is named as such. Countless formats are named .txt too."""
    return any(match.method == TEXT and match.fits_extension for match in answer.matches)


def _strongest_match(entry: HintEntry, head: bytes, reader: ByteReader) -> Magic | None:
    matching = []
    for magic in entry.magic:
        if _passes_a_gate(magic, head):
            with suppress(DamagedData):  # a search that gives up costs only a hint
                if find_all(magic.patterns, reader):
                    matching.append(magic)
    return max(matching, key=lambda magic: (magic.priority, magic.bits), default=None)


def _passes_a_gate(magic: Magic, head: bytes) -> bool:
    # A loop, because `any` with a generator costs twice as much.
    for literal, start, end in magic.gates:
        if head.find(literal, start, end + len(literal)) >= 0:
            return True
    return not magic.gates
