"""Who must see a change before it is published: a second editor, an expert, or its source."""

from collections.abc import Iterator
from datetime import timedelta
from typing import Any, NamedTuple

from portal.model import dates
from portal.model.fields import Content
from portal.model.identifiers import PUBLISHERS, namespace_of
from portal.model.versions import Record
from portal.registry.editing.changes import Change, owner_of
from portal.registry.network.membership import source_peer
from portal.registry.network.peers import Peer
from portal.registry.permissions import ADMINISTERED, Actor
from portal.registry.policy import local_policy
from portal.store.snapshot import Snapshot

HELD, REFERRED, FORWARDED = "held", "referred", "forwarded"
STAGES = (HELD, REFERRED, FORWARDED)
DEFAULT_DAYS = 14


class Reviewer(NamedTuple):
    """`terms` may name a `peer`, or a local `organisation`, the `expert` and a `deadline`."""

    kind: str
    terms: dict[str, Any]


def next_reviewer(
    snapshot: Snapshot, actor: Actor, change: Change, after: str = ""
) -> Reviewer | None:
    """None if the change can be published here now."""
    stages = STAGES[STAGES.index(after) + 1 :] if after else STAGES
    is_editorial = change.collection not in ADMINISTERED and change.action != "vet"
    if not is_editorial:
        return None
    if HELD in stages and local_policy(snapshot.connection).holds_changes:
        return Reviewer(HELD, {})
    head = snapshot.record(change.record_id)
    source = forwarding_peer(snapshot, head) if head else None
    if REFERRED in stages and (
        referral := next(_referrals(snapshot, actor, change, head, source), None)
    ):
        return referral
    return (
        Reviewer(FORWARDED, {"peer": source.fingerprint})
        if source and FORWARDED in stages
        else None
    )


def forwarding_peer(snapshot: Snapshot, head: Record) -> Peer | None:
    """The source that an edit of this record goes to. Once amended here, it is amended further."""
    namespace = namespace_of(head.id)
    is_amended_here = head.is_amended and namespace_of(head.reviewed.id) == snapshot.node
    is_ours = namespace in PUBLISHERS or namespace == snapshot.node or is_amended_here
    return None if is_ours else source_peer(snapshot, namespace)


def expertise_in(
    snapshot: Snapshot, record_id: str, collection: str, *sides: Content
) -> list[Record]:
    """The declarations that cover a record with any of these contents."""

    def covers(declared: Content) -> bool:
        narrowed = [name for name in ("genres", "families") if name in declared]
        shares = any(set(declared[n]) & set(side.get(n, ())) for n in narrowed for side in sides)
        is_kind = declared.get("collection", "formats" if narrowed else "") == collection
        return record_id in declared.get("subjects", ()) or (is_kind and (shares or not narrowed))

    declared = snapshot.hiding(frozenset()).collection("expertise")
    return [one for one in declared if one.content and covers(one.content)]


def is_expert(snapshot: Snapshot, actor: Actor, declaration: Record) -> bool:
    is_local = namespace_of(declaration.id) == snapshot.node and not actor.is_guest
    return is_local and owner_of(snapshot, declaration) == actor.owner_key(snapshot.node)


def may_endorse(snapshot: Snapshot, actor: Actor, state: Record) -> bool:
    declared = expertise_in(snapshot, state.id, state.collection, state.content)
    return actor.may_edit("annotations") and any(
        is_expert(snapshot, actor, one) for one in declared
    )


def _referrals(
    snapshot: Snapshot, actor: Actor, change: Change, head: Record | None, source: Peer | None
) -> Iterator[Reviewer]:
    if change.collection in ("expertise", "annotations"):
        return
    sides = (head.content if head else {}, change.content or {})
    declared = expertise_in(snapshot, change.record_id, change.collection, *sides)
    if any(is_expert(snapshot, actor, one) for one in declared):
        return
    for one in declared:
        days = timedelta(days=one.content.get("days", DEFAULT_DAYS))
        terms = {"expert": one.id, "deadline": dates.after(days), "before": sides[0]}
        if namespace_of(one.id) == snapshot.node:
            yield Reviewer(REFERRED, terms | {"organisation": owner_of(snapshot, one)})
        elif (peer := source_peer(snapshot, namespace_of(one.id))) and peer != source:
            is_theirs = actor.is_guest and actor.id.startswith(f"{peer.name}:")
            is_secret = change.collection in local_policy(snapshot.connection).closed
            if not is_theirs and not (is_secret and change.collection not in peer.terms.granted):
                yield Reviewer(REFERRED, terms | {"peer": peer.fingerprint})
