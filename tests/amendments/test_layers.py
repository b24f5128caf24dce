"""Amendments lie over one another, are never copied, and their conflicts reach the desk."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from portal.model.amendments import amendment_id
from portal.model.amendments.layers import underlay_of
from portal.model.amendments.rewriting import restate
from portal.model.collections import FORMATS
from portal.model.versions import Record, canonical
from tests.amendments.corrections import ID, accept, amend, import_format, page_of, shown, signature
from tests.support.nodes import head, history, put


def our_amendment(site):
    return history(site.node, amendment_id(site.name, ID))[-1].body.decode()


def test_ours_lies_over_the_origins_which_can_still_be_corrected(here, origin, editor):
    amend(origin.node, note="Mistaek", aliases=["Mistaek"])
    here.sync()
    editor.edit(ID, version="7")
    amend(here.node, aliases=["Mistaek", "Ours"])
    earlier = head(here.node, ID)
    assert "Mistaek" not in our_amendment(here)

    amend(origin.node, note="Right", aliases=["Right"])
    here.sync()
    record = head(here.node, ID)
    assert [record.content[name] for name in ("note", "aliases", "version")] == [
        "Right",
        ["Right", "Ours"],
        "7",
    ]
    assert (record.label, record.conflicts) == ("1a2o2", [])
    assert here.client.search_ids(q="right") == ["fmt-9001"]
    assert here.client.get(f"/records/{ID}.json?version={earlier.key}").json["content"] == (
        earlier.content
    )


@pytest.mark.parametrize(("keep", "version"), [("ours", "ours"), ("theirs", "second")])
def test_ours_stays_on_top_in_a_conflict_until_it_is_decided(here, origin, editor, keep, version):
    amend(origin.node, version="first")
    here.sync()
    amend(here.node, version="ours")
    assert "Nothing is waiting" in editor.go("/desk").text
    amend(origin.node, version="second")
    here.sync()
    amend(here.node, note="Another matter")
    assert shown(here, "version") == "ours"
    assert "The other node’s amendment second" in editor.go("/desk").follow("› Version").text
    editor.press("Save", keep=keep, reason="Decided")
    assert shown(here, "version") == version
    assert "Nothing is waiting" in editor.go("/desk").text


def test_ours_outlasts_the_amendment_that_it_overrode(here, origin):
    amend(origin.node, version="theirs", note="Same")
    amend(here.node, note="Same")
    here.sync()
    amend(here.node, version="ours")
    amend(origin.node, version=None, note=None)
    here.sync()
    record = head(here.node, ID)
    assert (record.content["version"], record.content["note"], record.waiting) == (
        "ours",
        "Same",
        [],
    )


@pytest.mark.parametrize(("keep", "version"), [("yield", "origin's"), ("prevail", "peer's")])
def test_two_other_nodes_conflict_is_decided_without_a_copy(
    here, origin, peer, editor, keep, version
):
    amend(origin.node, version="origin's")
    amend(peer.node, version="peer's", note="No conflict")
    here.sync()
    accept(editor, "peer")
    assert (shown(here, "version"), shown(here, "note")) == ("origin's", "No conflict")
    editor.go("/desk").follow("› Version").press("Save", keep=keep, reason="Decided")
    assert shown(here, "version") == version
    assert "Nothing is waiting" in editor.go("/desk").text
    assert head(here.node, amendment_id("here", ID)) is None

    amend(origin.node, version="newer")
    here.sync()
    assert shown(here, "version") == "newer"
    assert ("› Version" in editor.go("/desk").text) == (keep == "prevail")


def test_a_release_that_overtakes_an_accepted_amendment_reaches_the_desk(
    here, origin, peer, editor
):
    amend(peer.node, name="Peer's")
    here.sync()
    accept(editor, "peer")
    import_format(origin.node, name="Renamed")
    here.sync()
    assert shown(here, "name") == "Renamed"
    assert "in conflict Renamed › Name peer" in editor.go("/desk").text


def test_new_signatures_stay_apart_and_rival_corrections_conflict(here, origin, peer, editor):
    theirs, peers, ours = map(signature, ("ORIG", "PEER", "OURS"))
    amend(origin.node, internal_signatures=[theirs])
    amend(peer.node, internal_signatures=[peers])
    here.sync()
    accept(editor, "peer")
    amend(here.node, internal_signatures=[theirs, peers, ours])
    assert shown(here, "internal_signatures") == [theirs, peers, ours]
    assert "ORIG" not in our_amendment(here)

    amend(here.node, internal_signatures=[signature("FIX1"), peers, ours])
    amend(origin.node, internal_signatures=[signature("FIX2")])
    here.sync()
    assert shown(here, "internal_signatures") == [signature("FIX1"), peers, ours]
    assert "› Internal signatures" in editor.go("/desk").text


def test_the_origins_amendment_can_be_declined_and_taken_again(here, origin, editor):
    amend(origin.node, version="2", note="Good")
    here.sync()
    accept(editor, "origin", fields=["note"])
    amend(origin.node, note="Better")
    here.sync()
    assert (shown(here, "version"), shown(here, "note")) == (None, "Better")
    assert "Version Declined" in editor.go(f"/records/{ID}").text
    accept(editor, "origin", fields=["note", "version"])
    assert shown(here, "version") == "2"


def test_a_vetting_does_not_cover_what_is_accepted_later(here, peer, editor, monkeypatch):
    amend(here.node, note="Ours")
    editor.go(f"/records/{ID}/vet").press("Mark as vetted")
    assert head(here.node, ID).reviewed.review == "vetted"
    amend(peer.node, version="2")
    here.sync()
    monkeypatch.setattr("portal.model.dates.now", lambda: "2090-01-01T00:00:00Z")
    accept(here.person("Later"), "peer")
    assert head(here.node, ID).reviewed.review == "unvetted"


@pytest.mark.parametrize("way", ["edit", "accept"])
def test_a_frozen_copy_reads_as_before_until_an_editor_acts(here, origin, editor, way):
    amend(origin.node, note="Mistaek", aliases=["Mistaek"])
    here.sync()
    values = {"aliases": '["Mistaek", "Ours"]', "note": '"Mistaek"', "version": '"7"'}
    changes = [{"field": name, "value": value} for name, value in values.items()]
    content = {"name": "Café", "subject": ID, "base": head(here.node, ID).hash, "changes": changes}
    put(here.node, amendment_id("here", ID), content, "amendments")
    amend(origin.node, note="Right", aliases=["Right"])
    here.sync()
    editor.go(f"/records/{ID}/vet").press("Mark as vetted")
    frozen = head(here.node, ID)
    assert (frozen.label, frozen.content["note"]) == ("1a2", "Mistaek")

    if way == "edit":
        editor.edit(ID, name="Renamed")
    else:
        assert "hides this one" in editor.go("/desk").follow("Café").text
        editor.press("Accept", reason="Theirs is right")
    assert [shown(here, name) for name in values] == [["Right", "Ours"], "Right", "7"]
    assert "Mistaek" not in our_amendment(here)
    assert "Mistaek" in editor.go(f"/records/{ID}?version=1a2").text
    steps = here.client.get(f"/records/{ID}/history.json").json["versions"]
    assert [step["label"] for step in steps] == ["1", "1a1", "1a2", "1a3o2"]
    assert "Note Accepted" in editor.go(page_of("origin")).text


def _record(record_id, collection, content, **layers):
    body = canonical(content)
    return Record(record_id, collection, "", 1, "0", "", "create", "unvetted", body, **layers)


def _amended(record, node, content):
    changes = restate(record, content)
    return _record(amendment_id(node, ID), "amendments", {"name": "x", **changes})


CONTENTS = st.fixed_dictionaries(
    {
        "name": st.sampled_from("abc"),
        "version": st.sampled_from(["", "1", "2"]),
        "aliases": st.lists(st.sampled_from("wxyz"), unique=True),
        "internal_signatures": st.lists(st.sampled_from("PQRS"), unique=True).map(
            lambda texts: [signature(text) for text in texts]
        ),
    }
).map(FORMATS.check)


def _unordered(content):
    return {
        name: sorted(map(canonical, value)) if isinstance(value, list) else value
        for name, value in content.items()
    }


@given(published=CONTENTS, theirs=CONTENTS, edits=st.lists(CONTENTS, min_size=1, max_size=3))
def test_a_record_reads_as_its_editor_left_it(published, theirs, edits):
    origins = _amended(_record(ID, "formats", published), "origin", theirs)
    underlay = underlay_of(origins, (), {})
    record = _record(ID, "formats", published, amendment=origins, underlay=underlay)
    assert record.content == theirs
    for content in edits:
        ours = _amended(record, "here", content)
        record = _record(ID, "formats", published, amendment=ours, underlay=underlay)
        assert (_unordered(record.content), record.conflicts) == (_unordered(content), [])
