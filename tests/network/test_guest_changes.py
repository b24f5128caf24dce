import base64
from datetime import timedelta

import pytest
from lxml import etree
from onelogin.saml2.xml_utils import OneLogin_Saml2_XML

from portal.model import dates
from portal.registry.review import proposals
from portal.sync.assertions import asserted_editor, assertion_for
from portal.sync.holding_pen import deliver_due
from portal.sync.tokens import InvalidToken
from tests.support.network import down
from tests.support.nodes import head, history, load_samples, put


@pytest.fixture
def source(site_named):
    site = site_named("local")
    load_samples(site.node)
    return site


@pytest.fixture
def remote(site_named, source):
    site = site_named("remote", title="Remote Archive").add(source)
    site.sync()
    return site


def send(editor, record_id="local:tone", **fields):
    return editor.write(f"/records/{record_id}/edit", **fields).press("Send")


def delivered(site, editor):
    for one in proposals.find(site.node, status="open"):
        proposals.note_terms(site.node, one, due="")
    deliver_due(site.node)
    return editor.go(editor.path).text


@pytest.mark.parametrize("mode", ["source", "mirror"])
def test_an_edit_waits_in_the_pen_and_is_merged_when_the_source_is_back(site_named, source, mode):
    remote = site_named("remote", mode=mode, title="Remote Archive").add(source)
    remote.sync()
    source.add(remote, edits="accept").meddle = down
    editor = send(remote.person("Guest"), description="From afar")
    assert "waits in the holding pen" in delivered(remote, editor)
    assert "In the holding pen" in remote.person("Colleague").go("/desk").text
    source.meddle = None
    source.person().edit("local:tone", version="9")
    assert "Accepted" in delivered(remote, editor)
    newest = history(remote.node, "local:tone")[-1]
    assert (newest.number, newest.content["description"], newest.content["version"]) == (
        3,
        "From afar",
        "9",
    )
    assert (newest.admin["name"], newest.admin["organisation"]) == ("Guest", "Remote Archive")


def test_a_conflict_goes_back_to_its_author_who_settles_it(source, remote):
    source.add(remote, edits="accept")
    editor = send(remote.person(), name="Ours")
    source.person().edit("local:tone", name="Theirs")
    assert "Returned to its author" in delivered(remote, editor)
    (choice,) = set(editor.page.xpath("//input[@type='radio']/@name"))
    editor.press("Send it again", values={choice: "ours"})
    assert "Accepted" in delivered(remote, editor)
    assert head(source.node, "local:tone").title == "Ours"


def test_by_default_the_sources_editors_decide_and_records_made_in_passing_are_made_there(
    source, remote
):
    source.add(remote)
    editor = remote.person().go("/records/local:tone/edit")
    editor.press("Preview", 400, values={"f.source": "Wholly New Ltd"}, reason="Why")
    radio = editor.page.xpath("//input[@type='radio']")[-1]
    editor.press("Preview", values={radio.name: radio.get("value")})
    assert "Waiting for local" in delivered(remote, editor.press("Send"))
    source.person().go("/desk").follow("Tone").press("Accept", answer="Thank you")
    assert "Thank you" in delivered(remote, editor)
    made = head(remote.node, "local:tone").content["source"]
    assert head(remote.node, made).title == "Wholly New Ltd"
    assert made.startswith("local:")


def test_a_refused_edit_can_be_kept_as_an_amendment(source, remote):
    editor = send(remote.person(), name="Ours")
    assert "not a peer of this one" in delivered(remote, editor)
    source.add(remote, edits="refuse")
    assert "does not take this change" in delivered(remote, editor)
    editor.press("Keep it as our amendment")
    assert [head(one.node, "local:tone").is_amended for one in (source, remote)] == [False, True]


def test_an_assertion_is_saml_and_holds_for_one_editor_receiver_and_change(source, remote):
    source.add(remote)
    editor, peer = remote.person("Guest").account.actor, source.peer(remote)

    def received(actor=editor, to=remote.peer(source), change="abc", old="", new=""):  # noqa: B008
        made = assertion_for(remote.node, actor, to, change)
        assert etree.iselement(
            OneLogin_Saml2_XML.validate_xml(made["xml"], "saml-schema-assertion-2.0.xsd")
        )
        proof = (made["xml"].replace(old, new), base64.b64decode(made["signature"]))
        return asserted_editor(source.node, peer, *proof, "abc")

    assert (received().name, received().roles) == ("Guest", {"user", "editor"})
    reader = remote.person("Reader", "user").account.actor
    for wrong in (
        {"actor": reader},
        {"to": peer},
        {"change": "abd"},
        {"old": "Guest", "new": "Host"},
    ):
        with pytest.raises(InvalidToken):
            received(**wrong)


def test_a_local_expert_sees_a_change_first_and_the_deadline_lets_it_through(source, monkeypatch):
    expert, editor = source.person("Expert", organisation="Sound Archive"), source.person()
    expert.create("expertise", name="Every format", genres="Audio", days="3")
    send(editor, name="First")
    assert "Nothing is waiting" in source.person("Colleague").go("/desk").text
    expert.go("/desk").follow("First").press("Accept")
    assert (head(source.node, "local:tone").title, head(source.node, "local:tone").review) == (
        "First",
        "vetted",
    )
    send(editor, name="Second")
    assert "Waiting" in delivered(source, editor)
    later = dates.after(timedelta(days=4))
    monkeypatch.setattr(dates, "now", lambda: later)
    deliver_due(source.node)
    monkeypatch.undo()
    assert head(source.node, "local:tone").title == "Second"
    expert.go("/records/local:tone").follow("Endorse").press("Endorse")
    assert "Sound Archive: Second Endorsement" in expert.text
    editor.go("/records/local:tone/endorse", 404)


def test_an_uploaded_row_goes_to_its_expert_and_the_others_go_in(source):
    expert, editor = source.person("Expert", organisation="Sound Archive"), source.person()
    expert.create("expertise", name="Sounds", genres="Audio")
    table = b"id,Name\nlocal:tone,Chime\nlocal:late,Later"
    editor.upload("rows.csv", table, collection="formats")
    assert "line 2: Chime: Change referred to an expert" in editor.text
    assert "Nothing is waiting" in expert.go("/desk").text
    editor.press("Confirm the import").wait()
    assert [head(source.node, f"local:{one}").title for one in ("tone", "late")] == [
        "Tone Sound",
        "Later",
    ]
    expert.go("/desk").follow("Chime").press("Accept")
    assert head(source.node, "local:tone").title == "Chime"


@pytest.mark.parametrize(("button", "title"), [("Agree", "Renamed"), ("Decline", "Wave")])
def test_an_expert_on_another_node_is_asked_first(source, remote, button, title):
    for site in (source, remote):
        put(site.node, "pronom:fmt-1", {"name": "Wave", "genres": ["Audio"]}, review="publisher")
    put(source.node, "local:audio", {"name": "Audio", "genres": ["Audio"]}, "expertise")
    source.add(remote)
    remote.sync()
    editor = send(remote.person(), "pronom:fmt-1", name="Renamed")
    assert "Waiting for local" in delivered(remote, editor)
    source.person().go("/desk").follow("Renamed").press(button, answer="Our view")
    assert "Our view" in delivered(remote, editor)
    assert [head(one.node, "pronom:fmt-1").title for one in (remote, source)] == [title, "Wave"]
