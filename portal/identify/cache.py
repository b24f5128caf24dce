"""The compiled formats, kept in the node's folder with the place in the log that they are from."""

import os
import pickle
import threading
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from portal import __version__
from portal.identify.compiler import CompiledFormat
from portal.identify.engine import Identifier

FILE_NAME = "matcher.cache"
_LAYOUT = 2
"""Raise this when what a format compiles to changes."""
_STAMP = f"{__version__} {_LAYOUT}\n".encode()


class CompiledFormats(NamedTuple):
    cursor: tuple[str, int]
    formats: dict[str, CompiledFormat]
    scanner: bytes = b""

    def identifier(self, *, portable: bool = False) -> Identifier:
        return Identifier(self.formats.values(), self.scanner, portable=portable)


def read_cache(home: Path) -> CompiledFormats | None:
    # Unpickling is safe here: whoever can write to this folder can also replace the node's key.
    with suppress(Exception), (home / FILE_NAME).open("rb") as file:
        if file.readline() == _STAMP:
            return CompiledFormats(*pickle.load(file))
    return None


def write_cache(home: Path, compiled: CompiledFormats) -> None:
    """A folder that is full or read-only costs only speed."""
    unfinished = home / f"{FILE_NAME}.{os.getpid()}-{threading.get_ident()}.part"
    with suppress(OSError):
        try:
            unfinished.write_bytes(_STAMP + pickle.dumps(compiled, pickle.HIGHEST_PROTOCOL))
            unfinished.replace(home / FILE_NAME)
        finally:
            unfinished.unlink(missing_ok=True)
