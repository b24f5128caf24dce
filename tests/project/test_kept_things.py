"""Each kind of thing that is stored since release 1.1.0 still does its work.

`filling` says how each came about. What expires is tried at the moment when it was saved.
"""

import json

import pytest

from portal.auth import emails, resets, saml_reports, sessions
from portal.model.versions import sha256
from portal.planning.saved.standing import Standing
from portal.registry.accounts import follows
from portal.registry.amendments.rules import Rule, read_rules
from portal.registry.identifying import open_identifier
from portal.registry.importing import import_jobs, import_review
from portal.registry.network import (
    accounting,
    key_changes,
    membership,
    peers,
    quarantine,
    recoveries,
    succession,
    witnesses,
)
from portal.registry.permissions import OPERATOR, Refused
from portal.registry.planning import saved_holdings
from portal.registry.review import decisions, proposals
from portal.registry.signatures.samples import SampleFolder
from portal.registry.takedown import actions
from portal.registry.takedown.erasure import erase_due
from portal.store.guards import Halted
from portal.store.writing import NotSourceNode
from portal.sync import recovery, source_updates
from tests.crosswalk.linked import BY_MAGIC, BY_NAME, PHOTO, crosswalk_of
from tests.project.filling.accounts import BROWSER
from tests.project.filling.amendments import BY_RULE, LAYERED, UNDECIDED
from tests.project.filling.takedowns import COPIES, REMOVED_TEXT
from tests.project.kept import RELEASES, WAYS, Kept, no_contact, opened, rows_of
from tests.support.nodes import head, history, put
from tests.support.people import Person


def _open(request, home):
    release, way = request.param
    with no_contact(), opened(release, way, home) as node:
        yield Kept(release, way, node)


_EACH_WAY = {
    "params": [(release, way) for release in RELEASES[1:] for way in WAYS],
    "ids": lambda param: f"{param[0].name}-{param[1]}",
}


@pytest.fixture(scope="module", **_EACH_WAY)
def kept(request, tmp_path_factory):
    """Shared by the tests that change no record."""
    yield from _open(request, tmp_path_factory.mktemp("kept"))


@pytest.fixture(**_EACH_WAY)
def writable(request, tmp_path):
    yield from _open(request, tmp_path / "node")


def test_a_token_works_and_one_that_expires_does_so(kept, monkeypatch):
    def status(name):
        headers = {"Authorization": f"Bearer {kept.secrets[name]}"}
        return kept.app.test_client().get("/records/local:closed.json", headers=headers).status_code

    assert status("token") == 200
    for days, statuses in ((0, [200, 200]), (8, [401, 200]), (91, [401, 401])):
        kept.set_clock(monkeypatch, days)
        assert [status("expiring_token"), status("saml_token")] == statuses


def test_sessions_and_mailed_links_last_unless_the_node_is_restored(kept, monkeypatch):
    kept.set_clock(monkeypatch)
    node, secrets = kept.node, kept.secrets
    with node.snapshot() as snapshot:
        signed_in = sessions.account_of_session(snapshot, secrets["session"])
    to_reset = resets.account_to_reset(node, secrets["reset"])
    email = emails.email_to_confirm(node, kept.account, secrets["confirmation"])
    if kept.is_restored:
        assert (signed_in, to_reset, email) == (None, None, "")
    else:
        assert (signed_in.subject, to_reset.subject, email) == (
            "keeper",
            "keeper",
            "new@example.org",
        )


def test_a_provider_still_knows_its_member(kept, monkeypatch):
    assert "Sample University" in kept.visitor.go("/sign-in").text
    kept.set_clock(monkeypatch)
    report = saml_reports.find_report(kept.node, kept.secrets["saml_report"], BROWSER)
    assert (report.is_new_account, report.account.mapped_roles) == (False, ["editor"])


def test_saved_holdings_and_follows_report_what_has_changed(kept):
    page = kept.keeper.go("/holdings").follow("Accession").text
    assert "Was Low risk, now High risk" in page
    kept.visitor.go(kept.keeper.path, 401)

    node = kept.node
    of_record, of_search, of_holdings = follows.find_follows(node)
    saved = saved_holdings.find_saved(node, kept.account.actor, id=of_holdings.holdings_id)
    with node.snapshot() as snapshot:
        reported = Standing.from_data(of_holdings.standing)
        (review,) = saved_holdings.review(node, snapshot, saved, reported)
        assert review.change_count == 1
        for follow in (of_record, of_search):
            changed = follows.changed_records(
                node, snapshot, follow, snapshot.end_of_log().position
            )
            assert "local:pixel2" in [record.id for record in changed]


