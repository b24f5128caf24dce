"""The states that a record has been in, from its own chain and its amendment's together."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from portal.model.versions import Record, Version


class TimelinePoint(NamedTuple):
    """A state of a record, with the version of it or of its amendment that caused that state."""

    cause: Version
    state: Record


def timeline(chain: Sequence[Version], amendments: Sequence[Version]) -> list[TimelinePoint]:
    """List every state of a record, oldest first. `amendments` is the chain of its amendment."""
    amendments_after = _group_by_base(chain, amendments)
    before_first_version = amendments_after.get(0)
    current_amendment = before_first_version[-1] if before_first_version else None

    points = []
    for version in chain:
        points.append(TimelinePoint(version, replace(version, amendment=current_amendment)))
        for amendment in amendments_after.get(version.number, ()):
            points.append(TimelinePoint(amendment, replace(version, amendment=amendment)))
            current_amendment = amendment
    return points


def _group_by_base(
    chain: Sequence[Version], amendments: Sequence[Version]
) -> dict[int, list[Version]]:
    """Group an amendment's versions by the number of the record's version that each follows.

    That is the version that it names as its base or, failing that, the newest of its time.
    """
    numbers_by_hash = {version.hash: version.number for version in chain}
    groups: dict[int, list[Version]] = {}
    for amendment in amendments:
        number_by_time = sum(1 for version in chain if version.time <= amendment.time)
        number = numbers_by_hash.get(amendment.published.get("base", ""), number_by_time)
        groups.setdefault(number, []).append(amendment)
    return groups
