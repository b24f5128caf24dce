from pathlib import Path

from playwright.sync_api import expect

from tests.crosswalk.known import put_lookup_entries
from tests.support.nodes import load_samples
from tests.support.web import serving


def test_an_unknown_extension_leads_to_its_page_and_to_a_spreadsheet(browser, node):
    load_samples(node)
    put_lookup_entries(node)
    narrow = {"width": 320, "height": 700}
    with (
        serving(node) as site,
        browser.new_context(java_script_enabled=False, viewport=narrow) as context,
    ):
        page = context.new_page()
        page.goto(f"{site}/search?q=.qll")
        page.get_by_role("link", name="What every registry says of .qll").click()
        expect(page.locator("#answer")).to_contain_text("Quill notebook")
        page.get_by_role("link", name="application/quill+xml").first.click()
        expect(page.locator("#answer")).to_contain_text("Registered with IANA")

        page.get_by_role("link", name="Look up extensions").click()
        page.get_by_label("Extensions", exact=True).fill("*.pix\t12\n*.qll\t3")
        page.get_by_role("button", name="Look up").click()
        expect(page.locator("#extensions tbody tr")).to_have_count(2)
        with page.expect_download() as download:
            page.get_by_role("button", name="Spreadsheet (CSV)").click()
        assert '"qll","3","Quill notebook"' in Path(download.value.path()).read_text("utf-8-sig")

        page.get_by_role("link", name=".pix").click()
        page.get_by_text("Each version, with its risk").click()
        expect(page.get_by_role("link", name="PixelPaint Image 2.0")).to_be_visible()
        assert page.evaluate("document.documentElement.scrollWidth") == 320
