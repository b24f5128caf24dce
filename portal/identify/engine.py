"""Identifies a file: by binary signatures, then its container, then as text or by extension."""

import copy
import os
import stat
from collections.abc import Callable, Iterable, Sequence, Set
from typing import BinaryIO

from portal.identify import text
from portal.identify.answers import (
    CONTAINER,
    EXTENSION,
    SIGNATURE,
    TEXT,
    Answer,
    Evidence,
    Hint,
    Match,
    extension_of,
)
from portal.identify.byte_reader import BLOCK, ByteReader
from portal.identify.compiler import CompiledContainerSignature, CompiledFormat, CompiledSignature
from portal.identify.containers import TRIGGERS, ContainerIndex
from portal.identify.doubts import Doubts
from portal.identify.format_index import FormatIndex
from portal.identify.scanner import Scanner, scanner_for
from portal.model.messages import N_, Message

HASHES = ("md5", "sha1", "sha256", "sha512")
PLAIN_TEXT_ID = "pronom:x-fmt-111"
_READ_BYTES = os.O_RDONLY | getattr(os, "O_BINARY", 0)

Hinter = Callable[[Answer, ByteReader, Sequence[CompiledFormat]], list[Hint]]
"""Gives the hints for a file. If that is doubtful, it is told the formats that the file is not."""


class Identifier:
    """Identifies files by a fixed set of formats. Threads may share one.

    `scanner` is a saved scanner, which need not be compiled again, or another identifier's.
    `portable` leaves Hyperscan unused even where it is installed.
    """

    def __init__(
        self,
        formats: Iterable[CompiledFormat] | FormatIndex,
        scanner: bytes | Scanner = b"",
        *,
        portable: bool = False,
    ) -> None:
        self._index = formats if isinstance(formats, FormatIndex) else FormatIndex.of(formats)
        self.formats = self._index.formats

        literals = self._index.binary.literals
        self._scanner: Scanner | None = None
        if isinstance(scanner, Scanner):
            self._scanner = scanner
        elif not portable:
            self._scanner = scanner_for(literals, scanner)
        # A literal that is not scanned for rules nothing out.
        self._unscanned_literals = literals.in_head
        if self._scanner:
            self._unscanned_literals = literals.missed_by(self._scanner.literals)

        self._hinter: Hinter | None = None
        self._doubts = Doubts(self._index)

    def with_formats(self, formats: Iterable[CompiledFormat]) -> "Identifier":
        """Return an identifier for a slightly different set of formats. No scanner is compiled."""
        return Identifier(formats, self._scanner or b"", portable=self._scanner is None)

    def with_hints(self, hinter: Hinter | None) -> "Identifier":
        """Return an identifier that asks `hinter` about each file that no signature identifies."""
        identifier = copy.copy(self)
        identifier._hinter = hinter
        return identifier

    def identify_path(self, path: str | os.PathLike[str], hashes: Sequence[str] = ()) -> Answer:
        """Identify the file at a path. A fault of the file is in the answer, and is not raised."""
        answer = Answer(os.fspath(path))
        try:
            status = os.stat(path)  # noqa: PTH116 - a Path would cost as much as the matching
            answer.modified = status.st_mtime
            if not stat.S_ISREG(status.st_mode):
                return mark_unread(answer, Message(N_("This is not an ordinary file.")))
            answer.size = status.st_size
            if (data := _read_if_small(path, status.st_size)) is not None:
                return self.fill_answer(answer, ByteReader.of_bytes(data), hashes)
            with open(path, "rb") as file:  # noqa: PTH123
                return self.fill_answer(answer, ByteReader.of_file(file), hashes)
        except (OSError, ValueError) as error:
            return mark_unreadable(answer, error)

    def identify_file(self, file: BinaryIO, name: str = "", hashes: Sequence[str] = ()) -> Answer:
        """Identify an open file, which must be able to seek. `name` gives its extension."""
        return self.identify_source(ByteReader.of_file(file), name, hashes)

    def identify_bytes(self, data: bytes, name: str = "", hashes: Sequence[str] = ()) -> Answer:
        """Identify a file that is in memory. `name` gives its extension."""
        return self.identify_source(ByteReader.of_bytes(data), name, hashes)

    def identify_source(
        self, reader: ByteReader, name: str = "", hashes: Sequence[str] = ()
    ) -> Answer:
        """Identify the bytes of a reader. `name` gives their extension."""
        return self.fill_answer(Answer(name), reader, hashes)

    def fill_answer(self, answer: Answer, reader: ByteReader, hashes: Sequence[str]) -> Answer:
        """Identify the bytes of a reader, in an answer that so far only names their file."""
        answer.size = reader.size
        file_name = answer.file_name
        extension = extension_of(file_name)
        if not reader.size:
            answer.add_error(Message(N_("The file is empty.")))

        matches = self.match_signatures(reader, answer.add_error, extension, file_name)
        winners = [match for match in matches if not match.lost_to]
        answer.matches = winners or self._match_without_signature(reader, extension)
        answer.lost = [match for match in matches if match.lost_to]
        # After an error, a signature may have gone untried.
        if not (matches or answer.errors):
            answer.doubt = self._doubts.about(reader, extension)
            for match in answer.matches:
                match.is_in_doubt = answer.doubt is not None
        if self._hinter and not winners and reader.size:
            doubted = self._doubts.formats_with(extension) if answer.doubt else ()
            answer.hints = self._hinter(answer, reader, doubted)
        if hashes:
            answer.hashes = _compute_hashes(reader, hashes)
        return answer

    def match_signatures(
        self,
        reader: ByteReader,
        report_error: Callable[[Message], None],
        extension: str = "",
        file_name: str = "",
    ) -> list[Match]:
        """Return every format whose signature matches. Those that lose have a `lost_to`."""
        literals: Set[bytes] = self._unscanned_literals
        if self._scanner:
            scanned = self._scanner.find_literals(reader)
            literals = scanned | literals if literals else scanned
        found = self._index.binary.matches(self.formats, reader, literals, report_error)
        binary_matches = [
            _make_match(format_, SIGNATURE, extension, signature, [Evidence("", spans)])
            for format_, signature, spans in found
        ]
        container_matches = []
        if index := self._container_index_for(binary_matches):
            found_inside = index.matches(self.formats, reader, report_error, file_name)
            container_matches = [
                _make_match(format_, CONTAINER, extension, signature, evidence)
                for format_, signature, evidence in found_inside
            ]

        # What is inside a container says more than its outer bytes do.
        self._apply_priorities(container_matches or binary_matches)
        if container_matches:
            winners = [match for match in container_matches if not match.lost_to]
            for match in binary_matches:
                match.lost_to = [winner.puid for winner in winners or container_matches]
                match.lost_to_container = True
        return container_matches + binary_matches

    def _container_index_for(self, binary_matches: list[Match]) -> ContainerIndex | None:
        for match in binary_matches:
            if match.puid in TRIGGERS:
                return self._index.containers[TRIGGERS[match.puid]]
        return None

    def _apply_priorities(self, matches: list[Match]) -> None:
        """Note in each match which of the others have priority over it.

        As in DROID, only direct priorities count, and a match that has lost still beats others.
        """
        if len(matches) < 2:
            return
        for match in matches:
            outranked_by = self.formats[match.id].outranked_by
            match.lost_to = [
                other.puid
                for other in matches
                if other is not match
                and (other.id in outranked_by or match.id in self.formats[other.id].outranks)
            ]

    def _match_without_signature(self, reader: ByteReader, extension: str) -> list[Match]:
        """Match a file as plain text if its extension allows that, and otherwise by extension."""
        guesses = {
            format_.id: format_
            for format_ in self._index.with_extension(extension)
            if format_.is_guessed_from_extension
        }
        plain_text = self.formats.get(PLAIN_TEXT_ID)
        if plain_text and (not guesses or PLAIN_TEXT_ID in guesses):
            encoding = text.text_encoding(reader.read(0, text.SAMPLE_BYTES))
            if encoding:
                match = _make_match(plain_text, TEXT, extension)
                match.encoding = encoding
                return [match]
        return [
            _make_match(format_, EXTENSION, extension) for _, format_ in sorted(guesses.items())
        ]


