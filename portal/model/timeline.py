"""The states that a record has been in, as its own chain and its amendment's took turns."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from portal.model.versions import Record, Version


class TimelinePoint(NamedTuple):
    """`cause` is the version, of the record or of its amendment, that led to `state`."""

    cause: Version
    state: Record


def timeline(chain: Sequence[Version], amendments: Sequence[Version]) -> list[TimelinePoint]:
    numbers = {version.hash: version.number for version in chain}
    following: dict[int, list[Version]] = {}
    for amendment in amendments:
        by_time = sum(version.time <= amendment.time for version in chain)
        number = numbers.get(amendment.published.get("base", ""), by_time)
        following.setdefault(number, []).append(amendment)
    moments, standing = [], next(reversed(following.get(0, ())), None)
    for version in chain:
        moments.append(TimelinePoint(version, replace(version, amendment=standing)))
        for standing in following.get(version.number, ()):
            moments.append(TimelinePoint(standing, replace(version, amendment=standing)))
    return moments
