"""An administrator's rules for a peer's amendments."""

import pytest

from portal.registry.amendments.rules import Rule, set_rule
from portal.registry.permissions import OPERATOR, Forbidden, Refused
from portal.registry.policy import LocalPolicy, set_policy
from tests.amendments.corrections import (
    AUTHOR,
    ID,
    accept,
    add_ledger,
    amend,
    page_of,
    shown,
    signature,
)
from tests.support.nodes import head, log_end

FORMATS = Rule(["formats"])


@pytest.mark.parametrize(
    ("ticked", "title"),
    [
        ({"collections": "formats"}, "Bistro 3"),
        ({"collections": "software"}, "Café Image"),
        ({"fields": "version"}, "Café Image 3"),
        ({"collections": "formats", "fields": "name"}, "Bistro"),
        ({}, "Café Image"),
    ],
)
def test_a_rule_takes_what_is_here_and_what_comes(here, peer, keeper, ticked, title):
    amend(peer.node, name="Bistro", version="2")
    here.sync()
    keeper.go("/admin/amendments").follow("peer").press("Save", **ticked)
    amend(peer.node, version="3")
    here.sync()
    assert head(here.node, ID).title == title
    assert here.client.search_ids(q="bistro") == (["fmt-9001"] if "Bistro" in title else [])
    end = log_end(here.node)
    here.sync()
    assert log_end(here.node) == end


def test_ending_a_rule_leaves_only_what_an_editor_accepted(here, peer, editor):
    amend(peer.node, version="2")
    here.sync()
    accept(editor, "peer")
    set_rule(here.node, OPERATOR, "peer", FORMATS)
    amend(peer.node, name="Bistro")
    here.sync()
    assert head(here.node, ID).title == "Bistro 2"
    set_rule(here.node, OPERATOR, "peer", Rule())
    assert head(here.node, ID).title == "Café Image 2"


def test_a_rule_does_not_bring_back_what_an_editor_declined(here, peer, editor):
    set_rule(here.node, OPERATOR, "peer", FORMATS)
    amend(peer.node, version="2")
    here.sync()
    editor.go(f"{page_of('peer')}/decide").press("Decline", reason="Wrong")
    amend(peer.node, name="Bistro")
    here.sync()
    assert head(here.node, ID).title == "Bistro"


def test_under_a_rule_a_capture_still_waits_for_an_editor(here, peer, editor):
    add_ledger(here.node)
    set_rule(here.node, OPERATOR, "peer", FORMATS)
    amend(peer.node, internal_signatures=[signature("CAFE")])
    here.sync()
    amend(peer.node, version="2", internal_signatures=[signature("LEDG")])
    here.sync()
    assert (shown(here, "version"), shown(here, "internal_signatures")) == (
        "2",
        [signature("CAFE")],
    )
    assert "captures the files of 1 other" in editor.go("/desk").follow("Café").text
    editor.press("Accept", reason="It is one", confirm_captures="yes")
    amend(peer.node, version="3")
    here.sync()
    assert (shown(here, "version"), shown(here, "internal_signatures")) == (
        "3",
        [signature("LEDG")],
    )


def test_no_rule_passes_a_second_editor_by(here, peer, editor):
    set_policy(here.node, OPERATOR, LocalPolicy(holds_changes=True))
    set_rule(here.node, OPERATOR, "peer", FORMATS)
    amend(peer.node, version="2")
    here.sync()
    assert (shown(here, "version"), "Café" in editor.go("/desk").text) == (None, True)
    set_policy(here.node, OPERATOR, LocalPolicy())
    here.sync()
    assert shown(here, "version") == "2"


def test_a_mirror_has_rules_and_an_amendment_may_come_before_its_record(site_named, origin, peer):
    amend(peer.node, version="2")
    mirror = site_named("mirror", mode="mirror").add(peer, namespaces=["peer"])
    set_rule(mirror.node, OPERATOR, "peer", FORMATS)
    mirror.sync()
    assert "is not on this node" in mirror.client.get(page_of("peer")).text
    mirror.add(origin).sync()
    assert shown(mirror, "version") == "2"


def test_a_bad_rule_is_refused_by_name(here):
    for name, rule, words in (
        ("nobody", FORMATS, "no peer “nobody”"),
        ("peer", Rule(["policies"]), "collection “policies”"),
        ("peer", Rule(["agents"], ["internal_signatures"]), "no field “internal_signatures”"),
        ("peer", Rule((), ["copies"]), "no field “copies”"),
    ):
        with pytest.raises(Refused, match=words):
            set_rule(here.node, OPERATOR, name, rule)
    with pytest.raises(Forbidden):
        set_rule(here.node, AUTHOR, "peer", FORMATS)
