"""A relationship is stated on one end, or on both, and always shows on both."""

from collections.abc import Iterable, Mapping

from portal.model.fields import Content
from portal.model.versions import Record
from portal.model.vocabularies import INVERSES

_UNKNOWN_INVERSE = "Is related to"


def relationships_of(
    record: Record, linked: Mapping[str, Record], incoming: Iterable[str]
) -> list[Content]:
    """Those that the record states, and then those that only the `incoming` records state."""
    own: list[Content] = record.content.get("relationships", [])
    stated = {(item["type"], item.get("target")) for item in own}
    mirrored, numbers = [], set()
    for other in (linked[source] for source in incoming if source in linked):
        for item in other.content.get("relationships", ()):
            if item.get("target") == record.id:
                kind = INVERSES.get(item["type"], _UNKNOWN_INVERSE)
                if (kind, other.id) not in stated:
                    stated.add((kind, other.id))
                    mirrored.append({"type": kind, "target": other.id})
                    numbers.add((kind, other.content.get("number", -1)))
    # A relationship that knew its target only by number gives way to the real link.
    return [
        item for item in own if (item["type"], item.get("target_number")) not in numbers
    ] + mirrored
