"""Review, a publisher's release and takedowns, in Chromium."""

from contextlib import ExitStack

import pytest
from playwright.sync_api import expect

from portal.registry.permissions import OPERATOR
from portal.registry.policy import LocalPolicy, set_policy
from tests.support.nodes import head, history, put
from tests.support.web import serving

NARA = (
    b"Format Name,NARA Format ID,PRONOM URL,NARA Risk Level,NARA Preservation Action,"
    b"NARA Proposed Preservation Plan\nA,NF09001,,High Risk,Retain,Retain"
)


@pytest.fixture
def page_of(browser, app, node):
    """A function that opens a path in a browser of a person's own."""
    with ExitStack() as stack:
        url = stack.enter_context(serving(node, runs_jobs=True))

        def open_page(person, path):
            context = stack.enter_context(browser.new_context(base_url=url))
            if hasattr(person, "cookie"):
                context.add_cookies([{"name": "session-local", "value": person.cookie, "url": url}])
            page = context.new_page()
            page.goto(path)
            return page

        yield open_page


def press(page, name):
    page.locator("main").get_by_role("button", name=name).last.click()


def follow(page, name):
    page.locator("main").get_by_role("link", name=name).first.click()


def preview(page, fields):
    for name, value in fields.items():
        page.fill(f"[name='{name}']", value)
    press(page, "Preview the change")


def test_a_suggestion_is_altered_declined_revised_and_vetted(page_of, visitor, editor, colleague):
    set_policy(editor.node, OPERATOR, LocalPolicy(holds_changes=True))
    page = page_of(visitor, "/records/local:tone/suggest")
    preview(page, {"f.version": "2", "reason": "Call me"})
    press(page, "Send to an editor")

    author = page_of(editor, "/records/local:tone")
    author.locator("#waiting-changes a").click()
    follow(author, "Alter it first")
    preview(author, {"f.description": "Altered", "reason": "Checked"})
    press(author, "Send to an editor")

    reviewer = page_of(colleague, author.url)
    reviewer.fill("#answer", "Say which version")
    press(reviewer, "Decline")
    author.goto("/desk")
    follow(author, "Tone Sound")
    expect(author.get_by_text("Say which version")).to_be_visible()
    preview(author, {"f.version": "2.1"})
    press(author, "Send to an editor")

    reviewer.goto(author.url)
    press(reviewer, "Accept")
    expect(reviewer.get_by_text("Accepted")).to_be_visible()
    assert head(editor.node, "local:tone").title == "Tone Sound 2.1"


def test_texts_in_conflict_are_combined_and_the_format_joins_a_package(page_of, editor):
    page = page_of(editor, "/records/local:late/edit")
    put(editor.node, "local:late", {"name": "Latecomer", "description": "Theirs."})
    preview(page, {"f.description": "Ours.", "reason": "Why"})
    page.get_by_role("radio", name="Combine them").check()
    page.get_by_role("textbox", name="Combined text").fill("Ours and theirs.")
    press(page, "Preview the change")
    press(page, "Publish")
    expect(page.locator("main")).to_contain_text("Ours and theirs.")

    follow(page, "Add to a package")
    page.fill("#reason", "We take it")
    press(page, "Publish")
    expect(page.locator("main")).to_contain_text("Latecomer")


def test_an_administrator_vouches_for_a_release(page_of, editor, administrator):
    page = page_of(editor, "/import")
    page.set_input_files(
        "#files", {"name": "plan_20260101.csv", "mimeType": "text/csv", "buffer": NARA}
    )
    press(page, "Check the files")
    expect(page.get_by_text("An administrator must confirm")).to_be_visible(timeout=20_000)

    page = page_of(administrator, page.url)
    press(page, "this is the publisher’s release")
    expect(page.get_by_role("heading", name="Imported")).to_be_visible(timeout=20_000)
    assert history(editor.node, "nara:NF09001")[0].is_publishers_word


def test_a_copy_in_escrow_is_deposited_and_a_libel_is_taken_down(page_of, outsider, administrator):
    record_id = outsider.create("documents", name="A wicked claim", access="Escrow")
    page = page_of(outsider, f"/records/{record_id}/deposit")
    expect(page.locator("#access")).to_have_value("Escrow")

    page = page_of(administrator, f"/records/{record_id}")
    follow(page, "Take down")
    page.fill("#reason", "A complaint")
    press(page, "Take it down")
    page.fill("#text", "wicked claim")
    press(page, "Find it")
    page.fill("#reason", "Court order")
    press(page, "Redact for good")
    expect(page.get_by_role("status")).to_contain_text("The text")
    assert not any(
        b"wicked" in (version.body or b"") for version in history(outsider.node, record_id)
    )
