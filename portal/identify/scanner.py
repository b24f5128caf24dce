"""Finds the literals that can lie anywhere in a file, in one pass with Hyperscan."""

import pickle
import threading
from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple

from portal.identify.byte_reader import ByteReader
from portal.identify.compiler import HEAD_BYTES, MAX_CLUE_BYTES

try:
    import hyperscan
except ImportError:
    IS_AVAILABLE = False
else:
    IS_AVAILABLE = True


class Literals(NamedTuple):
    """The literals to look for in a file's head, and those of them to look for `beyond` it too."""

    in_head: frozenset[bytes]
    beyond: frozenset[bytes] = frozenset()

    def missed_by(self, scanned: "Literals") -> frozenset[bytes]:
        """Return those that a scan for other literals does not look for wherever they matter."""
        return (self.in_head - scanned.in_head) | (self.beyond - scanned.beyond)


class Scanner:
    """Finds which of a fixed set of literals are in a file. Threads may share a scanner.

    `saved` is what an earlier scanner's `save` returned. It is used if the literals are the same.
    """

    def __init__(self, literals: Literals, saved: bytes = b"") -> None:
        self.literals = literals
        saved_head, saved_beyond = pickle.loads(saved) if saved else (None, None)
        self._head = _Database(literals.in_head, saved_head)
        # Fewer literals are found more quickly, which counts in a large file.
        self._beyond = _Database(literals.beyond, saved_beyond) if literals.beyond else None

    def save(self) -> bytes:
        return pickle.dumps((self._head.save(), self._beyond and self._beyond.save()))

    def find_literals(self, reader: ByteReader) -> set[bytes]:
        found: set[bytes] = set()
        self._head.scan(reader.read(0, HEAD_BYTES + MAX_CLUE_BYTES), found)
        if self._beyond and reader.size > HEAD_BYTES + MAX_CLUE_BYTES:
            for block in reader.blocks(overlap=MAX_CLUE_BYTES):
                self._beyond.scan(block, found)
        return found


class _Database:
    """Some literals, compiled by Hyperscan."""

    def __init__(self, literals: Iterable[bytes], saved: tuple[list[bytes], bytes] | None) -> None:
        self._literals = sorted(literals)
        self._thread_local = threading.local()
        self._database = self._load(saved) or self._compile()

    def _load(self, saved: tuple[list[bytes], bytes] | None) -> "hyperscan.Database | None":
        with suppress(hyperscan.error):
            if saved and saved[0] == self._literals:
                database = hyperscan.loadb(saved[1], hyperscan.HS_MODE_BLOCK)
                # This fails if the database was compiled for another processor.
                self._thread_local.scratch = hyperscan.Scratch(database)
                return database
        return None

    def _compile(self) -> "hyperscan.Database":
        expressions = [_escape(literal) for literal in self._literals]
        database = hyperscan.Database(mode=hyperscan.HS_MODE_BLOCK)
        database.compile(
            expressions, list(range(len(expressions))), flags=hyperscan.HS_FLAG_SINGLEMATCH
        )
        return database

    def save(self) -> tuple[list[bytes], bytes]:
        return self._literals, hyperscan.dumpb(self._database)

    def scan(self, data: bytes, found: set[bytes]) -> None:
        """Add the literals that are in the data to `found`."""
        literals = self._literals

        def on_match(index: int, _start: int, _end: int, _flags: int, _context: object) -> None:
            found.add(literals[index])

        if not hasattr(self._thread_local, "scratch"):
            self._thread_local.scratch = hyperscan.Scratch(self._database)
        self._database.scan(data, on_match, scratch=self._thread_local.scratch)


def _escape(literal: bytes) -> bytes:
    return b"".join(b"\\x%02x" % byte for byte in literal)


def scanner_for(literals: Literals, saved: bytes = b"") -> Scanner | None:
    """Make a scanner for these literals.

    Return None if there are none, or if Hyperscan is missing or does not run on this processor.
    """
    if not (IS_AVAILABLE and literals.in_head):
        return None
    try:
        return Scanner(literals, saved)
    except hyperscan.error:
        return None
