from portal.registry.editing.changes import Change
from portal.registry.permissions import VISITOR
from portal.registry.review import proposals
from tests.support.nodes import head, history, log_end


def test_a_visitor_suggests_and_follows_the_fate_of_it(visitor, editor):
    end = log_end(editor.node)
    visitor.go("/records/local:tone").follow("Suggest a correction")
    visitor.press(
        "Preview",
        values={"f.version": "3"},
        reason="See the manual",
        suggester="Ada <ada@example.org>",
    )
    link = visitor.press("Send to an editor").path
    assert "Waiting for an editor" in visitor.text
    assert log_end(editor.node) == end
    assert not visitor.page.xpath("//button[@value='accept']")
    editor.go("/desk").follow("Tone Sound 3").press("Accept", answer="Thank you")
    assert "Accepted" in visitor.go(link).text
    assert (
        history(editor.node, "local:tone")[-1].admin["reason"]
        == "Accepted a suggestion (suggested by Ada)"
    )


def test_a_declined_suggestion_says_why(visitor, editor):
    visitor.write("/collections/formats/suggest", name="Spam").press("Send")
    editor.go(visitor.path).press("Decline", 400).press("Decline", answer="Not a format")
    assert "Not a format" in visitor.go(visitor.path).text
    assert editor.client.search_ids(q="spam") == []


def test_a_suggestion_that_was_overtaken_shows_the_conflict(visitor, editor):
    visitor.write("/records/local:tone/suggest", name="Suggested").press("Send")
    editor.edit("local:tone", name="Edited").go(visitor.path).press("Accept", 400)
    (choice,) = set(editor.page.xpath("//input[@type='radio']/@name"))
    editor.press("Accept", values={choice: "ours"})
    assert head(editor.node, "local:tone").title == "Suggested"


def test_suggestions_are_throttled_without_losing_what_was_typed(visitor):
    for _ in range(10):
        visitor.write("/collections/formats/suggest", name="Again").press("Send")
    visitor.write("/collections/formats/suggest", name="Eleventh").press("Send", 429)
    assert visitor.page.get_element_by_id("f.name").value == "Eleventh"


def test_a_second_editor_vets_and_a_later_edit_does_not_inherit_it(editor, colleague):
    editor.edit("local:tone", version="2").go("/records/local:tone/vet").press("Mark", 403)
    colleague.go("/records/local:tone").follow("Vet this version").press(
        "Mark", answer="Checked samples"
    )
    assert "Checked samples" in colleague.text
    assert "tone" in editor.client.search_ids(review="vetted")
    editor.edit("local:tone", version="3")
    assert "tone" not in editor.client.search_ids(review="vetted")
    assert "Checked samples" not in editor.text


def test_what_changed_since_it_was_read_is_not_vetted(editor, colleague):
    colleague.go("/records/local:tone/vet")
    editor.edit("local:tone", version="2")
    assert "has changed since you read it" in colleague.press("Mark", 400).text


def test_policy_holds_every_change_until_a_second_editor_has_vetted_it(
    editor, colleague, administrator
):
    administrator.go("/admin/policy").press("Save", holds_changes="yes")
    end = log_end(editor.node)
    editor.go("/records/local:late/withdraw").press("Withdraw", reason="Old")
    editor.upload("a.csv", b"Name\nBulk", collection="formats")
    assert "second editor must confirm" in editor.text
    upload = editor.path
    editor.write("/records/local:tone/edit", version="2").press("Send to an editor")
    assert (log_end(editor.node), editor.page.xpath("//button[@value='accept']")) == (end, [])

    colleague.go(editor.path).press("Accept")
    newest = history(editor.node, "local:tone")[-1]
    assert newest.review == "vetted"
    assert newest.admin["name"] == "Editor-A"
    assert newest.admin["vetting"]["reviewers"] == ["Editor-B"]
    colleague.go("/desk").follow("Latecomer").press("Accept")
    assert head(editor.node, "local:late").deleted
    colleague.go(upload).press("Confirm").wait()
    assert editor.client.search_ids(q="bulk") != []


def test_a_suggestion_that_has_come_to_break_a_rule_can_still_be_declined(editor):
    scheme = head(editor.node, "local:kinds")
    change = Change(scheme.id, "schemes", {"name": "No classes"}, scheme.key, "Simpler")
    editor.go(f"/proposals/{proposals.suggest(editor.node, VISITOR, change, '')}")
    assert "Reclassify these records first" in editor.text
    assert "Declined" in editor.press("Decline", answer="They are in use").text
