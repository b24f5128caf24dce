import pytest

from portal.forms.editing.record import RecordForm
from portal.model.collections import COLLECTIONS
from tests.support.nodes import head, held, history, log_end
from tests.support.web import text_of


def test_an_editor_creates_a_format_that_gets_a_puid(editor, visitor):
    editor.write(
        "/collections/formats/new", name="Nova", extensions=".nov, *.NV", media_types="image/x-nova"
    )
    assert visitor.client.search_ids(q="nova") == []
    record_id = editor.press("Publish").record_id
    assert "Your change has been published" in editor.text
    page = visitor.go(f"/records/{record_id}").page
    assert text_of(page, "//dl[@class='key-facts']//dd").startswith(
        ".nov .NV local/1 What is a PUID? Not assessed"
    )
    assert "image/x-nova" in text_of(page, "//aside")
    admin = history(editor.node, record_id)[0].admin
    assert (admin["name"], admin["reason"]) == ("Editor-A", "A reason")
    assert head(editor.node, editor.create(name="Second")).puid == "local/2"


@pytest.mark.parametrize("name", COLLECTIONS)
def test_a_form_that_is_left_alone_changes_nothing(editor, administrator, name):
    person = administrator if name in ("nodes", "policies") else editor
    for record_id in held(editor.node, name):
        assert "the same content" in person.write(f"/records/{record_id}/edit").text


@pytest.mark.parametrize(
    ("node_name", "collections"),
    [
        ("pronom_node", ("formats", "agents", "documents", "compressions")),
        ("starter_node", ("formats", "assessments")),
    ],
)
def test_every_publishers_record_survives_its_form(request, node_name, collections):
    node = request.getfixturevalue(node_name)
    with node.store.reading() as snapshot:
        records = [record for name in collections for record in snapshot.collection(name)]
        for record in records:
            form = RecordForm(node, snapshot, record.profile, record.content)
            posted = {}
            for name, value in form.pairs:
                posted.setdefault(name, []).append(value)
            form.read(posted)
            assert form.content() == record.content, record.id


def test_rows_are_added_and_a_signature_is_checked(editor):
    editor.go("/collections/formats/new").press(
        "Add: Internal signatures", values={"f.name": "Nova"}
    )
    assert editor.page.xpath("//details[@open]//*[@autofocus]/@name") == [
        "f.internal_signatures.0.name"
    ]
    box = "f.internal_signatures.0.sequences.0"
    editor.press("Add: Byte sequences").press(
        "Preview", 400, {f"{box}.value": "4E4F(56", "f.released": "soon"}
    )
    assert sorted(editor.page.xpath("//*[@class='error-summary']//a/@href")) == [
        f"#{box}.position", f"#{box}.value", "#f.released", "#reason",
    ]  # fmt: skip
    assert "character 5 is not closed" in editor.text
    fixes = {
        f"{box}.value": "4E4F56",
        f"{box}.position": "Absolute from BOF",
        "f.released": "May 2004",
    }
    editor.press("Preview", values=fixes, reason="New").press("Back to the form").press(
        "Preview"
    ).press("Publish")
    assert "At the start of the file 4E 4F 56 NOV" in editor.text
    editor.follow("Edit").press("Remove: Internal signatures 1").press(
        "Preview", reason="Wrong"
    ).press("Publish")
    assert "internal_signatures" not in head(editor.node, editor.record_id).content


def test_a_link_is_typed_chosen_or_made_in_passing(editor):
    editor.go("/collections/software/new")
    for _ in range(3):
        editor.press("Add: Vendor")
    typed = {
        "f.name": "App",
        "f.vendors.0": "sample codes committee",
        "f.vendors.1": "works",
        "f.vendors.2": "Newco",
    }
    editor.press("Preview", 400, typed, reason="New")
    picks = {
        radio.name: radio.get("value")
        for radio in reversed(editor.page.xpath("//input[@type='radio']"))
    }
    assert "Newco" in editor.press("Preview", values=picks).text
    assert len(held(editor.node, "agents")) == 3
    first, second, third = head(editor.node, editor.press("Publish").record_id).content["vendors"]
    assert (first, second, head(editor.node, third).title) == ("local:codes", "local:acme", "Newco")


def test_a_likely_duplicate_is_pointed_out(editor):
    editor.write("/collections/formats/new", name="tone sound")
    assert "Tone Sound" in text_of(editor.page, "//*[@id='duplicates']")


def test_two_editors_changes_merge(editor, colleague):
    editor.write("/records/local:tone/edit", version="2")
    colleague.edit("local:tone", description="A sound.")
    editor.press("Publish")
    assert (
        head(editor.node, "local:tone").content.items()
        >= {"version": "2", "description": "A sound."}.items()
    )


@pytest.mark.parametrize(("side", "name"), [("ours", "Mine"), ("theirs", "Theirs")])
def test_a_true_conflict_shows_both_values_to_choose_from(editor, colleague, side, name):
    editor.write("/records/local:tone/edit", name="Mine", version="2")
    colleague.edit("local:tone", name="Theirs")
    assert "Use this change Mine Keep what is there now Theirs" in editor.press("Publish", 409).text
    (choice,) = set(editor.page.xpath("//input[@type='radio']/@name"))
    editor.press("Preview", values={choice: side}).press("Publish")
    assert head(editor.node, "local:tone").title == f"{name} 2"


def test_withdrawing_and_reverting(editor, visitor):
    editor.go("/records/local:tone").follow("Withdraw").press("Withdraw", 400).press(
        "Withdraw", 410, reason="Gone"
    )
    assert visitor.client.search_ids(q="tone") == []
    assert "Added Tone Sound" in editor.follow("history").follow("Revert to version 1").text
    editor.press("Revert", reason="Back")
    assert [version.action for version in history(editor.node, "local:tone")] == [
        "create",
        "delete",
        "revert",
    ]


def test_an_identifier_is_reserved_and_filled_in_later(editor):
    record_id = editor.go("/desk").press("Reserve").record_id
    assert "is reserved" in editor.text
    editor.edit(record_id, name="Later")
    assert head(editor.node, record_id).content == {
        "name": "Later",
        "identifiers": [{"type": "PUID", "value": "local/1"}],
    }


def test_a_draft_is_its_authors_alone_and_stays_out_of_the_log(editor, colleague):
    end = log_end(editor.node)
    editor.go("/collections/formats/new").press(
        "Save as a draft", values={"f.name": "Half", "f.released": "som"}
    )
    assert log_end(editor.node) == end
    assert "Half" not in colleague.go("/desk").text
    assert editor.follow("Half").page.get_element_by_id("f.released").value == "som"
    editor.press("Preview", values={"f.released": ""}, reason="Done").press("Publish")
    assert "Half" not in editor.go("/desk").text


def test_the_readers_language_is_shown_where_it_exists(editor, visitor):
    editor.go("/records/local:tone/edit").press("Add: Translations")
    translation = {"language": "fr", "name": "Son pur", "description": "Un format sonore."}
    editor.press(
        "Preview",
        values={f"f.translations.0.{name}": value for name, value in translation.items()},
        reason="French",
    ).press("Publish")
    assert text_of(visitor.go("/records/local:tone").page, "//h1") == "Tone Sound"
    assert visitor.go("/records/local:tone?lang=fr").page.xpath("//h1/bdi[@lang='fr']/text()") == [
        "Son pur"
    ]
    assert "Son pur" in visitor.go("/search?q=sonore").text
