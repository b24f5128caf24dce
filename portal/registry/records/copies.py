"""Who may have a deposited copy."""

from portal.model import dates
from portal.model import vocabularies as terms
from portal.model.fields import Content
from portal.registry.permissions import EDITOR, USER, Actor
from portal.store import files
from portal.store.snapshot import Snapshot


def is_public(copy: Content) -> bool:
    """A date that is known only to the year or month opens a copy at its end."""
    ends = (dates.last_day(copy[name]) for name in ("opens_on", "triggered_on") if name in copy)
    return copy["access"] == terms.PUBLIC or any(day <= dates.today() for day in ends)


def may_download(snapshot: Snapshot, actor: Actor, record_id: str, copy: Content) -> bool:
    depositor = files.depositor(snapshot.connection, record_id, copy["sha256"], files.COPY)
    if depositor is None:
        return False
    is_depositor = EDITOR in actor.roles and depositor == actor.owner_key(snapshot.node)
    return (
        is_public(copy)
        or is_depositor
        or (USER in actor.roles and copy["access"] == terms.RESTRICTED)
    )
