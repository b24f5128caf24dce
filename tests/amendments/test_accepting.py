"""An editor's decisions on a peer's amendment, and all that follows them."""

import json

import pytest
from lxml import etree

from portal.exports.admin_data import export_entry
from portal.exports.schemas import native_schema
from portal.model.amendments import amendment_id
from portal.model.collections import COLLECTIONS
from portal.sync import audits
from tests.amendments.corrections import (
    ID,
    accept,
    add_ledger,
    amend,
    import_format,
    page_of,
    shown,
    signature,
)
from tests.support.network import deliver_and_read, send_edit
from tests.support.nodes import head, history, put


def identified(site, data):
    return json.dumps(site.client.post("/api/v1/identify?name=x", data=data).json)


def droid_file(site):
    location = site.client.get("/signatures.json").json["latest_signature"]["location"]
    return location, site.client.get(location).text


def test_a_peers_amendment_shows_as_a_difference_with_its_author(here, peer, editor):
    amend(peer.node, internal_signatures=[signature("CAFE")])
    amend(peer.node, version="<b>2</b>")
    here.sync()
    for path in (f"/records/{ID}", page_of("peer")):
        text = editor.go(path).text
        assert "Ada · Peer Archive · peer" in text
        assert "Version Added <b>2</b>" in text.replace(" (peer)", "")
        assert "Internal signatures Not accepted on this node" in text
        assert '"sequences"' not in text
    assert "Version Added <b>2</b>" in editor.go(f"{page_of('peer')}/diff").text
    assert "Accept or decline" not in here.client.get(f"/records/{ID}").text
    assert shown(here, "version") is None


@pytest.mark.parametrize("backends", [{}, {"database": "postgresql", "search": "elasticsearch"}])
def test_search_identification_and_droid_follow_a_decision(site_named, peer, backends):
    here = site_named("here", **backends)
    import_format(here.node)
    put(peer.node, "peer:maker", {"name": "Maker"}, "agents")
    amend(
        peer.node, name="Bistro", internal_signatures=[signature("CAFE")], developers=["peer:maker"]
    )
    here.add(peer).sync()

    def follows():
        return [
            here.client.search_ids(q="bistro") == ["fmt-9001"],
            "fmt/9001" in identified(here, b"CAFE..."),
            "43414645" in droid_file(here)[1],
            "Bistro" in here.client.get("/fmt/9001.xml").text,
            "Developer of" in here.client.get("/records/peer:maker").text,
            "Amended by <bdi>peer<" in here.client.get(f"/records/{ID}").text,
        ]

    assert not any(follows())
    first_location, _ = droid_file(here)
    editor = here.person("Eve").go("/desk").follow("Café").press("Accept", reason="Tested")
    assert all(follows())
    assert droid_file(here)[0] != first_location
    assert "Nothing is waiting" in editor.go("/desk").text
    assert history(here.node, amendment_id("here", ID)) == []

    import_format(here.node, updated="02 Feb 2020")
    assert all(follows())
    editor.go(f"{page_of('peer')}/decide").press("Decline", reason="Wrong after all")
    assert not any(follows())
    assert "Nothing is waiting" in editor.go("/desk").text
    assert audits.audit(here.node).findings == []


def test_the_past_reads_as_it_did(here, peer, editor, monkeypatch):
    amend(peer.node, version="2")
    here.sync()
    before = head(here.node, ID)
    with monkeypatch.context() as patch:
        patch.setattr("portal.model.dates.now", lambda: "2090-01-01T00:00:00Z")
        accept(here.person("Later"), "peer")
    accepted = head(here.node, ID)

    def version_at(query):
        return here.client.get(f"/records/{ID}.json?{query}").json["content"].get("version")

    assert [version_at(f"at={year}") for year in (2089, 2091)] == [None, "2"]
    editor.go(f"{page_of('peer')}/decide").press("Decline", reason="No")
    names = (before.key, accepted.key, "1", "1d1", "1d2")
    assert [version_at(f"version={name}") for name in names] == [None, "2", None, "2", None]
    text = editor.go(f"/records/{ID}/history").text
    assert "Decided on this node by Later. Agreed" in text
    feed = etree.fromstring(here.client.get(f"/records/{ID}/feed.atom").data)
    assert len({entry.findtext("{*}id") for entry in feed.iter("{*}entry")}) == 3
    for name in ("1d3", f"{before.key}-d9", f"{before.key}-{accepted.reviewed.hash}"):
        editor.go(f"/records/{ID}?version={name}", 404)


def test_data_names_every_layer(here, origin, peer, editor):
    amend(origin.node, note="Origin's")
    amend(peer.node, version="2")
    here.sync()
    accept(editor, "peer")
    amend(here.node, name="Ours")
    layers = here.client.get(f"/records/{ID}.json").json["layers"]
    assert [(layer["id"].partition(":")[0], layer["changed"]) for layer in layers] == [
        ("origin", ["note"]),
        ("peer", ["version"]),
        ("here", ["name"]),
    ]
    with here.node.snapshot() as snapshot:
        assert len(export_entry(snapshot, snapshot.record(ID))["admin-data"]) == 4
    schema = etree.XMLSchema(etree.fromstring(native_schema(COLLECTIONS.values())))
    schema.assertValid(etree.fromstring(here.client.get(f"/records/{ID}.xml").data))


