"""A signature from what some samples have in common."""

import re
from collections.abc import Sequence
from contextlib import suppress
from itertools import islice

from portal.identify.byte_reader import ByteReader, DamagedData
from portal.identify.containers import READERS, kind_of
from portal.identify.drafts import Row
from portal.model.sequences import Gap, Literal, Part, written
from portal.model.vocabularies import BOF, EOF

_LOOKED_AT = 256
_MOST_BYTES = 48
_MOST_PATHS = 3
_PATHS_LOOKED_AT = 1_000
_TELLING_PATHS = ("mimetype", "CompObj", "[Content_Types].xml")


def propose(sources: Sequence[ByteReader]) -> list[Row]:
    """Rows that match every source. Empty if they share nothing that would tell them apart."""
    kinds = {kind_of(one) for one in sources}
    if len(kinds) == 1 and (kind := kinds.pop()):
        with suppress(DamagedData):
            if rows := _from_containers(kind, sources):
                return rows
    rows = _shared([one.read(0, _LOOKED_AT) for one in sources], BOF, _MOST_BYTES)
    # The end of a small file has been seen already, from its start.
    length = min(_LOOKED_AT // 8, min(one.size for one in sources) // 2)
    if len({one.size for one in sources}) > 1 or sources[0].size > _LOOKED_AT:
        tails = [one.read(one.size - length, length)[::-1] for one in sources]
        rows += _shared(tails, EOF, _MOST_BYTES // 3)
    return rows


def _from_containers(kind: str, sources: Sequence[ByteReader]) -> list[Row]:
    readers = [READERS[kind](one) for one in sources]
    listings = [dict(islice(one.entries(), _PATHS_LOOKED_AT)) for one in readers]
    common = [p for p in listings[0] if p and p[-1] != "/" and all(p in one for one in listings)]
    common.sort(key=lambda path: (path not in _TELLING_PATHS, path.count("/"), path))
    rows = []
    for path in common[:_MOST_PATHS]:
        opened = (one.open(listing[path]) for one, listing in zip(readers, listings, strict=True))
        found = _shared([one.read(0, _LOOKED_AT) for one in opened], BOF, 2 * _MOST_BYTES)
        rows.append((found[0] if found else Row())._replace(path=path))
    return rows


def _shared(stretches: Sequence[bytes], position: str, budget: int) -> list[Row]:
    """`stretches` read inwards from the end that `position` names."""
    agreed = bytes(len(set(column)) == 1 for column in zip(*stretches, strict=False))
    step, parts, end = -1 if position == EOF else 1, list[Part](), 0
    for run in re.finditer(b"\x01+", agreed):
        value = stretches[0][run.start() : run.end()][:budget]
        # A lone byte, or padding, agrees by chance as often as by design.
        if value.strip(b"\0") and (len(value) > 1 or not run.start()):
            value = value[: len(value.rstrip(b"\0")) + 2]
            parts += (Gap(run.start() - end, run.start() - end), Literal(value[::step]))
            end, budget = run.start() + len(value), budget - len(value)
    if not parts or not isinstance(margin := parts.pop(0), Gap):
        return []
    return [Row(position, margin.least, 0, written(parts[::step]))]
