import base64

import pytest
from lxml import etree
from onelogin.saml2.xml_utils import OneLogin_Saml2_XML

from portal.sync.assertions import asserted_editor, assertion_for
from portal.sync.tokens import InvalidToken
from tests.support.network import bad_gateway, deliver_and_read, send_edit
from tests.support.nodes import head, history


@pytest.mark.parametrize("mode", ["source", "mirror"])
def test_an_edit_waits_in_the_pen_and_is_merged_when_the_source_is_back(site_named, source, mode):
    remote = site_named("remote", mode=mode, title="Remote Archive").add(source)
    remote.sync()
    source.add(remote, edits="accept").middleware = bad_gateway
    editor = send_edit(remote.person("Guest"), description="From afar")
    assert "waits in the holding pen" in deliver_and_read(remote, editor)
    assert "In the holding pen" in remote.person("Colleague").go("/desk").text
    source.middleware = None
    source.person().edit("local:tone", version="9")
    assert "Accepted" in deliver_and_read(remote, editor)
    newest = history(remote.node, "local:tone")[-1]
    assert newest.number == 3
    assert newest.content["description"] == "From afar"
    assert newest.content["version"] == "9"
    assert (newest.admin["name"], newest.admin["organisation"]) == ("Guest", "Remote Archive")


def test_a_conflict_goes_back_to_its_author_who_settles_it(source, remote):
    source.add(remote, edits="accept")
    editor = send_edit(remote.person(), name="Ours")
    source.person().edit("local:tone", name="Theirs")
    assert "Returned to its author" in deliver_and_read(remote, editor)
    (choice,) = set(editor.page.xpath("//input[@type='radio']/@name"))
    editor.press("Send it again", values={choice: "ours"})
    assert "Accepted" in deliver_and_read(remote, editor)
    assert head(source.node, "local:tone").title == "Ours"


def test_by_default_the_sources_editors_decide_and_records_made_in_passing_are_made_there(
    source, remote
):
    source.add(remote)
    editor = remote.person().go("/records/local:tone/edit")
    editor.press("Preview", 400, values={"f.source": "Wholly New Ltd"}, reason="Why")
    radio = editor.page.xpath("//input[@type='radio']")[-1]
    editor.press("Preview", values={radio.name: radio.get("value")})
    assert "Waiting for local" in deliver_and_read(remote, editor.press("Send"))
    source.person().go("/desk").follow("Tone").press("Accept", answer="Thank you")
    assert "Thank you" in deliver_and_read(remote, editor)
    agent_id = head(remote.node, "local:tone").content["source"]
    assert head(remote.node, agent_id).title == "Wholly New Ltd"
    assert agent_id.startswith("local:")


def test_a_refused_edit_can_be_kept_as_an_amendment(source, remote):
    editor = send_edit(remote.person(), name="Ours")
    assert "not a peer of this one" in deliver_and_read(remote, editor)
    source.add(remote, edits="refuse")
    assert "does not take this change" in deliver_and_read(remote, editor)
    editor.press("Keep it as our amendment")
    assert [head(site.node, "local:tone").is_amended for site in (source, remote)] == [False, True]


def test_an_assertion_is_saml_and_holds_for_one_editor_receiver_and_change(source, remote):
    source.add(remote)
    editor = remote.person("Guest").account.actor
    peer = source.peer(remote)

    def receive(actor=editor, to=remote.peer(source), change="abc", old="", new=""):  # noqa: B008
        assertion = assertion_for(remote.node, actor, to, change)
        assert etree.iselement(
            OneLogin_Saml2_XML.validate_xml(assertion["xml"], "saml-schema-assertion-2.0.xsd")
        )
        proof = (assertion["xml"].replace(old, new), base64.b64decode(assertion["signature"]))
        return asserted_editor(source.node, peer, *proof, "abc")

    assert (receive().name, receive().roles) == ("Guest", {"user", "editor"})
    reader = remote.person("Reader", "user").account.actor
    for wrong in (
        {"actor": reader},
        {"to": peer},
        {"change": "abd"},
        {"old": "Guest", "new": "Host"},
    ):
        with pytest.raises(InvalidToken):
            receive(**wrong)
