"""The pages that an administrator meets on a bad day, for the tour."""

from portal.registry.network import accounting, key_changes, succession
from portal.registry.permissions import OPERATOR
from portal.store.state import REJOINING, write_state
from tests.support.nodes import put


def have_a_bad_day(source, here):
    """Give `here` an alarm, a claim, an unconfirmed recovery key and a shared PUID."""
    source.middleware = None
    with here.node.store.local() as connection:
        write_state(connection, REJOINING, [])
    for name in ("twin", "double"):
        identifiers = [{"type": "PUID", "value": "here/1"}]
        put(here.node, f"here:{name}", {"name": "Tone Sound", "identifiers": identifiers})

    key_changes.make_recovery_key(source.node, OPERATOR, source.node.settings.home.with_name("key"))
    source.add(here)
    succession.name_successors(source.node, OPERATOR, [source.peer(here)], 90)
    source.sync()
    succession.adopt(source.node, OPERATOR, "here")
    here.sync("does not follow")
    with here.node.store.local() as connection:
        accounting.raise_alarm(connection, source.name)


def tour_bad_days(staff, source, here):
    staff.go("/admin/network/successors").send(first=source.node.fingerprint, days="90")
    staff.go("/admin/network/namespaces/local/adopt")
    have_a_bad_day(source, here)
    staff.go("/admin/network/recovery-keys/local").send(fingerprint="1")
    for path in ("/admin/audit", "/network", "/admin/network"):
        staff.go(path)
