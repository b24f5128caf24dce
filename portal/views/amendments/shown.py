"""What pages show of an amendment."""

from collections.abc import Iterable

from portal.model.identifiers import namespace_of
from portal.model.versions import Record
from portal.registry.amendments import deciding, offers
from portal.registry.amendments.offers import Offer
from portal.registry.permissions import Actor
from portal.store.snapshot import Snapshot


class ShownOffer:
    """An amendment with its author, the records that it links to, and what the reader may do."""

    statuses = offers.STATUSES

    def __init__(self, snapshot: Snapshot, actor: Actor, offer: Offer) -> None:
        self.offer = offer
        self.author = offers.author_of(snapshot, offer.amendment)
        self.linked = offers.linked_by(snapshot, offer)
        self.is_ours = offer.node == snapshot.node
        self.may_decide = not self.is_ours and deciding.may_decide(snapshot, actor, offer)


def of_record(
    snapshot: Snapshot, actor: Actor, record: Record, amendments: Iterable[Record]
) -> list[ShownOffer]:
    """Other nodes' amendments of a record. The origin's is left out while it all shows anyway."""
    theirs = (item for item in amendments if namespace_of(item.id) != snapshot.node)
    return [
        ShownOffer(snapshot, actor, offer)
        for offer in offers.offers_of(snapshot, theirs, {record.id: record})
        if (offer.fields or offer.changes) and not (offer.is_origins and offer.is_wholly_accepted)
    ]


def of_amendment(snapshot: Snapshot, actor: Actor, amendment: Record) -> ShownOffer | None:
    """One version of an amendment, or None if the record that it amends is not here."""
    found = offers.offers_of(snapshot.as_of(None), [amendment])
    return ShownOffer(snapshot, actor, found[0]) if found else None