def _read_if_small(path: str | os.PathLike[str], size: int) -> bytes | None:
    """Read a file of one block in one call. Return None if it is larger, or not of this size."""
    if not 0 < size <= BLOCK:
        return None
    descriptor = os.open(path, _READ_BYTES)
    try:
        data = os.read(descriptor, size + 1)
    finally:
        os.close(descriptor)
    return data if len(data) == size else None


def _make_match(
    format_: CompiledFormat,
    method: str,
    extension: str,
    signature: CompiledSignature | CompiledContainerSignature | None = None,
    evidence: list[Evidence] | None = None,
) -> Match:
    fits_extension = extension in format_.extensions
    is_mismatch = bool(format_.extensions) and not fits_extension
    signature_number = signature.number if signature else 0
    signature_count = len(format_.container_signatures or format_.signatures)
    signature_name = signature.name if signature else ""
    return Match(
        format_.id,
        format_.puid,
        format_.name,
        format_.version,
        format_.media_types,
        format_.genres,
        method,
        fits_extension,
        is_mismatch,
        signature_number,
        signature_count,
        signature_name,
        evidence or [],
    )


def _compute_hashes(reader: ByteReader, algorithms: Sequence[str]) -> dict[str, str]:
    import hashlib  # slow to import, and seldom needed

    hashers = {name: hashlib.new(name, usedforsecurity=False) for name in algorithms}
    for block in reader.blocks():
        for hasher in hashers.values():
            hasher.update(block)
    return {name: hasher.hexdigest() for name, hasher in hashers.items()}


def mark_unread(answer: Answer, reason: Message) -> Answer:
    """Note in an answer that its file was not read. The reason replaces any earlier errors."""
    answer.errors = [reason]
    answer.was_read = False
    return answer


def mark_unreadable(answer: Answer, error: Exception) -> Answer:
    """Note in an answer that an error kept its file from being read."""
    cause = getattr(error, "strerror", None) or str(error)
    return mark_unread(answer, Message(N_("This cannot be read: %(cause)s."), {"cause": cause}))
