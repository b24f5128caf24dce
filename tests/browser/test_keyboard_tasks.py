"""The five main tasks by keyboard alone, each with a bound on its presses of Tab."""

import re

import pytest
from playwright.sync_api import expect

from tests.browser.keyboard import Keyboard
from tests.support.people import Person
from tests.support.web import client_of, serving

RTF = {"name": "letter.rtf", "mimeType": "", "buffer": rb"{\rtf1\ansi Hello}"}
ROWS = "".join(f"{number}.bin,5,fmt/{number}\n" for number in range(3, 120))
REPORT = {"name": "report.csv", "mimeType": "", "buffer": f"filename,filesize,id\n{ROWS}".encode()}


@pytest.fixture(scope="module")
def editors_browser(browser, prebuilt_starter, tmp_path_factory):
    """A browser in which an editor has signed in to a new node."""
    with prebuilt_starter.copy_node(tmp_path_factory.mktemp("keyboard")) as node:
        cookie = Person(client_of(node).application, "Editor", "editor").cookie
        with serving(node) as url, browser.new_context(base_url=url) as context:
            context.add_cookies([{"name": f"session-{node.name}", "value": cookie, "url": url}])
            yield context


@pytest.fixture
def page(editors_browser):
    with editors_browser.new_page() as page:
        yield page


@pytest.fixture
def keys(page):
    return Keyboard(page)


def upload(keys, file, button):
    """Choose a file and send it. `set_input_files` stands in for the system's file dialogue."""
    keys.skip_to("the content")
    field = keys.page.locator("input[type=file]").first
    keys.reach(field)
    field.set_input_files(file)
    keys.use("button", button)


def test_a_search_is_made_and_narrowed(page, keys):
    page.goto("/")
    keys.skip_to("the content")
    keys.type("Name, extension, PUID or media type", "word")
    keys.use("button", "Search")
    keys.skip_to("Filters and downloads")
    keys.skip_to("Risk")
    keys.use("link", re.compile(r"^Moderate \(Risk.*, \d+ results\)"))
    expect(page).to_have_title(re.compile(r"word – .*Moderate.* – \d+ results"))
    expect(page.get_by_role("complementary").get_by_role("link", name="Remove:")).to_have_count(1)
    keys.skip_to("Results")
    keys.use("link", "Microsoft Word")
    assert keys.presses <= 20


def test_a_record_is_read_with_its_history_and_downloads(page, keys):
    page.goto("/fmt/61")
    keys.skip_to("This version")
    keys.reach(page.get_by_role("link", name="Spreadsheet (CSV)"))
    with page.expect_download():
        page.keyboard.press("Enter")
    page.goto("/fmt/61")
    keys.skip_to("the content")
    keys.use("link", re.compile("^History$"))
    expect(page).to_have_title(re.compile(r"History of .* \(fmt/61\)"))
    keys.skip_to("Details and downloads")
    keys.reach(page.get_by_role("link", name="JSON"))
    assert keys.presses <= 27


def test_a_file_is_identified(page, keys):
    page.goto("/help")
    keys.skip_to("the menu")
    keys.use("link", "Identify")
    upload(keys, RTF, "Identify")
    expect(page).to_have_title(re.compile("letter.rtf"))
    keys.skip_to("the content")
    keys.use("link", "Rich Text Format 1.0-1.4 fmt/45")
    assert keys.presses <= 20


def test_holdings_are_assessed_and_saved(page, keys):
    page.goto("/help")
    keys.skip_to("the menu")
    keys.use("link", "Assess")
    upload(keys, REPORT, "Assess")
    keys.skip_to("Save these holdings")
    keys.type("Name", "Letters")
    keys.use("button", "Save")
    expect(page.locator("h1")).to_have_text("Letters")
    assert keys.presses <= 26


def test_a_record_is_edited_and_published(page, keys):
    page.goto("/fmt/44")
    keys.skip_to("Details and downloads")
    keys.use("link", re.compile("^Edit$"))
    keys.skip_to("the content")
    keys.type("Version", "1.02a")
    keys.skip_to("Reason for the change")
    keys.type("Reason for the change", "A closer reading")
    keys.use("button", "Preview the change")
    keys.skip_to("Next step")
    keys.use("button", "Publish")
    expect(page.get_by_role("status")).to_be_focused()
    assert keys.presses <= 20


def test_the_focus_outlives_the_results_that_typing_replaces(page):
    def type_and_move_to(text, link):
        page.clock.pause_at(page.evaluate("Date.now() / 1000 + 1"))
        page.fill("#q", text)
        link.focus()
        page.clock.resume()
        page.wait_for_url(f"**?q={text}")

    page.clock.install()
    page.goto("/collections/formats")
    refine = page.get_by_role("link", name="Refine in advanced search")
    type_and_move_to("tiff", refine)
    expect(refine).to_be_focused()
    expect(page.get_by_role("link", name="Deutsch")).to_have_attribute("href", re.compile("q=tiff"))

    type_and_move_to("xqzzyq", page.locator(".hits a").first)
    expect(page.get_by_role("heading", name="No results")).to_be_focused()
    expect(page.get_by_role("link", name="Filters and downloads")).to_have_count(0)
