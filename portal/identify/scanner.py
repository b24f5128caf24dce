"""One vectorised pass over a file, for the literals that can lie anywhere in it."""

import hashlib
import threading
from collections.abc import Iterable
from contextlib import suppress

from portal.identify.byte_reader import ByteReader
from portal.identify.compiler import LONGEST_CLUE, CompiledFormat

try:
    import hyperscan
except ImportError:
    IS_AVAILABLE = False
else:
    IS_AVAILABLE = True


class Scanner:
    """`saved` is what an earlier scanner's `save` gave. It is used if the literals are the same."""

    def __init__(self, literals: Iterable[bytes], saved: bytes = b"") -> None:
        self._literals = sorted(literals)
        self._threads = threading.local()
        self._digest = hashlib.sha256(repr(self._literals).encode()).digest()
        self._database = self._loaded(saved) or self._compiled()

    def _loaded(self, saved: bytes) -> "hyperscan.Database | None":
        with suppress(hyperscan.error):
            if saved.startswith(self._digest):
                database = hyperscan.loadb(saved[len(self._digest) :], hyperscan.HS_MODE_BLOCK)
                self._threads.scratch = hyperscan.Scratch(database)  # fails on another processor
                return database
        return None

    def _compiled(self) -> "hyperscan.Database":
        escaped = [b"".join(b"\\x%02x" % byte for byte in one) for one in self._literals]
        database = hyperscan.Database(mode=hyperscan.HS_MODE_BLOCK)
        database.compile(escaped, list(range(len(escaped))), flags=hyperscan.HS_FLAG_SINGLEMATCH)
        return database

    def save(self) -> bytes:
        return self._digest + hyperscan.dumpb(self._database)

    def present_in(self, source: ByteReader) -> set[bytes]:
        found: set[bytes] = set()

        def note(index: int, _start: int, _end: int, _flags: int, _context: object) -> None:
            found.add(self._literals[index])

        if not hasattr(self._threads, "scratch"):
            self._threads.scratch = hyperscan.Scratch(self._database)
        for block in source.blocks(overlap=LONGEST_CLUE):
            self._database.scan(block, note, scratch=self._threads.scratch)
        return found


def scanner_for(formats: Iterable[CompiledFormat], saved: bytes = b"") -> Scanner | None:
    """None where Hyperscan is missing, or does not run on this processor."""
    signatures = (signature for one in formats for signature in one.signatures)
    literals = {literal for one in signatures for literal in (*one.clues, *one.keys)}
    if not (IS_AVAILABLE and literals):
        return None
    try:
        return Scanner(literals, saved)
    except hyperscan.error:
        return None
