"""The one risk that a format's assessments come to. Pages, search and reports all use this rule.

docs/planning.md states it.
"""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from portal.model import facts
from portal.model.fields import Content
from portal.model.identifiers import NARA, PUBLISHERS, namespace_of
from portal.model.record_types.assessments import level_of, risk_of
from portal.model.versions import Record

_CATCH_ALL = re.compile(r"\b(unspecified|generic)\b|;", re.I)
_PLATFORMS = {
    "macintosh": re.compile(r"\b(macintosh|mac)\b", re.I),
    "dos": re.compile(r"\bdos\b", re.I),
    "unix": re.compile(r"\b(unix|linux)\b", re.I),
    "windows": re.compile(r"\bwindows\b", re.I),
}
_USUAL_PLATFORM = {"windows"}
_EMPTY_WORDS = {"a", "and", "data", "file", "for", "format", "of", "the", "version", "with"}


class Rating(NamedTuple):
    """A format's risk.

    `source` is the record that sets the value: an assessment, or the format itself. `counted` has
    all that were weighed, the closest to the format first. `set_aside` are NARA's rows that name
    the format but are about something wider, or about another platform.
    """

    value: int
    source: Record
    counted: tuple[Record, ...]
    set_aside: tuple[Record, ...] = ()

    @property
    def level(self) -> str:
        return level_of(self.value)

    @property
    def lead(self) -> Record:
        """The record whose advice is given."""
        return self.counted[0]

    @property
    def is_disputed(self) -> bool:
        """Whether the records that were weighed give different levels."""
        return any(level_of(_risk(record)) != self.level for record in self.counted)


def rating_of(node: str, format_: Record, assessments: Iterable[Record]) -> Rating | None:
    """Rate a format by the highest of this node's own risks or, if it has none, of all others'.

    A risk in the format's own record counts as this node's.
    """
    rated = [record for record in (*assessments, format_) if risk_of(record.content) is not None]
    own = [record for record in rated if record is format_ or namespace_of(record.id) == node]
    set_aside = rows_to_set_aside(format_, rated)
    if own:
        counted = sorted(own, key=lambda record: -_risk(record))
    else:
        others = [record for record in rated if record not in set_aside]
        counted = _closest_first(format_, others)
    if not counted:
        return None
    source = max(counted, key=_risk)
    return Rating(_risk(source), source, tuple(counted), tuple(set_aside))


def _risk(record: Record) -> int:
    return risk_of(record.content) or 0


def rows_to_set_aside(format_: Record, assessments: Sequence[Record]) -> list[Record]:
    """Return NARA's catch-all rows and those for other platforms, if another row fits better."""
    rows = [record for record in assessments if namespace_of(record.id) == NARA]
    if len(rows) < 2:
        return []
    platforms = _platforms_in(format_.title) or _USUAL_PLATFORM

    def fits_platform(row: Record) -> bool:
        named = _platforms_in(row.content["name"])
        return not named or bool(named & platforms)

    kept = [row for row in rows if not _CATCH_ALL.search(row.content["name"])] or rows
    kept = [row for row in kept if fits_platform(row)] or kept
    return [row for row in rows if row not in kept]


def _platforms_in(name: str) -> set[str]:
    return {platform for platform, pattern in _PLATFORMS.items() if pattern.search(name)}


def _closest_first(format_: Record, assessments: Sequence[Record]) -> list[Record]:
    """Order assessments by the share of words and extensions that they have with the format."""
    if len(assessments) < 2:
        return list(assessments)
    ours = _name_words(format_.title) | set(_extensions(format_.content))

    def distance(assessment: Record) -> tuple[float, int, str]:
        theirs = _name_words(assessment.content["name"]) | set(_extensions(assessment.content))
        share = len(ours & theirs) / max(len(ours | theirs), 1)
        return -share, -_risk(assessment), assessment.id

    return sorted(assessments, key=distance)


def is_doubtful_link(format_: Record, assessment: Record) -> bool:
    """Tell whether a publisher links two things that share no word of a name and no extension."""
    if namespace_of(assessment.id) not in PUBLISHERS:
        return False
    return _name_parts(format_.content).isdisjoint(_name_parts(assessment.content))


def _name_parts(content: Content) -> set[str]:
    names = " ".join((content.get("name", ""), *content.get("aliases", ())))
    return set(re.findall(r"[^\W\d_]+", names.lower())) - _EMPTY_WORDS | set(_extensions(content))


def _name_words(name: str) -> set[str]:
    return set(re.findall(r"[^\W_]+(?:\.\d+)*", name.lower())) - _EMPTY_WORDS


def _extensions(content: Content) -> list[str]:
    return [*map(str.lower, facts.extensions(content)), *content.get("gdfr__extensions", ())]
