"""What the records of formats still lack."""

from typing import NamedTuple

from portal.model.profiles import Profile
from portal.registry.crosswalk.missing_work import RankedFormat, commonest_lacking
from portal.registry.node import Node
from portal.search.criteria import read_criteria
from portal.search.criteria_identity import MISSING
from portal.store.snapshot import Snapshot

_GAP_NAMES = ("signature", "mime", "own_mime", "documents", "assessment", "ext", "description")


class GapCount(NamedTuple):
    """Something that formats can lack. `name` is its value for the search parameter `missing`.

    `commonest` are the first formats to work on, one of each family.
    """

    name: str
    label: str
    format_count: int
    commonest: list[RankedFormat]


def list_gaps(node: Node, snapshot: Snapshot, profile: Profile) -> list[GapCount]:
    return [
        GapCount(
            name,
            MISSING[name],
            count_formats(node, snapshot, profile, missing=name),
            commonest_lacking(node, snapshot, profile, name),
        )
        for name in _GAP_NAMES
    ]


def count_formats(node: Node, snapshot: Snapshot, profile: Profile, missing: str = "") -> int:
    """Count the formats that are not deprecated, or only those of them that have a gap."""
    parameters = {"deprecated": ["no"]}
    if missing:
        parameters["missing"] = [missing]
    return node.search.count(snapshot, read_criteria(parameters, profile, snapshot))
