"""An editor's work in Chromium."""

import json

import httpx
from playwright.sync_api import expect

from tests.browser.keyboard import Keyboard
from tests.support.identity import PASSWORD
from tests.support.nodes import history
from tests.support.web import serving


def test_an_editor_signs_in_creates_imports_compares_and_reverts(
    browser, node, identity_provider, tmp_path
):
    with (
        serving(node, runs_jobs=True) as url,
        browser.new_context(java_script_enabled=False) as context,
    ):
        portal_metadata = httpx.get(f"{url}/saml/metadata", trust_env=False).content
        identity_provider.connect(node, portal_metadata, **{"assertion.encryption": True})
        page = context.new_page()
        keys = Keyboard(page)
        page.goto(url)
        keys.use("link", "Sign in")
        keys.use("link", "Sample University")
        keys.reach(page.locator("#username"))
        page.keyboard.type("editor")
        keys.reach(page.locator("#password"))
        page.keyboard.type(PASSWORD)
        keys.use("button", "Login")
        keys.use("button", "Submit")

        keys.use("link", "Desk")
        keys.use("button", "New record")
        keys.type("Name", "Nova Image")
        keys.type("Description", "A rough format.")
        keys.type("Reason for the change", "First account")
        keys.use("button", "Preview the change")
        keys.use("button", "Publish")
        record_id = page.url.partition("/records/")[2].partition("?")[0]

        content = {"name": "Nova Image", "description": "A precise format."}
        package = {
            "id": record_id,
            "collection": "formats",
            "content": content,
            "vetting": {"forum": "Committee"},
        }
        (tmp_path / "vetted.json").write_text(json.dumps(package))
        keys.use("link", "Desk")
        keys.use("link", "Import files")
        keys.reach(page.get_by_label("Files"))
        # This stands in for the system's file dialogue.
        page.get_by_label("Files").set_input_files(tmp_path / "vetted.json")
        keys.use("button", "Check the files")
        keys.wait_for_job()
        keys.use("button", "Confirm the import")
        keys.wait_for_job()
        keys.use("link", "Nova Image")
        expect(page.get_by_text("Committee")).to_be_visible()

        keys.use("link", "History")
        keys.use("button", "Compare")
        expect(page.locator(".article ins")).to_contain_text("precise")
        keys.use("link", "History")
        keys.use("link", "Revert to version 1")
        keys.type("Reason for the change", "Too soon")
        keys.use("button", "Revert")
        expect(page.get_by_text("A rough format.")).to_be_visible()
    assert [
        (version.action, version.review, version.admin["name"])
        for version in history(node, record_id)
    ] == [
        ("create", "unvetted", "Editor-S"),
        ("update", "vetted", "Editor-S"),
        ("revert", "unvetted", "Editor-S"),
    ]


def test_a_sequence_is_read_back_as_it_is_typed(browser, site):
    with browser.new_context() as context:
        page = context.new_page()
        page.goto(f"{site}/records/local:pixel/suggest")
        page.get_by_text("Signatures", exact=True).click()
        box = page.locator("[data-check]").first
        box.fill("4142{3")
        expect(page.locator(".reading").first).to_contain_text("cannot be read at character 5")
        box.fill("4142{3}")
        expect(page.locator(".reading").first).to_contain_text("any 3 bytes")