def test_what_was_taken_down_stays_down(kept):
    for record_id, status in (
        ("local:closed", 401),
        ("local:drive", 401),
        ("local:withdrawn", 410),
        ("peer:hidden", 410),
        ("peer:erased", 410),
    ):
        kept.visitor.go(f"/records/{record_id}", status)
    assert "Cloistered Format" in kept.keeper.go("/records/local:closed").text
    assert "Shrouded" not in kept.keeper.go("/records/peer:hidden", 410).text
    assert kept.visitor.client.search_ids(q="cloistered") == []
    assert kept.keeper.client.search_ids(q="cloistered") == ["closed"]


def test_each_copy_is_as_open_as_it_was(kept):
    def readable_by(person):
        paths = {name: f"/records/local:papers/files/{sha256(COPIES[name])}" for name in COPIES}
        return {name for name in COPIES if person.client.get(paths[name]).data == COPIES[name]}

    assert readable_by(kept.visitor) == {"public"}
    assert readable_by(kept.keeper) == {"public", "restricted", "escrow", "embargoed"}
    assert readable_by(Person(kept.app, "Chief", "administrator")) >= {"closed"}
    kept.keeper.go("/records/local:papers/deposit")
    kept.keeper.press("Deposit", 403, file=("again.txt", COPIES["erased"]), reason="Again")


def _files_holding(node, text):
    paths = node.settings.home.rglob("*")
    return [path.name for path in paths if path.is_file() and text.encode() in path.read_bytes()]


def test_a_removed_text_is_nowhere(kept):
    assert "Ask [redacted]." in kept.visitor.go("/records/local:redacted").text
    assert "Redaction" in kept.visitor.go("/records/local:redacted/history").text
    for text in (REMOVED_TEXT, COPIES["erased"].decode()):
        assert text not in repr(rows_of(kept.node.store.engine))
        assert _files_holding(kept.node, text) == []


def test_amendments_lie_in_their_layers(kept):
    record = head(kept.node, LAYERED)
    shown = [record.content[name] for name in ("name", "version", "aliases", "note")]
    assert shown == ["Café Image", "peer's", ["Espresso"], "Our note"]
    assert (len(record.layers), record.conflicts) == (3, [])
    assert "The peer is right" in kept.visitor.go(f"/records/{LAYERED}/history").text
    assert kept.visitor.client.search_ids(q="samovar") == [BY_RULE.partition(":")[2]]
    assert head(kept.node, UNDECIDED).title == "Kettle Image"
    assert "Kettle Image" in kept.keeper.go("/desk").text
    with kept.node.snapshot() as snapshot:
        assert read_rules(snapshot) == {"peer": Rule(["formats"], ["aliases"])}


def test_other_registries_give_their_links_hints_and_advice(kept):
    verdicts = {link.source: link.verdict for link in crosswalk_of(kept.node).all_links}
    assert verdicts == {BY_MAGIC: "Confirmed", BY_NAME: "Rejected"}
    assert "image/x-photo" in kept.visitor.go(f"/records/{PHOTO}").text
    assert kept.visitor.client.search_ids(q="tonfolge") == ["tone"]
    answer = open_identifier(kept.node.settings, hints=True).identify_bytes(b"HUMMING\0", "a.hum")
    assert answer.hints[0].media_type == "audio/x-hum"

    page = kept.visitor.go(f"/records/{LAYERED}").text
    assert [text for text in ("High risk", "TIFF", "Percolator") if text not in page] == []
    assert "Transcoding to tif" in kept.visitor.go("/pathways?from=fmt/9001").text
    assert source_updates.schedule(kept.node)["nara"]["days"] == 7


