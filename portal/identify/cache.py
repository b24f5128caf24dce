"""Keeps the compiled formats and hints in the node's folder, so that commands start quickly."""

import os
import pickle
import threading
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from portal import __version__, disk
from portal.identify.compiler import CompiledFormat
from portal.identify.engine import Identifier
from portal.identify.format_index import FormatIndex
from portal.identify.scanner import scanner_for
from portal.identify.shelf import Shelf

FILE_NAME = "matcher.cache"
HINTS_FILE_NAME = "hints.cache"
_LAYOUT_VERSION = 14
"""Increase this when what a format or an entry compiles to changes."""
_VERSION_LINE = f"{__version__} {_LAYOUT_VERSION}\n".encode()


class CompiledFormats(NamedTuple):
    """All formats as they were at `cursor` in the change log, with their saved scanner."""

    cursor: tuple[str, int]
    format_index: FormatIndex
    scanner: bytes

    @classmethod
    def of(
        cls, cursor: tuple[str, int], formats: Iterable[CompiledFormat], old_scanner: bytes = b""
    ) -> "CompiledFormats":
        """Index these formats. The scanner is compiled only if `old_scanner` does not fit them."""
        index = FormatIndex.of(formats)
        index = index._replace(
            formats=Shelf(index.formats, box_size=4),
            ids_by_extension=Shelf(index.ids_by_extension, box_size=32),
        )
        scanner = scanner_for(index.binary.literals, old_scanner)
        return cls(cursor, index, scanner.save() if scanner else b"")

    @property
    def formats(self) -> Mapping[str, CompiledFormat]:
        return self.format_index.formats

    def identifier(self, *, portable: bool = False) -> Identifier:
        """Build an identifier for these formats. A `portable` one does not use Hyperscan."""
        return Identifier(self.format_index, self.scanner, portable=portable)


def read_cache(home: Path) -> CompiledFormats | None:
    fields = read_fields(home / FILE_NAME)
    return CompiledFormats(*fields) if fields else None


def write_cache(home: Path, compiled: CompiledFormats) -> None:
    write_fields(home / FILE_NAME, compiled)


def read_fields(path: Path) -> tuple[Any, ...] | None:
    """Load a cache, or return None if it is missing, damaged or from another version."""
    # Unpickling is safe here: whoever can write to this folder can also replace the node's key.
    with suppress(Exception):
        stored = path.read_bytes()
        if stored.startswith(_VERSION_LINE):
            data = disk.without_checksum(memoryview(stored)[len(_VERSION_LINE) :])  # not a copy
            fields: tuple[Any, ...] = pickle.loads(data)
            return fields
    return None


def write_fields(path: Path, fields: tuple[Any, ...]) -> None:
    """Replace a cache in one step. A folder that is full or read-only costs only speed."""
    temporary_path = path.with_name(f"{path.name}.{os.getpid()}-{threading.get_ident()}.part")
    with suppress(OSError):
        try:
            data = pickle.dumps(fields, pickle.HIGHEST_PROTOCOL)
            temporary_path.write_bytes(_VERSION_LINE + disk.with_checksum(data))
            disk.make_way_for_file(path)
            temporary_path.replace(path)
        finally:
            temporary_path.unlink(missing_ok=True)
