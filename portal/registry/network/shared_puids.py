"""Formats that share a PUID, as when an older copy of a node gave one out again."""

from collections import defaultdict

from portal.model import facts, reasons
from portal.model.identifiers import PUBLISHERS
from portal.model.messages import N_
from portal.model.versions import Record
from portal.registry.editing.puids import assign_puid, reserve_own_puids
from portal.registry.node import Node
from portal.registry.permissions import ADMINISTRATOR, Actor, Refused
from portal.store import origins
from portal.store.snapshot import Snapshot
from portal.store.writing import Write


def find_shared_puids(snapshot: Snapshot) -> dict[str, list[Record]]:
    """Return each PUID that a node has given to several formats, with those formats."""
    formats: dict[str, list[Record]] = defaultdict(list)
    for namespace in origins.known_namespaces(snapshot.connection).keys() - set(PUBLISHERS):
        for record in snapshot.collection("formats", namespace):
            if puid := facts.puid(record.published):
                formats[puid].append(record)
    return {puid: records for puid, records in sorted(formats.items()) if len(records) > 1}


def give_new_puid(node: Node, actor: Actor, record_id: str) -> str:
    """Give one of the formats that share a PUID the next one. It keeps the old as another id."""
    actor.require(ADMINISTRATOR)
    node.check_writable()
    with node.store.writing(actor.as_submitter(node.title)) as transaction:
        snapshot = transaction.snapshot
        record = snapshot.record(record_id)
        old_puid = facts.puid(record.published) if record else None
        if record is None or old_puid not in find_shared_puids(snapshot):
            text = N_("%(name)s shares its PUID with no other format, so it keeps it.")
            raise Refused(text, name=record_id[:80])

        reserve_own_puids(snapshot, [item.id for item in snapshot.collection("formats", node.name)])
        content = assign_puid(snapshot, record.collection, record.published)
        head = snapshot.history(record_id)[-1]
        admin = {"owner": head.admin["owner"]} if "owner" in head.admin else {}
        write = Write(record_id, record.collection, content, record.number, admin=admin)
        transaction.append([write], reasons.NEW_PUID % {"name": old_puid})
    node.update_followers()
    return str(facts.puid(content))
