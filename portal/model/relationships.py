"""Relationships between records. Either end may state one, and it always shows on both."""

from collections.abc import Iterable, Mapping

from portal.model.fields import Content
from portal.model.versions import Record
from portal.model.vocabularies import INVERSES

_UNKNOWN_INVERSE = "Is related to"


def relationships_of(
    record: Record, linked: Mapping[str, Record], referrer_ids: Iterable[str]
) -> list[Content]:
    """List the relationships that a record states, then those that only its referrers state.

    The referrers are looked up in `linked`, and their relationships are turned round.
    """
    own: list[Content] = record.content.get("relationships", [])
    known = {(relationship["type"], relationship.get("target")) for relationship in own}
    referrers = [linked[referrer_id] for referrer_id in referrer_ids if referrer_id in linked]

    inverses = []
    linked_numbers = set()
    for referrer in referrers:
        for relationship in referrer.content.get("relationships", ()):
            if relationship.get("target") != record.id:
                continue
            kind = INVERSES.get(relationship["type"], _UNKNOWN_INVERSE)
            if (kind, referrer.id) not in known:
                known.add((kind, referrer.id))
                inverses.append({"type": kind, "target": referrer.id})
                linked_numbers.add((kind, referrer.content.get("number", -1)))

    # A relationship that names its target only by number is replaced by the real link.
    remaining = [
        relationship
        for relationship in own
        if (relationship["type"], relationship.get("target_number")) not in linked_numbers
    ]
    return remaining + inverses