def test_every_proposal_upload_and_chain_in_quarantine_has_its_page(kept):
    node = kept.node
    everyone = Person(kept.app, "Overseer", "editor", "administrator")
    for proposal in proposals.find_proposals(node):
        if proposal.kind != proposals.DRAFT:
            assert proposal.title in everyone.go(f"/proposals/{proposal.id}").text
    assert "Give a source" in kept.keeper.go("/desk").text
    for job in import_jobs.find_jobs(node, account=kept.account.id):
        assert job.data["names"][0] in kept.keeper.go(f"/import/{job.id}").text
    for chain in quarantine.find_quarantined(node):
        assert chain.record_id in everyone.go(f"/admin/quarantine/{chain.id}").text
    assert "Other Archive" in everyone.go("/admin/submitters").text
    for path in ("", "/log", "/jobs", "/network", "/audit", "/takedowns", "/sources"):
        everyone.go(f"/admin{path}")
    samples = SampleFolder(node, kept.secrets["workbench"]).samples
    assert [sample.name for sample in samples] == ([] if kept.is_restored else ["first.nov"])


def test_the_node_knows_its_keys_its_peers_and_who_keeps_what(kept):
    node = kept.node
    charter = node.store.charter()
    peer = peers.peer_named(node, "peer")
    assert [key.is_revoked for key in key_changes.key_statuses(node)] == [True, False, True, False]
    assert (len(charter.recoveries), len(charter.recovery_keys)) == (1, 2)
    assert [successor.fingerprint for successor in charter.successors] == [peer.fingerprint]
    with node.snapshot() as snapshot:
        assert recoveries.unconfirmed_keys(snapshot) == []
        assert recoveries.unapplied(snapshot.connection) == []
        assert len(recoveries.stored_manifests(snapshot.connection)) == 2
        assert [claim.namespace for claim in succession.pending_claims(snapshot.connection)] == [
            "lost"
        ]
        assert succession.undecided_claims(snapshot) == []
        assert membership.keeper_of(snapshot, "gone:orphan") == "local"
        assert membership.maintenance_settings_in(snapshot).audit_days == 14
        stamp = witnesses.make_stamp(node, snapshot)
    assert json.loads(stamp["text"])["kind"] == "stamp"
    assert not witnesses.check_stamp(node, stamp, "peer", is_peer=True)
    assert json.loads(peer.offers["stamp"]["text"])["kind"] == "stamp"
    assert "written_at" in history(node, "local:early")[-1].admin
    assert (head(node, "peer:forgery"), head(node, "local:forgery")) == (None, None)


def test_a_halted_node_recovers_and_its_work_goes_on(writable, tmp_path):
    node = writable.node
    assert bool(recovery.awaited_peers(node)) == writable.is_restored
    recovery.stop_waiting(node, OPERATOR)
    with pytest.raises(Halted, match="was not written here"):
        put(node, "local:new", {"name": "New"})

    recovery_key = tmp_path / "recovery-key.asc"
    recovery_key.write_text(writable.secrets["recovery_key"])
    with pytest.raises(Refused, match="came back from peers"):
        key_changes.recover(node, OPERATOR, recovery_key)
    key_changes.recover(node, OPERATOR, recovery_key, key_changes.KEEP)
    with node.snapshot() as snapshot:
        assert not accounting.has_alarm(snapshot)
    assert put(node, "gone:orphan", {"name": "Continued"})[0].number == 3
    with pytest.raises(NotSourceNode):
        put(node, "loc:fdd900001", {"name": "Given away"}, "assessments")

    for kind, record_id, note in (
        ("held", "local:old", "Held"),
        ("external", "local:pixel2", "From a peer"),
    ):
        (proposal,) = proposals.find_proposals(node, kind=kind, status=proposals.OPEN)
        decisions.accept(node, writable.account.actor, proposal, "", {})
        assert head(node, record_id).content["note"] == note
    actions.lift(node, OPERATOR, "peer:hidden", "", "Settled")
    assert "Shrouded Format" in writable.visitor.go("/records/peer:hidden").text

    if not writable.is_restored:
        (job,) = (
            job
            for job in import_jobs.find_jobs(node, status="finished")
            if job.awaits_administrator
        )
        import_review.confirm(node, job, OPERATOR, take_duplicates=False)
        import_jobs.run_queued(node)
        assert head(node, "nara:NF90005").review == "publisher"


def test_a_peers_redaction_waits_its_30_days_and_is_then_erased(writable, monkeypatch):
    node = writable.node
    for days, is_held_back in ((0, True), (31, False)):
        writable.set_clock(monkeypatch, days)
        erase_due(node)
        assert history(node, "peer:retracted")[0].body is None
        assert ("Regrettable" in repr(rows_of(node.store.engine))) == is_held_back
