"""Finds the literals that can lie anywhere in a file, in one pass with Hyperscan."""

import pickle
import threading
from collections.abc import Iterable, Set
from contextlib import suppress

from portal.identify.byte_reader import ByteReader
from portal.identify.compiler import MAX_CLUE_BYTES

try:
    import hyperscan
except ImportError:
    IS_AVAILABLE = False
else:
    IS_AVAILABLE = True


class Scanner:
    """Finds which of a fixed set of literals are in a file. Threads may share a scanner.

    `saved` is what an earlier scanner's `save` returned. It is used if the literals are the same.
    """

    def __init__(self, literals: Iterable[bytes], saved: bytes = b"") -> None:
        self.literals = frozenset(literals)
        self._literals = sorted(self.literals)
        self._thread_local = threading.local()
        self._database = self._load_database(saved) or self._compile_database()

    def _load_database(self, saved: bytes) -> "hyperscan.Database | None":
        literals, database_bytes = pickle.loads(saved) if saved else (None, b"")
        with suppress(hyperscan.error):
            if literals == self._literals:
                database = hyperscan.loadb(database_bytes, hyperscan.HS_MODE_BLOCK)
                # This fails if the database was compiled for another processor.
                self._thread_local.scratch = hyperscan.Scratch(database)
                return database
        return None

    def _compile_database(self) -> "hyperscan.Database":
        expressions = [_escape(literal) for literal in self._literals]
        database = hyperscan.Database(mode=hyperscan.HS_MODE_BLOCK)
        database.compile(
            expressions, list(range(len(expressions))), flags=hyperscan.HS_FLAG_SINGLEMATCH
        )
        return database

    def save(self) -> bytes:
        """Serialise the compiled database, with the literals that it is for."""
        return pickle.dumps((self._literals, hyperscan.dumpb(self._database)))

    def find_literals(self, reader: ByteReader) -> set[bytes]:
        literals_in_file: set[bytes] = set()

        def on_match(index: int, _start: int, _end: int, _flags: int, _context: object) -> None:
            literals_in_file.add(self._literals[index])

        if not hasattr(self._thread_local, "scratch"):
            self._thread_local.scratch = hyperscan.Scratch(self._database)
        for block in reader.blocks(overlap=MAX_CLUE_BYTES):
            self._database.scan(block, on_match, scratch=self._thread_local.scratch)
        return literals_in_file


def _escape(literal: bytes) -> bytes:
    return b"".join(b"\\x%02x" % byte for byte in literal)


def scanner_for(literals: Set[bytes], saved: bytes = b"") -> Scanner | None:
    """Make a scanner for these literals.

    Return None if there are none, or if Hyperscan is missing or does not run on this processor.
    """
    if not (IS_AVAILABLE and literals):
        return None
    try:
        return Scanner(literals, saved)
    except hyperscan.error:
        return None
