from playwright.sync_api import expect

from tests.signatures.entries import NOVA_FILE, put_entries
from tests.support.web import serving

FILE = {"name": "a.nova", "mimeType": "", "buffer": NOVA_FILE}


def test_a_hint_becomes_a_format_that_identifies_the_file(browser, editor):
    put_entries(editor.node)
    with serving(editor.node) as url, browser.new_context() as context:
        context.add_cookies([{"name": "session-local", "value": editor.cookie, "url": url}])
        page = context.new_page()

        def identify():
            page.goto(f"{url}/identify")
            page.set_input_files("#files", FILE)
            page.click("main button")

        identify()
        expect(page.locator(".hints")).to_contain_text(
            "Apache Tika (Nova image): magic and extension"
        )
        page.get_by_role("link", name="Start a format from this").click()
        expect(page.locator("#value-0")).to_have_value("'NOVA' 01")
        page.set_input_files("#samples", FILE)
        page.click("[value=save]")
        expect(page.locator("h1")).to_contain_text("Nova image")

        identify()
        expect(page.get_by_role("link", name="Nova image")).to_be_visible()
        expect(page.locator(".hints")).to_have_count(0)
