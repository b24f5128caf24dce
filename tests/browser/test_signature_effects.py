from playwright.sync_api import expect

from tests.support.nodes import put
from tests.support.web import serving


def test_a_signature_that_captures_other_formats_is_saved_only_when_confirmed(browser, editor):
    for number in range(12):
        signature = {"sequences": [{"position": "Absolute from BOF", "value": f"'L{number}.' 00"}]}
        content = {"name": f"Ledger {number}", "internal_signatures": [signature]}
        put(editor.node, f"local:ledger-{number}", content)

    with serving(editor.node) as url, browser.new_context() as context:
        context.add_cookies([{"name": "session-local", "value": editor.cookie, "url": url}])
        page = context.new_page()
        page.goto(f"{url}/workbench")
        page.select_option("#position-0", "Variable")
        page.fill("#value-0", "00")
        page.fill("#name", "Zero")
        page.fill("#reason", "Every file has one")
        page.click("[value=save]")

        expect(page.locator(".error-summary")).to_contain_text("captures other formats’ files")
        expect(page.locator(".effects li:visible")).to_have_count(10)
        page.click(".effects summary")
        expect(page.locator(".effects li:visible")).to_have_count(13)
        page.get_by_label("I confirm that this change captures").check()
        page.click("[value=save]")
        expect(page.locator("h1")).to_contain_text("Zero")
