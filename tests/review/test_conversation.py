"""Declining, revising, withdrawing and altering what waits."""

import pytest

from portal.model.diff import combine_texts
from portal.registry.permissions import OPERATOR
from portal.registry.policy import LocalPolicy, set_policy
from tests.support.nodes import head, held, history, log_end
from tests.support.people import Person
from tests.support.web import text_of

TONE = "/records/local:tone"


@pytest.fixture
def holding(app, node):
    set_policy(node, OPERATOR, LocalPolicy(holds_changes=True))


def suggest(visitor, name="", **fields):
    visitor.go(f"{TONE}/suggest")
    values = {f"f.{field}": value for field, value in fields.items()}
    visitor.press("Preview", values=values, reason="Ring me on 0123 456789", suggester=name)
    return visitor.press("Send to an editor").path


def test_a_declined_change_comes_back_as_a_draft_with_the_reason(holding, editor, colleague):
    editor.write(f"{TONE}/edit", version="2", description="Long work").press("Send to an editor")
    colleague.go(editor.path).press("Decline", answer="Cite a source")

    assert "Draft Declined Cite a source" in editor.go("/desk").text
    assert "Cite a source" in editor.go(f"{TONE}/edit").text
    editor.press("Preview", values={"f.version": "3"}).press("Send to an editor")
    colleague.go(editor.path).press("Accept")
    assert head(editor.node, "local:tone").content["description"] == "Long work"
    assert "Your unpublished work" not in editor.go("/desk").text


def test_a_declined_new_record_keeps_the_records_made_in_passing(holding, editor, colleague):
    editor.go("/collections/formats/new")
    editor.press("Preview", 400, values={"f.name": "Nova", "f.source": "Wholly New"}, reason="New")
    radio = editor.page.xpath("//input[@type='radio']")[-1]
    editor.press("Preview", values={radio.name: radio.get("value")}).press("Send to an editor")
    colleague.go(editor.path).press("Decline", answer="Not yet")

    editor.go("/desk").follow("Nova").press("Preview").press("Send to an editor")
    colleague.go(editor.path).press("Accept")
    assert "Wholly New" in [agent.title for agent in held(editor.node, "agents").values()]


def test_an_author_revises_or_withdraws_and_editors_see_what_waits(
    holding, editor, colleague, visitor
):
    first = editor.write(f"{TONE}/edit", version="2").press("Send to an editor").path
    assert "Change for review Editor-A" in text_of(
        colleague.go(TONE).page, "//*[@id='waiting-changes']"
    )
    assert "are waiting" not in visitor.go(TONE).text
    assert "Revise" not in colleague.go(first).text

    editor.follow("Revise it").press("Preview", values={"f.version": "3"}).press(
        "Send to an editor"
    )
    assert "Withdrawn by its author" in colleague.go(first).text
    editor.press("Withdraw it")
    assert "Nothing is waiting" in colleague.go("/desk").text


def test_only_the_visitor_who_suggested_can_revise_or_withdraw(app, visitor):
    link = suggest(visitor, version="2")
    stranger = Person(app).go(f"{TONE}/suggest")
    token = {"csrf_token": stranger.page.xpath("//input[@name='csrf_token']/@value")[0]}
    assert stranger.client.post(f"{link}/withdraw", data=token).status_code in (401, 403)
    stranger.go(f"{TONE}/suggest?proposal={link.rpartition('/')[2]}", 404)

    visitor.follow("Revise it").press("Preview", values={"f.version": "3"}).press("Send")
    assert "Withdrawn by its author" in visitor.press("Withdraw it").text


def test_a_reviewer_alters_a_suggestion_and_gives_their_own_reason(visitor, editor):
    link = suggest(
        visitor, "Ada, ada@example.org +44 20 7946 0000", version="2", description="Typo"
    )
    editor.go(link).follow("Alter it first")
    editor.press("Preview", values={"f.description": "Mended"}, reason="Checked").press("Publish")

    version = history(editor.node, "local:tone")[-1]
    assert (version.content["version"], version.content["description"]) == ("2", "Mended")
    assert version.admin["reason"] == "Checked (suggested by Ada)"
    assert "Accepted" in visitor.go(link).text


def test_a_visitors_words_are_not_published(visitor, editor):
    editor.go(suggest(visitor, "A rude name", version="2")).press("Accept", is_anonymous="yes")
    assert history(editor.node, "local:tone")[-1].admin["reason"] == "Accepted a suggestion"


def test_under_holding_accepting_a_visitors_suggestion_is_not_its_vetting(
    holding, visitor, editor, colleague
):
    end = log_end(editor.node)
    editor.go(suggest(visitor, version="2")).press("Accept")
    assert (log_end(editor.node), editor.page.xpath("//button[@value='accept']")) == (end, [])

    colleague.go(editor.path).press("Accept")
    admin = history(editor.node, "local:tone")[-1].admin
    assert (admin["name"], admin["vetting"]["reviewers"]) == ("Editor-A", ["Editor-B"])


def test_a_held_import_shows_all_and_can_be_filtered_or_declined(holding, editor, colleague):
    table = b"Name,PUID,Version\nTone Sound,local/3,7\nFresh,,1"
    path = editor.upload("a.csv", table, collection="formats").path
    assert "Uploaded by Editor-A" in colleague.go(path).text
    assert "Version (Tone Sound 7) Added 7" in colleague.text
    for query, title in (("kind=new", "Fresh"), ("q=tone", "Tone Sound")):
        (row,) = colleague.go(f"{path}?{query}").page.get_element_by_id("outcomes")
        assert text_of(row, ".").startswith(title)

    colleague.go(path).press("Decline", 400).press("Decline", answer="Wrong version")
    assert "Declined by Editor-B. Wrong version" in editor.go(path).text
    assert "version" not in head(editor.node, "local:tone").content

    colleague.go(editor.upload("a.csv", table, collection="formats").path).press("Confirm").wait()
    assert "Editor-A · Vetted Import confirmed by Editor-B" in editor.go(f"{TONE}/history").text


def test_two_texts_in_conflict_can_be_combined(editor, colleague):
    editor.edit("local:tone", description="A sound format.")
    editor.write(f"{TONE}/edit", description="A lossless sound format.")
    colleague.edit("local:tone", description="A sound format. It is rare.")
    editor.press("Publish", 409)

    assert "lossless" in text_of(editor.page, "//ins")
    (choice,) = set(editor.page.xpath("//input[@type='radio']/@name"))
    editor.press("Preview", values={choice: "combined"}).press("Publish")
    assert (
        head(editor.node, "local:tone").content["description"]
        == "A lossless sound format. It is rare."
    )


@pytest.mark.parametrize(
    ("base", "ours", "theirs", "combined"),
    [
        ("a b c", "x b c", "a b y", "x b y"),
        ("a b c d", "a c d", "a b c e", "a c e"),
        ("a b c", "a x c", "a y c", "a x y c"),
        ("", "One.", "Two.", "One. Two."),
    ],
)
def test_the_first_draft_of_a_combination_loses_neither_side(base, ours, theirs, combined):
    assert combine_texts(base, ours, theirs) == combined
