"""Keeps the compiled formats in a file in the node's folder, so that commands start quickly."""

import os
import pickle
import threading
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from portal import __version__, disk
from portal.identify.compiler import CompiledFormat
from portal.identify.engine import Identifier

FILE_NAME = "matcher.cache"
_LAYOUT_VERSION = 6
"""Increase this when what a format compiles to changes."""
_VERSION_LINE = f"{__version__} {_LAYOUT_VERSION}\n".encode()


class CompiledFormats(NamedTuple):
    """All formats as they were at `cursor` in the change log, with their saved scanner."""

    cursor: tuple[str, int]
    formats: dict[str, CompiledFormat]
    scanner: bytes = b""

    def identifier(self, *, portable: bool = False) -> Identifier:
        """Build an identifier for these formats. A `portable` one does not use Hyperscan."""
        return Identifier(self.formats.values(), self.scanner, portable=portable)


def read_cache(home: Path) -> CompiledFormats | None:
    """Load the cache, or return None if it is missing, damaged or from another version."""
    # Unpickling is safe here: whoever can write to this folder can also replace the node's key.
    with suppress(Exception), (home / FILE_NAME).open("rb") as file:
        if file.readline() == _VERSION_LINE:
            return CompiledFormats(*pickle.loads(disk.without_checksum(file.read())))
    return None


def write_cache(home: Path, compiled: CompiledFormats) -> None:
    """Replace the cache in one step. A folder that is full or read-only costs only speed."""
    temporary_path = home / f"{FILE_NAME}.{os.getpid()}-{threading.get_ident()}.part"
    with suppress(OSError):
        try:
            data = pickle.dumps(compiled, pickle.HIGHEST_PROTOCOL)
            temporary_path.write_bytes(_VERSION_LINE + disk.with_checksum(data))
            disk.make_way_for_file(home / FILE_NAME)
            temporary_path.replace(home / FILE_NAME)
        finally:
            temporary_path.unlink(missing_ok=True)
