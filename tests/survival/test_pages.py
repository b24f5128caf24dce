"""The same choices as on the command line, made on the settings pages."""

from portal.registry.importing.releases import HELD_RELEASE
from portal.registry.network import recoveries
from tests.support.bad_days import have_a_bad_day
from tests.support.nodes import head, put


def test_an_administrator_settles_a_bad_day_on_the_pages(site_named, source):
    here = site_named("here").add(source)
    administrator = here.person("Keeper", "administrator")
    assert "gdfr key recovery" in administrator.go("/admin/network").text
    have_a_bad_day(source, here)
    assert len(here.node.halts()) == 2

    administrator.go("/admin/network").press("It is not ours")
    administrator.press("Stay with the present source")
    assert here.node.halts() == []
    recovery_key = source.node.store.charter().recovery_key
    administrator.follow("Confirm a node’s recovery key").press("Confirm", fingerprint=recovery_key)
    with here.node.snapshot() as snapshot:
        assert recoveries.unconfirmed_keys(snapshot) == []

    administrator.go("/admin/audit").press("Give it a new PUID")
    assert {head(here.node, f"here:{name}").puid for name in ("twin", "double")} == {
        "here/1",
        "here/2",
    }
    assert "share a PUID" not in administrator.go("/admin/audit").text


def test_taking_an_older_release_from_a_peer_needs_a_confirmation(site_named):
    here, other = site_named("here"), site_named("other")
    for site, date in ((here, "2025-06-01"), (other, "2022-11-01")):
        put(site.node, HELD_RELEASE, {"name": "PRONOM", "newest_update": date}, "releases")
    administrator = here.person("Keeper", "administrator")
    administrator.go("/admin/peers/new").press("Continue", url=other.url)
    administrator.press("Save", 400, fingerprint=other.node.fingerprint, namespaces=["pronom"])
    assert "two releases are mixed" in administrator.text

    administrator.press("Save", accepts_handover=True)
    here.sync()
    assert head(here.node, HELD_RELEASE).origin == other.node.fingerprint
