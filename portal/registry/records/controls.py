"""What a reader may do with a record."""

from collections.abc import Sequence
from typing import NamedTuple

from portal.model.amendments import AMENDMENTS
from portal.model.versions import Record
from portal.registry.editing.changes import is_own
from portal.registry.node import Node
from portal.registry.permissions import ADMINISTRATOR, Actor
from portal.registry.records.history import admin_data_of
from portal.registry.review.proposals import Proposal, waiting_for
from portal.registry.review.reviewers import forwarding_peer, may_endorse
from portal.store.snapshot import Snapshot


class RecordControls(NamedTuple):
    """`waiting` are the changes to the record that wait for someone's decision."""

    may_take_down: bool
    may_edit: bool = False
    may_withdraw: bool = False
    may_vet: bool = False
    may_endorse: bool = False
    waiting: Sequence[Proposal] = ()


def record_controls(node: Node, snapshot: Snapshot, record: Record, actor: Actor) -> RecordControls:
    may_take_down = ADMINISTRATOR in actor.roles
    if not actor.may_edit(record.collection) or record.collection == AMENDMENTS:
        return RecordControls(may_take_down)
    admin, _ = admin_data_of(snapshot, record)
    return RecordControls(
        may_take_down,
        may_edit=True,
        may_withdraw=is_own(snapshot, actor, record) or bool(forwarding_peer(snapshot, record)),
        may_vet=record.reviewed.review == "unvetted" and admin.get("account") != actor.id,
        may_endorse=may_endorse(snapshot, actor, record),
        waiting=waiting_for(node, record.id),
    )
