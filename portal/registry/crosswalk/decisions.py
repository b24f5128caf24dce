"""Confirming and rejecting inferred links, and finding an entry's links."""

from portal.model import vocabularies as terms
from portal.model.crosswalk.links import EMPTY, SourceLink
from portal.model.messages import N_
from portal.model.versions import Record
from portal.registry.editing import edits
from portal.registry.editing.changes import Change
from portal.registry.node import Node
from portal.registry.permissions import Actor, Refused
from portal.store.crosswalk.rows import formats_resting_on
from portal.store.snapshot import Snapshot

_MAX_NAME = 1_000


def inferred_link(snapshot: Snapshot, format_id: str, entry_id: str) -> SourceLink | None:
    """Return the link between a format and an entry if it is inferred, even if it is rejected."""
    links = snapshot.crosswalks([format_id]).get(format_id, EMPTY).all_links
    return next((link for link in links if link.source == entry_id and link.is_inferred), None)


def decide(
    node: Node, actor: Actor, format_: Record, entry_id: str, verdict: str, reason: str
) -> str | None:
    """Record a verdict on an inferred link. If it must be reviewed, return the proposal's id.

    Each verdict is a new record, and the newest counts.
    """
    with node.store.reading() as snapshot:
        link = inferred_link(snapshot, format_.id, entry_id)
    if link is None or verdict not in terms.VERDICTS:
        raise Refused(N_("Only an inferred link can be confirmed or rejected."))
    content = {
        "name": f"{format_.title} – {link.title}"[:_MAX_NAME],
        "format": format_.id,
        "entry": entry_id,
        "verdict": verdict,
        "note": reason,
    }
    change = Change(node.new_id(), "link_decisions", content, reason=reason)
    return edits.validate_and_publish(node, actor, change)


def linked_formats(snapshot: Snapshot, entry: Record) -> list[tuple[Record, SourceLink]]:
    """Return the formats that an entry is linked to, each with the link. Rejected ones are last."""
    crosswalks = snapshot.crosswalks(formats_resting_on(snapshot, [entry.id]))
    links = {
        format_id: link
        for format_id, crosswalk in crosswalks.items()
        for link in crosswalk.all_links
        if link.source == entry.id
    }
    pairs = [(format_, links[format_.id]) for format_ in snapshot.live_records(links).values()]
    return sorted(pairs, key=lambda pair: (pair[1].verdict == terms.REJECTED, pair[0].title))
