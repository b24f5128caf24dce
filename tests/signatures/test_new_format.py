import pytest

from portal.model import facts
from portal.model.collections import FORMATS
from portal.registry.permissions import OPERATOR
from portal.registry.policy import LocalPolicy, set_policy
from tests.signatures.entries import NOVA, NOVA_FILE, ZIG, entry, put_entries
from tests.support.nodes import head, held, put


@pytest.fixture(autouse=True)
def _entries(app, node):
    put_entries(node)


def value_of(person, name):
    (field,) = person.page.xpath(f"//main//*[@name='{name}']")
    return field.value.strip()


def signatures_of(content):
    return [item["sequences"][0]["value"] for item in content["internal_signatures"]]


def test_an_entrys_magic_opens_in_the_workbench_and_is_saved_with_its_credit(editor, node):
    editor.go(f"/records/{NOVA}/new-format?magic=1")
    assert value_of(editor, "value-0") == "'NOVA' 01"
    assert value_of(editor, "extensions") == "nova, nva"
    editor.press("Try it", samples=("a.nova", NOVA_FILE)).press("Save and use it")

    content = head(node, editor.record_id).content
    assert content["name"] == "Nova image"
    assert facts.extensions(content) == ["nova", "nva"]
    assert facts.media_types(content) == ["image/x-nova"]
    assert signatures_of(content) == ["'NOVA' 01", "'NOVA2000' 02"]  # not the weak one
    assert "Apache Tika" in content["note"]
    assert "Apache License 2.0" in content["internal_signatures"][1]["note"]
    assert list(FORMATS.links(content)) == []
    assert node.matcher.identifier().identify_bytes(NOVA_FILE).matches[0].id == editor.record_id


@pytest.mark.parametrize("query", ["", "?magic=99", "?magic=x"])
def test_the_strongest_magic_is_the_draft_unless_another_is_named(editor, query):
    editor.go(f"/records/{NOVA}/new-format{query}")
    assert value_of(editor, "value-0") == "'NOVA2000' 02"


def test_what_the_editor_changes_is_what_is_saved(editor, node):
    editor.go(f"/records/{NOVA}/new-format")
    editor.press("Save and use it", name="Ours", extensions="our", media_types="", also=[])
    content = head(node, editor.record_id).content
    assert (content["name"], facts.extensions(content)) == ("Ours", ["our"])
    assert (facts.media_types(content), signatures_of(content)) == ([], ["'NOVA2000' 02"])


def test_an_alternative_that_captures_another_formats_files_must_be_confirmed(editor, node):
    rival = entry("Rival", "", "", "'NOVA' 01 'RIVAL'")
    put(node, "local:rival", {name: rival[name] for name in ("name", "internal_signatures")})
    before = len(held(node))
    editor.go(f"/records/{NOVA}/new-format").press("Save and use it", 400)
    assert "captures other formats’ files" in editor.text
    assert len(held(node)) == before
    editor.press("Save and use it", confirm_captures="y")
    assert len(held(node)) == before + 1


def test_the_format_waits_for_a_second_editor_where_policy_says_so(editor, node):
    set_policy(node, OPERATOR, LocalPolicy(holds_changes=True))
    before = len(held(node))
    editor.go(f"/records/{NOVA}/new-format").press("Save and use it")
    assert editor.path.startswith("/proposals/")
    assert len(held(node)) == before


def test_an_entry_without_magic_fills_in_the_record_form(editor, node):
    editor.go(f"/records/{ZIG}/new-format").press("Preview").press("Publish")
    content = head(node, editor.record_id).content
    assert (content["name"], facts.extensions(content)) == ("Zig", ["zig"])
    assert content["source_name"] == "GitHub Linguist"
    assert ZIG in content["note"]


def test_only_an_editor_starts_a_format_and_only_from_an_entry_for_one(
    editor, administrator, visitor, node
):
    put_entries(node, {"3p-wikidata:Q1": entry("Paint", kind="Program")})
    for record_id in ("3p-wikidata:Q1", "local:pixel", "3p-tika:none"):
        editor.go(f"/records/{record_id}/new-format", 404)
    administrator.go(f"/records/{NOVA}/new-format", 403)
    visitor.go(f"/records/{NOVA}/new-format", 401)


def test_the_workbench_shows_no_closed_entry_to_a_visitor(visitor, node):
    assert "Nova image" in visitor.go(f"/workbench?entry={NOVA}").text
    set_policy(node, OPERATOR, LocalPolicy(closed=frozenset({"entries"})))
    assert "Nova" not in visitor.go(f"/workbench?entry={NOVA}", 401).text