def test_some_fields_are_accepted_and_a_later_change_waits(here, peer, editor):
    amend(peer.node, version="2", name="Wrong")
    here.sync()
    assert "Choose at least one" in accept(editor, "peer", status=400, fields=[]).text
    accept(editor, "peer", fields=["version"])
    assert head(here.node, ID).title == "Café Image 2"

    amend(peer.node, version="3")
    editor.go(f"{page_of('peer')}/decide")
    here.sync()
    assert "has changed since you read it" in editor.press("Accept", 400, reason="Unseen").text
    assert shown(here, "version") == "2"
    editor.go("/desk").follow("Café").press("Keep only", reason="2 is right")
    assert (shown(here, "version"), "Nothing is waiting" in editor.go("/desk").text) == ("2", True)
    accept(editor, "peer", fields=["version"])
    assert shown(here, "version") == "3"


def test_what_its_author_takes_back_goes_at_once(here, peer, editor):
    amend(peer.node, version="2", note="A mistake")
    here.sync()
    accept(editor, "peer")
    amend(peer.node, note=None)
    peer.person("Keeper", "administrator").go(f"{page_of('peer')}/redact?version=1").press(
        "Redact", reason="Private"
    )
    here.sync()
    assert (shown(here, "version"), shown(here, "note")) == ("2", None)
    assert "A mistake" not in editor.go(f"/records/{ID}?version=1d1").text


def test_a_capture_is_accepted_only_when_confirmed(here, peer, editor):
    add_ledger(here.node)
    amend(peer.node, internal_signatures=[signature("LEDG")])
    here.sync()
    assert "This would claim the files" in accept(editor, "peer", status=400).text
    assert shown(here, "internal_signatures") is None
    editor.press("Accept", confirm_captures="yes")
    assert "fmt/9001" in identified(here, b"LEDGER")


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("identifiers", '[{"type": "PUID", "value": "fmt/1"}]'),
        ("associations", '[{"type": "Replaced By", "target": "peer:other"}]'),
        ("internal_signatures", '[{"sequences": [{"position": "Variable", "value": "[["}]}]'),
        ("internal_signatures", "[7]"),
        ("version", "{not JSON"),
        ("no_such_field", '"x"'),
    ],
)
def test_what_no_editor_could_write_is_never_accepted(here, peer, editor, keeper, field, value):
    before = head(here.node, ID)
    change = {"field": field, "old": json.dumps(before.content.get(field)), "value": value}
    content = {"name": "Odd", "subject": ID, "base": "0", "changes": [change]}
    put(peer.node, amendment_id("peer", ID), content, "amendments")
    keeper.go("/admin/amendments/peer").press("Save", collections="formats")
    here.sync()
    editor.go("/desk").go(f"/records/{ID}").go(page_of("peer")).go(f"{page_of('peer')}/decide")
    (form,) = editor.page.xpath("//main//form")
    data = dict(form.form_values()) | {"fields": field, "reason": "Why", "do": "accept"}
    assert editor.client.post(editor.path, data=data).status_code == 400
    assert head(here.node, ID).key == before.key


def test_only_its_expert_decides_on_a_record_that_has_one(here, peer, editor, keeper):
    content = {"name": "Ours", "subjects": [ID]}
    put(here.node, "here:expertise", content, "expertise", admin={"owner": "Experts"})
    keeper.go("/admin/amendments/peer").press("Save", collections="formats")
    amend(peer.node, version="2")
    here.sync()
    editor.go(f"{page_of('peer')}/decide", 403)
    assert shown(here, "version") is None
    accept(here.person("Expert", organisation="Experts"), "peer")
    assert shown(here, "version") == "2"


def test_an_edit_that_goes_to_the_source_takes_no_amendment_with_it(here, origin, peer, editor):
    put(origin.node, "origin:thing", {"name": "Thing", "aliases": ["one"]})
    peer.add(origin).sync()
    change = {"field": "aliases", "old": '["one"]', "value": '["one", "peer"]'}
    content = {"name": "Thing", "subject": "origin:thing", "base": "0", "changes": [change]}
    put(peer.node, amendment_id("peer", "origin:thing"), content, "amendments")
    origin.add(here, edits="accept").add(peer).sync()
    here.sync()
    accept(editor, "peer", "origin:thing")
    deliver_and_read(here, send_edit(editor, "origin:thing", version="2"))
    assert head(origin.node, "origin:thing").content == {
        "name": "Thing",
        "aliases": ["one"],
        "version": "2",
    }

    accept(origin.person(), "peer", "origin:thing")
    amend(origin.node, "origin:thing", aliases=["one", "peer", "owner"])
    record = head(origin.node, "origin:thing")
    assert record.published["aliases"] == ["one", "owner"]
    assert sorted(record.content["aliases"]) == ["one", "owner", "peer"]
