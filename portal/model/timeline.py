"""The states that a record has been in, from its own chain and its amendments' together."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from portal.model.amendments.decisions import Decision
from portal.model.amendments.layers import replaces_origins, underlay_of
from portal.model.versions import Record, Version


class TimelinePoint(NamedTuple):
    """A state of a record, with the version of it or of an amendment that caused that state.

    After a decision, the cause is the version that was decided on, with the decision's time.
    """

    cause: Version
    state: Record


@dataclass(frozen=True)
class AmendmentHistory:
    """The chains of our amendment and of the origin's, and the decisions on other nodes'.

    `versions` has the versions that the decisions name, by hash.
    """

    own: Sequence[Version] = ()
    origins: Sequence[Version] = ()
    decisions: Sequence[Decision] = ()
    versions: Mapping[str, Version] = field(default_factory=dict)


class _Event(NamedTuple):
    order: tuple[str, int, int]
    base: str
    subject: Version | Decision


def timeline(chain: Sequence[Version], amendments: AmendmentHistory) -> list[TimelinePoint]:
    """List every state of a record, oldest first."""
    events_after = _group_by_base(chain, _events(amendments))
    if not events_after:
        return [TimelinePoint(version, replace(version)) for version in chain]

    stack = _Stack(amendments)
    for event in events_after.get(0, ()):
        stack.add(event)

    points = []
    for version in chain:
        points.append(TimelinePoint(version, stack.over(version)))
        for event in events_after.get(version.number, ()):
            stack.add(event)
            if not stack.hides(event):
                cause = _cause(event, version, amendments.versions)
                points.append(TimelinePoint(cause, stack.over(version)))
    return points


class _Stack:
    """The amendments in force, as a record's events are gone through."""

    def __init__(self, history: AmendmentHistory) -> None:
        self._history = history
        self._own: Version | None = None
        self._origins: Version | None = None
        self._decisions: list[Decision] = []

    def add(self, event: Version | Decision) -> None:
        if isinstance(event, Decision):
            self._decisions.append(event)
        elif self._is_origins(event):
            self._origins = event
        else:
            self._own = event

    def hides(self, event: Version | Decision) -> bool:
        """Tell whether this is a version of the origin's amendment, which ours replaces."""
        own = self._own or next(iter(self._history.own), None)
        return self._is_origins(event) and own is not None and replaces_origins(own)

    def over(self, version: Version) -> Version:
        origins = self._origins
        if origins and not self._own and self.hides(origins):
            origins = None
        underlay = underlay_of(origins, self._decisions, self._history.versions)
        return replace(version, amendment=self._own or origins, underlay=underlay)

    def _is_origins(self, event: Version | Decision) -> bool:
        origins = self._history.origins
        return isinstance(event, Version) and bool(origins) and event.id == origins[0].id


def _events(history: AmendmentHistory) -> list[_Event]:
    """List the amendments' versions and the decisions in order. Times are only to the second."""
    events = [
        _Event((version.time, rank, 0), version.published.get("base", ""), version)
        for rank, version in (
            *((-1, version) for version in history.origins),
            *((version.number, version) for version in history.own),
        )
    ]
    events += [
        _Event((decision.time, decision.own_number, decision.number), decision.base, decision)
        for decision in history.decisions
    ]
    return sorted(events, key=lambda event: event.order)


def _group_by_base(
    chain: Sequence[Version], events: Sequence[_Event]
) -> dict[int, list[Version | Decision]]:
    """Group events by the number of the record's version that each follows.

    That is the version that it names as its base or, failing that, the newest of its time. None
    comes before an earlier event of its own kind, so the last state has the newest of each.
    """
    numbers_by_hash = {version.hash: version.number for version in chain} if events else {}
    groups: dict[int, list[Version | Decision]] = {}
    reached: dict[str, int] = {}
    for (time, _, _), base, subject in events:
        number_by_time = sum(1 for version in chain if version.time <= time)
        kind = subject.id if isinstance(subject, Version) else ""
        reached[kind] = max(numbers_by_hash.get(base, number_by_time), reached.get(kind, 0))
        groups.setdefault(reached[kind], []).append(subject)
    return groups


def _cause(event: Version | Decision, base: Version, versions: Mapping[str, Version]) -> Version:
    if isinstance(event, Version):
        return event
    return replace(versions.get(event.version, base), time=event.time)
