"""Who must see a change before it is published: a second editor, an expert, or the source node."""

from collections.abc import Sequence
from datetime import timedelta
from typing import Any, NamedTuple

from portal.model import dates
from portal.model.fields import Content
from portal.model.identifiers import PUBLISHERS, namespace_of
from portal.model.versions import Record
from portal.registry.editing.changes import Change, owner_of
from portal.registry.network.membership import source_peer
from portal.registry.network.peers import Peer
from portal.registry.permissions import ADMINISTRATOR_COLLECTIONS, Actor
from portal.registry.policy import local_policy
from portal.store.snapshot import Snapshot

HELD = "held"  # for a second editor
REFERRED = "referred"  # to an expert
FORWARDED = "forwarded"  # to the record's source node
STAGES = (HELD, REFERRED, FORWARDED)
DEFAULT_DAYS_TO_ANSWER = 14


class Reviewer(NamedTuple):
    """Whoever must see a change next. `kind` becomes the kind of the proposal.

    `terms` may name a `peer` or a local `organisation`, the `expert` and a `deadline`.
    """

    kind: str
    terms: dict[str, Any]


def next_reviewer(
    snapshot: Snapshot, actor: Actor, change: Change, after: str = ""
) -> Reviewer | None:
    """Return who must see a change next, or None if it can be published here now.

    `after` is the last of the STAGES that the change has passed.
    """
    stages = STAGES[STAGES.index(after) + 1 :] if after else STAGES
    if change.collection in ADMINISTRATOR_COLLECTIONS or change.action == "vet":
        return None
    if HELD in stages and local_policy(snapshot).holds_changes:
        return Reviewer(HELD, {})

    head = snapshot.record(change.record_id)
    source_node = forwarding_peer(snapshot, head) if head else None
    if REFERRED in stages:
        expert = _expert_reviewer(snapshot, actor, change, head, source_node)
        if expert:
            return expert
    if FORWARDED in stages and source_node:
        return Reviewer(FORWARDED, {"peer": source_node.fingerprint})
    return None


def forwarding_peer(snapshot: Snapshot, head: Record) -> Peer | None:
    """Return the source node that an edit of this record is sent to, or None if it is made here.

    A record that has been amended here once is amended further, and its edits are not sent.
    """
    namespace = namespace_of(head.id)
    is_amended_here = any(layer.is_own and layer.changes for layer in head.layers)
    if namespace in PUBLISHERS or namespace == snapshot.node or is_amended_here:
        return None
    return source_peer(snapshot, namespace)


def find_expertise(
    snapshot: Snapshot, record_id: str, collection: str, *contents: Content
) -> list[Record]:
    """Return the declarations of expertise that cover a record with any of these contents."""
    return [
        declaration
        for declaration in snapshot.hiding(frozenset()).collection("expertise")
        if declaration.content and _covers(declaration.content, record_id, collection, contents)
    ]


def _covers(
    expertise: Content, record_id: str, collection: str, contents: Sequence[Content]
) -> bool:
    """Tell whether a declaration names the record, its collection, or its genre or family."""
    if record_id in expertise.get("subjects", ()):
        return True

    narrowing_fields = [name for name in ("genres", "families") if name in expertise]
    if not narrowing_fields:
        return bool(collection == expertise.get("collection"))
    if collection != expertise.get("collection", "formats"):
        return False
    return any(
        set(expertise[name]) & set(content.get(name, ()))
        for name in narrowing_fields
        for content in contents
    )


def is_expert(snapshot: Snapshot, actor: Actor, declaration: Record) -> bool:
    """Tell whether a declaration of expertise is that of the actor's own organisation."""
    is_local = namespace_of(declaration.id) == snapshot.node and not actor.is_guest
    return is_local and owner_of(snapshot, declaration) == actor.owner_key(snapshot.node)


def may_endorse(snapshot: Snapshot, actor: Actor, state: Record) -> bool:
    """Tell whether the actor is an editor whose organisation is an expert on this record."""
    if not actor.may_edit("annotations"):
        return False
    declarations = find_expertise(snapshot, state.id, state.collection, state.content)
    return any(is_expert(snapshot, actor, declaration) for declaration in declarations)


def _expert_reviewer(
    snapshot: Snapshot, actor: Actor, change: Change, head: Record | None, source_node: Peer | None
) -> Reviewer | None:
    """Return the first expert who can be asked about a change, unless an expert made it."""
    if change.collection in ("expertise", "annotations"):
        return None
    old = head.content if head else {}
    new = change.content or {}
    declarations = find_expertise(snapshot, change.record_id, change.collection, old, new)
    if any(is_expert(snapshot, actor, declaration) for declaration in declarations):
        return None

    for declaration in declarations:
        time_to_answer = timedelta(days=declaration.content.get("days", DEFAULT_DAYS_TO_ANSWER))
        terms = {"expert": declaration.id, "deadline": dates.after(time_to_answer), "before": old}
        namespace = namespace_of(declaration.id)
        if namespace == snapshot.node:
            return Reviewer(REFERRED, terms | {"organisation": owner_of(snapshot, declaration)})
        peer = source_peer(snapshot, namespace)
        if peer and peer != source_node and _may_consult(snapshot, peer, actor, change):
            return Reviewer(REFERRED, terms | {"peer": peer.fingerprint})
    return None


def _may_consult(snapshot: Snapshot, peer: Peer, actor: Actor, change: Change) -> bool:
    """Tell whether a peer may be asked: not about its own change, nor about one it may not read."""
    if actor.is_guest and actor.id.startswith(f"{peer.name}:"):
        return False
    is_closed = change.collection in local_policy(snapshot).closed
    return not is_closed or change.collection in peer.terms.granted
