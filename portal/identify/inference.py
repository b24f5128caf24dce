"""Proposes a signature from what some sample files have in common."""

import re
from collections.abc import Sequence
from contextlib import suppress
from itertools import islice

from portal.identify.byte_reader import ByteReader, DamagedData
from portal.identify.containers import CONTAINER_CLASSES, kind_of
from portal.identify.drafts import DraftRow
from portal.model.sequences import Gap, Literal, Part, format_sequence
from portal.model.vocabularies import BOF, EOF

_START_BYTES_COMPARED = 256
_END_BYTES_COMPARED = 32
_MAX_BYTES_AT_START = 48
_MAX_BYTES_AT_END = 16
_MAX_BYTES_IN_CONTAINED_FILE = 96
_MAX_PATHS = 3
_MAX_PATHS_COMPARED = 1_000
_PREFERRED_PATHS = ("mimetype", "CompObj", "[Content_Types].xml")


def propose_rows(readers: Sequence[ByteReader]) -> list[DraftRow]:
    """Propose rows that match every sample. There are none if they share nothing distinctive."""
    kinds = {kind_of(reader) for reader in readers}
    shared_kind = kinds.pop() if len(kinds) == 1 else ""
    if shared_kind:
        with suppress(DamagedData):
            if rows := _propose_for_containers(shared_kind, readers):
                return rows

    starts = [reader.read(0, _START_BYTES_COMPARED) for reader in readers]
    rows = _shared_sequence(starts, BOF, _MAX_BYTES_AT_START)

    # The ends of small files of the same size have been compared already, from their starts.
    sizes = {reader.size for reader in readers}
    if len(sizes) > 1 or max(sizes) > _START_BYTES_COMPARED:
        length = min(_END_BYTES_COMPARED, min(sizes) // 2)
        reversed_ends = [reader.read(reader.size - length, length)[::-1] for reader in readers]
        rows += _shared_sequence(reversed_ends, EOF, _MAX_BYTES_AT_END)
    return rows


def _propose_for_containers(kind: str, readers: Sequence[ByteReader]) -> list[DraftRow]:
    """Propose a row for each of a few files that all the containers hold."""
    containers = [CONTAINER_CLASSES[kind](reader) for reader in readers]
    listings = [dict(islice(container.entries(), _MAX_PATHS_COMPARED)) for container in containers]
    file_paths = [path for path in listings[0] if path and not path.endswith("/")]
    shared_paths = [path for path in file_paths if all(path in listing for listing in listings)]
    shared_paths.sort(key=lambda path: (path not in _PREFERRED_PATHS, path.count("/"), path))

    rows = []
    for path in shared_paths[:_MAX_PATHS]:
        starts = [
            container.open(listing[path]).read(0, _START_BYTES_COMPARED)
            for container, listing in zip(containers, listings, strict=True)
        ]
        shared_rows = _shared_sequence(starts, BOF, _MAX_BYTES_IN_CONTAINED_FILE)
        row = shared_rows[0] if shared_rows else DraftRow()
        rows.append(row._replace(path=path))
    return rows


def _shared_sequence(samples: Sequence[bytes], position: str, max_bytes: int) -> list[DraftRow]:
    """Return a row for the bytes on which all samples agree, or no row.

    The samples read inwards from the end that `position` names, so for EOF they are reversed.
    """
    direction = -1 if position == EOF else 1
    # A byte of 1 at each offset at which the samples agree, and of 0 elsewhere.
    agreement = bytes(len(set(column)) == 1 for column in zip(*samples, strict=False))

    parts: list[Part] = []
    previous_end = 0
    bytes_left = max_bytes
    for run in re.finditer(b"\x01+", agreement):
        value = samples[0][run.start() : run.end()][:bytes_left]
        # A lone byte, or padding, agrees by chance as often as by design.
        is_padding = not value.strip(b"\0")
        is_lone_byte = len(value) == 1 and run.start() > 0
        if is_padding or is_lone_byte:
            continue

        value = value[: len(value.rstrip(b"\0")) + 2]  # with at most two zeros at its end
        gap_length = run.start() - previous_end
        parts += (Gap(gap_length, gap_length), Literal(value[::direction]))
        previous_end = run.start() + len(value)
        bytes_left -= len(value)

    match parts:
        case [Gap() as margin, *sequence]:
            return [DraftRow(position, margin.minimum, 0, format_sequence(sequence[::direction]))]
    return []
