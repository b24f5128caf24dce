"""Who may download a deposited copy."""

from portal.model import dates
from portal.model import vocabularies as terms
from portal.model.fields import Content
from portal.registry.permissions import ADMINISTRATOR, EDITOR, USER, Actor
from portal.store import files
from portal.store.snapshot import Snapshot
from portal.store.takedowns import CLOSED, find_takedowns


def is_public(copy: Content) -> bool:
    """Tell whether a copy is open to everyone, from the start or since a date that has come.

    A date that gives only a year or a month opens the copy on its last day. One that waits for a
    date or an event is closed until then, whatever its access says.
    """
    if copy["access"] == terms.PUBLIC and not copy.keys() & {"opens_on", "trigger_event"}:
        return True
    opening_dates = [copy[name] for name in ("opens_on", "triggered_on") if name in copy]
    return any(dates.last_day(date) <= dates.today() for date in opening_dates)


def is_taken_down(snapshot: Snapshot, record_id: str, sha256: str = "") -> bool:
    """Tell whether an administrator has withdrawn a record, or taken one of its files down."""
    takedowns = find_takedowns(snapshot.connection, record_id=record_id, hash=sha256)
    return any(sha256 or takedown.kind != CLOSED for takedown in takedowns)


def may_download(snapshot: Snapshot, actor: Actor, record_id: str, copy: Content) -> bool:
    """Tell whether the actor may have a copy. Nobody may have one that is not deposited here."""
    depositor = files.depositor(snapshot.connection, record_id, copy["sha256"], files.COPY)
    if depositor is None:
        return False
    if is_taken_down(snapshot, record_id, copy["sha256"]):
        return ADMINISTRATOR in actor.roles
    if is_public(copy):
        return True
    if EDITOR in actor.roles and depositor == actor.owner_key(snapshot.node):
        return True
    return USER in actor.roles and copy["access"] == terms.RESTRICTED
