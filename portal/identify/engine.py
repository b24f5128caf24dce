"""From a file's bytes and name to its formats."""

import hashlib
import os
import stat
from collections.abc import Iterable, Sequence
from typing import BinaryIO

from portal.identify import text
from portal.identify.answers import CONTAINER, EXTENSION, SIGNATURE, TEXT, Answer, Evidence, Match
from portal.identify.binary import BinaryIndex
from portal.identify.byte_reader import ByteReader
from portal.identify.compiler import CompiledFormat
from portal.identify.containers import READERS, TRIGGERS, ContainerIndex
from portal.identify.scanner import scanner_for
from portal.model.messages import N_, Message

HASHES = ("md5", "sha1", "sha256", "sha512")
PLAIN_TEXT = "pronom:x-fmt-111"


class Identifier:
    """Identifies files by a fixed set of formats. Threads may share one.

    `scanner` is a saved one, which spares compiling it.
    `portable` leaves Hyperscan unused even where it is installed.
    """

    def __init__(
        self, formats: Iterable[CompiledFormat], scanner: bytes = b"", *, portable: bool = False
    ) -> None:
        self.formats = {one.id: one for one in formats}
        self._binary = BinaryIndex(
            self.formats.values(), None if portable else scanner_for(self.formats.values(), scanner)
        )
        self._containers = {kind: ContainerIndex(kind, self.formats.values()) for kind in READERS}
        self._guesses: dict[str, list[CompiledFormat]] = {}
        for _, one in sorted(self.formats.items()):
            for extension in set(one.extensions) if one.is_guessed else ():
                self._guesses.setdefault(extension, []).append(one)

    def identify_path(self, path: str | os.PathLike[str], hashes: Sequence[str] = ()) -> Answer:
        """Never raises for a fault of the file: the answer's `errors` name it."""
        answer = Answer(os.fspath(path))
        try:
            status = os.stat(path)  # noqa: PTH116 - a Path would cost as much as the matching
            answer.modified = status.st_mtime
            if not stat.S_ISREG(status.st_mode):
                return unread(answer, Message(N_("This is not an ordinary file.")))
            answer.size = status.st_size
            with open(path, "rb") as file:  # noqa: PTH123
                return self._identify(answer, ByteReader.of_file(file), hashes)
        except (OSError, ValueError) as error:
            return unreadable(answer, error)

    def identify_file(self, file: BinaryIO, name: str = "", hashes: Sequence[str] = ()) -> Answer:
        """`file` must be able to seek."""
        return self.identify_source(ByteReader.of_file(file), name, hashes)

    def identify_bytes(self, data: bytes, name: str = "", hashes: Sequence[str] = ()) -> Answer:
        return self.identify_source(ByteReader.of_bytes(data), name, hashes)

    def identify_source(
        self, source: ByteReader, name: str = "", hashes: Sequence[str] = ()
    ) -> Answer:
        return self._identify(Answer(name), source, hashes)

    def _identify(self, answer: Answer, source: ByteReader, hashes: Sequence[str]) -> Answer:
        answer.size, extension = source.size, answer.extension
        if not source.size:
            answer.add_error(Message(N_("The file is empty.")))
        found = [
            _match(one, SIGNATURE, extension, signature.number, signature.name, [Evidence("", at)])
            for one, signature, at in self._binary.matches(source, answer.add_error)
        ]
        if kind := next((TRIGGERS[one.puid] for one in found if one.puid in TRIGGERS), None):
            inside = self._containers[kind].matches(source, answer.add_error)
            within = [
                _match(one, CONTAINER, extension, s.number, s.name, e) for one, s, e in inside
            ]
        else:
            within = []
        self._apply_priorities(within or found)
        answer.matches = [one for one in within or found if not one.lost_to]
        for outer in found if within else ():
            outer.lost_to = [one.puid for one in answer.matches or within]
            outer.lost_to_container = True
        answer.lost = [one for one in within + found if one.lost_to]
        answer.matches = answer.matches or self._without_signature(source, extension)
        if hashes:
            answer.hashes = _digests(source, hashes)
        return answer

    def _apply_priorities(self, matches: list[Match]) -> None:
        """Direct priorities only, as in DROID: a match that has lost still beats those under it."""
        for match in matches if len(matches) > 1 else ():
            under = self.formats[match.id].under
            match.lost_to = [
                other.puid
                for other in matches
                if other is not match
                and (other.id in under or match.id in self.formats[other.id].over)
            ]

    def _without_signature(self, source: ByteReader, extension: str) -> list[Match]:
        guesses, plain = self._guesses.get(extension, []), self.formats.get(PLAIN_TEXT)
        may_be_text = not guesses or plain in guesses
        if plain and may_be_text and (encoding := text.text_encoding(source.read(0, text.SAMPLE))):
            match = _match(plain, TEXT, extension)
            match.encoding = encoding
            return [match]
        return [_match(one, EXTENSION, extension) for one in guesses]


def _match(
    one: CompiledFormat,
    method: str,
    extension: str,
    number: int = 0,
    name: str = "",
    evidence: list[Evidence] | None = None,
) -> Match:
    fits = extension in one.extensions
    return Match(
        one.id, one.puid, one.name, one.version, one.media_types, one.genres, method,
        fits, bool(one.extensions) and not fits,
        number, len(one.contained or one.signatures), name, evidence or [],
    )  # fmt: skip


def _digests(source: ByteReader, names: Sequence[str]) -> dict[str, str]:
    digests = {name: hashlib.new(name, usedforsecurity=False) for name in names}
    for block in source.blocks():
        for digest in digests.values():
            digest.update(block)
    return {name: digest.hexdigest() for name, digest in digests.items()}


def unread(answer: Answer, why: Message) -> Answer:
    answer.errors, answer.was_read = [why], False
    return answer


def unreadable(answer: Answer, error: Exception) -> Answer:
    cause = getattr(error, "strerror", None) or str(error)
    return unread(answer, Message(N_("This cannot be read: %(cause)s."), {"cause": cause}))
