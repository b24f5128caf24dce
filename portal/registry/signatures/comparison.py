"""Compares two sets of formats, by identifying every signature's smallest file with each."""

from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

from portal.identify.byte_reader import ByteReader
from portal.identify.containers import TRIGGERS
from portal.identify.engine import Identifier
from portal.identify.smallest.files import smallest_files

TAKES = "takes"
"""The other format's file would be identified as the changed format, and not as its own."""
SHARES = "shares"
"""The other format's file would be identified as both."""
BREAKS = "breaks"
"""The other format's file would be identified as neither, as after a cycle of priorities."""
OVERLAPS = "overlaps"
"""The file of a new signature would be identified as the other format, alone or as well."""
UNCOVERS = "uncovers"
"""The other format would no longer be hidden by the changed one."""
RISES = "rises"
"""The other format would no longer have priority over the changed one."""
FREES = "frees"
"""The changed format would no longer claim the other format's file."""
HIDES = "hides"
"""The changed format would win where a file matches both."""
YIELDS = "yields"
"""The other format would win where its file matches both."""
KINDS = (TAKES, SHARES, BREAKS, OVERLAPS, UNCOVERS, RISES, FREES, HIDES, YIELDS)
"""All the kinds of effect, the gravest first."""


class Finding(NamedTuple):
    """One kind of effect that a changed format has on another."""

    kind: str
    format_id: str
    other_id: str


class _Result(NamedTuple):
    """The ids of the formats that match a file, of those that win, and of mere wrappers."""

    matches: set[str]
    winners: set[str]
    wrappers: set[str]


def compare(
    before: Identifier, after: Identifier, changed_ids: Collection[str]
) -> Iterator[Finding]:
    """Yield what the changed formats do to others. A pair of formats may come several times."""
    yield from _effects_on_files(before, after, changed_ids)
    yield from _effects_of_priorities(before, after, changed_ids)


def _effects_on_files(
    before: Identifier, after: Identifier, changed_ids: Collection[str]
) -> Iterator[Finding]:
    # Most files match no changed format, which is quick to tell with only those.
    filters = [_narrowed(identifier, changed_ids) for identifier in (before, after)]

    def is_concerned(reader: ByteReader) -> bool:
        return any(not _identify(item, reader).matches.isdisjoint(changed_ids) for item in filters)

    for format_ in after.formats.values():
        readers = filter(is_concerned, map(ByteReader.of_bytes, smallest_files(format_)))
        for old, new in _differing_results(readers, before, after):
            if format_.id in changed_ids:
                yield from _effects_on_own_file(format_.id, old, new)
            for changed_id in old.matches | new.matches:
                is_other = changed_id in changed_ids and changed_id != format_.id
                if is_other and (kind := _effect_on_file(changed_id, format_.id, old, new)):
                    yield Finding(kind, changed_id, format_.id)

    # A signature that is removed has a file only among the formats as they were.
    for format_ in before.formats.values():
        if format_.id in changed_ids:
            old_readers = map(ByteReader.of_bytes, smallest_files(format_))
            for old, new in _differing_results(old_readers, before, after):
                yield from _effects_on_own_file(format_.id, old, new)


def _narrowed(identifier: Identifier, format_ids: Collection[str]) -> Identifier:
    """Return an identifier for only these formats, and those that let it open containers."""
    return identifier.with_formats(
        format_
        for format_ in identifier.formats.values()
        if format_.id in format_ids or format_.puid in TRIGGERS
    )


def _differing_results(
    readers: Iterable[ByteReader], before: Identifier, after: Identifier
) -> Iterator[tuple[_Result, _Result]]:
    for reader in readers:
        old = _identify(before, reader)
        new = _identify(after, reader)
        if old != new:
            yield old, new


def _identify(identifier: Identifier, reader: ByteReader) -> _Result:
    matches = identifier.match_signatures(reader, lambda _error: None)
    return _Result(
        {match.id for match in matches},
        {match.id for match in matches if not match.lost_to},
        {match.id for match in matches if match.lost_to_container},
    )


def _effect_on_file(changed_id: str, owner_id: str, old: _Result, new: _Result) -> str | None:
    """Return the kind of effect, if any, that a changed format has on a file of another."""
    owner_falls = owner_id in old.winners - new.winners
    owner_rises = owner_id in new.winners - old.winners
    if changed_id in new.winners:
        if changed_id not in old.winners or owner_falls:
            return SHARES if owner_id in new.winners else TAKES
    elif owner_falls:
        return BREAKS
    elif changed_id in old.winners and owner_id in old.matches:
        return FREES

    if owner_rises and owner_id in old.matches:
        return FREES
    if changed_id in new.matches - old.matches:
        return YIELDS
    return None


def _effects_on_own_file(changed_id: str, old: _Result, new: _Result) -> Iterator[Finding]:
    is_new_signature = changed_id not in old.matches
    for other_id in new.matches - {changed_id}:
        if other_id not in new.winners:
            is_hidden_now = other_id in old.winners and other_id not in new.wrappers
            if is_hidden_now and changed_id in new.winners:
                yield Finding(HIDES, changed_id, other_id)
        elif other_id not in old.matches:
            continue  # it has changed too, and this is its own effect
        elif is_new_signature:
            yield Finding(OVERLAPS, changed_id, other_id)
        elif other_id not in old.winners:
            yield Finding(UNCOVERS, changed_id, other_id)


def _effects_of_priorities(
    before: Identifier, after: Identifier, changed_ids: Collection[str]
) -> Iterator[Finding]:
    """Yield the priorities that come or go. Real files may match both where no smallest does."""
    old_priorities = _priorities(before)
    new_priorities = _priorities(after)
    for higher_id, lower_id in old_priorities - new_priorities:
        if not _can_match(after, lower_id):
            continue
        if higher_id in changed_ids:
            yield Finding(UNCOVERS, higher_id, lower_id)
        else:
            yield Finding(RISES, lower_id, higher_id)
    for higher_id, lower_id in new_priorities - old_priorities:
        if higher_id in changed_ids:
            yield Finding(HIDES, higher_id, lower_id)
        else:
            yield Finding(YIELDS, lower_id, higher_id)


def _priorities(identifier: Identifier) -> set[tuple[str, str]]:
    """Return the priorities between formats that have signatures, as (higher id, lower id)."""
    pairs: set[tuple[str, str]] = set()
    for format_ in identifier.formats.values():
        pairs.update((format_.id, lower_id) for lower_id in format_.outranks)
        pairs.update((higher_id, format_.id) for higher_id in format_.outranked_by)
    return {
        (higher_id, lower_id)
        for higher_id, lower_id in pairs
        if higher_id != lower_id
        and _can_match(identifier, higher_id)
        and _can_match(identifier, lower_id)
    }


def _can_match(identifier: Identifier, format_id: str) -> bool:
    format_ = identifier.formats.get(format_id)
    return bool(format_ and (format_.signatures or format_.container_signatures))
