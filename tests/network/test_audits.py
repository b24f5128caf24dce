import pytest

from portal.model.messages import Message
from portal.registry.network import quarantine
from portal.store.receiver import Rejection
from portal.sync.audits import audit
from tests.support.network import PIXEL, TIDY_CUT, rewrite_history, run_sql
from tests.support.nodes import head

DAMAGE = {
    "a body": [
        "UPDATE bodies SET data = x'7b7d' "
        f"WHERE hash IN (SELECT content_hash FROM versions WHERE {PIXEL})"
    ],
    "an envelope": [f"UPDATE versions SET envelope = x'ff' WHERE {PIXEL} AND number = 1"],
    "a signature": [f"UPDATE versions SET signature = x'00' WHERE {PIXEL}"],
    "a column": [f"UPDATE versions SET record_id = 'local:pixem' WHERE {PIXEL} AND number = 1"],
    "a lost body": [
        f"DELETE FROM bodies WHERE hash IN (SELECT admin_hash FROM versions WHERE {PIXEL})"
    ],
    "a lost version": [f"DELETE FROM versions WHERE {PIXEL} AND number = 2"],
    "a lost head": [f"DELETE FROM heads WHERE {PIXEL}"],
    "no trace": [
        f"DELETE FROM {table} WHERE {PIXEL}" for table in ("heads", "versions", "changes")
    ],
    "a tidy cut": TIDY_CUT,
}


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("victim", ["mirror", "source"])
def test_damage_is_found_and_then_repaired_from_any_peer(site_named, source, damage, victim):
    mirror = site_named("mirror", mode="mirror").add(source)
    source.add(mirror)
    mirror.sync()
    site = {"mirror": mirror, "source": source}[victim]
    whole = source.chain("local:pixel")
    run_sql(site, *DAMAGE[damage])
    assert "local:pixel" in {finding.record_id for finding in audit(site.node).open}
    assert audit(site.node, repair=True).open == []
    assert (site.chain("local:pixel"), audit(site.node).findings) == (whole, [])
    assert site.client.search_ids(puid="local/1") == ["pixel"]


def test_a_damaged_file_is_fetched_again(site_named, source):
    source.person().go("/records/local:manual/deposit").press(
        "Deposit", file=("a.pdf", b"whole"), reason="A"
    )
    mirror = site_named("mirror", mode="mirror").add(source)
    mirror.sync()
    (path,) = (file for file in (mirror.node.settings.home / "files").rglob("*") if file.is_file())
    path.write_bytes(b"rot")
    assert len(audit(mirror.node).open) == 1
    assert (audit(mirror.node, repair=True).open, path.read_bytes()) == ([], b"whole")


def test_a_damaged_chain_that_was_set_aside_is_shown_as_its_bytes(site_named, source):
    mirror = site_named("mirror", mode="mirror").add(source)
    mirror.sync()
    original = mirror.chain("local:pixel")
    damaged = [*original[:-1], original[-1]._replace(content=b'{"name": [1')]
    with mirror.node.store.local() as connection:
        rejection = Rejection("local:pixel", damaged, Message("Damaged"))
        quarantine.add_chain(connection, "local", rejection, quarantine.SET_ASIDE)
    page = mirror.person("Keeper", "administrator").go("/admin/audit").follow("local:pixel").page
    assert '{"name": [1' in page.xpath("//pre/code/text()")
    assert not page.xpath("//ins | //del")


def test_with_no_majority_an_administrator_decides_and_can_think_again(site_named, source):
    mirror = site_named("mirror", mode="mirror").add(source)
    mirror.sync()
    original = mirror.chain("local:pixel")
    rewrite_history(source)
    assert "must decide" in str(audit(mirror.node, repair=True).open[0].problem)
    admin = mirror.person("Keeper", "administrator")
    page = admin.go("/admin/audit").follow("local:pixel").page
    assert "Rewritten" in page.xpath("//ins/text()")
    assert not page.xpath("//pre")
    admin.press("Keep the one held here")
    assert (audit(mirror.node).open, mirror.chain("local:pixel")) == ([], original)
    admin.follow("local:pixel").press("Use the one in quarantine")
    assert mirror.client.search_ids(q="rewritten") == ["pixel"]
    admin.follow("local:pixel").press("Use the one in quarantine")
    assert mirror.chain("local:pixel") == original


def test_a_majority_outvotes_a_rewritten_history(site_named, source):
    early = [site_named(name, mode="mirror").add(source) for name in ("one", "two", "three")]
    for site in early:
        site.sync()
    original = source.chain("local:pixel")
    rewrite_history(source)
    late = site_named("late", mode="mirror").add(source)
    late.sync()
    for site in early:
        late.add(site, takes=False)
    early[0].add(early[1], takes=False)
    for site in (late, early[0]):
        assert audit(site.node, repair=True).open == []
        assert site.chain("local:pixel") == original
        assert [item[:2] for item in site.quarantined] == [("set-aside", "local:pixel")]


def test_a_source_that_lost_a_format_does_not_use_its_puid_again(site_named):
    source = site_named("source")
    mirror = site_named("mirror", mode="mirror").add(source)
    editor = source.add(mirror).person()
    lost = editor.create(name="Lost")
    mirror.sync()
    run_sql(
        source,
        "DELETE FROM state",
        *(
            f"DELETE FROM {table} WHERE record_id = '{lost}'"
            for table in ("heads", "versions", "changes")
        ),
    )
    audit(source.node, repair=True)
    assert head(source.node, editor.create(name="Next")).puid == "source/2"
