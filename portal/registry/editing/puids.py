"""Giving a new format its PUID, and making sure that it keeps it."""

from portal.model import facts
from portal.model.fields import Content
from portal.model.identifiers import namespace_of
from portal.model.slices import PUIDS
from portal.model.versions import Record
from portal.model.vocabularies import PUID
from portal.store.snapshot import Snapshot
from portal.store.state import LAST_PUID, read_state, write_state


def assign_puid(snapshot: Snapshot, collection: str, content: Content) -> Content:
    """Give a new format the node's next PUID, in place of any that it came with.

    The content of other collections is returned as it is.
    """
    if collection != "formats":
        return content
    number = (read_state(snapshot.connection, LAST_PUID) or 0) + 1
    write_state(snapshot.connection, LAST_PUID, number)
    return _set_puid(content, f"{snapshot.node}/{number}")


def preserve_puid(head: Record | None, content: Content) -> Content:
    """Put a format's PUID back if the new content changes it, because a PUID is permanent."""
    if head is None or head.collection != "formats":
        return content
    stored_puids = PUIDS.values(head.published)
    if stored_puids and stored_puids != PUIDS.values(content):
        return _set_puid(content, stored_puids[0])
    return content


def reserve_own_puids(snapshot: Snapshot, record_ids: list[str]) -> None:
    """Move the node's PUID counter past any of its own PUIDs that these records have had.

    Our own records come back after damage or a restore, and their PUIDs must stay used.
    """
    node_name = snapshot.node
    own_ids = [record_id for record_id in record_ids if namespace_of(record_id) == node_name]

    numbers = []
    for versions in snapshot.chains(own_ids).values():
        for version in versions:
            puid = facts.puid(version.published) or ""
            number = puid.removeprefix(f"{node_name}/")
            if number.isdecimal():
                numbers.append(int(number))

    connection = snapshot.connection
    if numbers and max(numbers) > (read_state(connection, LAST_PUID) or 0):
        write_state(connection, LAST_PUID, max(numbers))


def _set_puid(content: Content, puid: str) -> Content:
    """Make this the content's only PUID. Any other stays, as an identifier of the type "Other"."""
    identifiers = [{"type": PUID, "value": puid}]
    for identifier in content.get("identifiers", ()):
        if identifier.get("value") == puid:
            continue
        if identifier["type"] == PUID:
            identifier = identifier | {"type": "Other"}
        if identifier not in identifiers:
            identifiers.append(identifier)
    return content | {"identifiers": identifiers}
