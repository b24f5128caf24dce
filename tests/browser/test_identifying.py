import pytest
from playwright.sync_api import expect

from tests.support.axe import LANGUAGES, findings_on
from tests.support.web import serving


def chosen(**files):
    return [{"name": name, "mimeType": "", "buffer": data} for name, data in files.items()]


@pytest.mark.parametrize("language", LANGUAGES)
def test_answers_and_the_workbench_pass_axe(browser, editor, language):
    with serving(editor.node) as url, browser.new_context(locale=language) as context:
        context.add_cookies([{"name": "session-local", "value": editor.secret, "url": url}])
        page = context.new_page()
        page.goto(f"{url}/workbench")
        page.set_input_files("#samples", chosen(one=b"NOVA\1 the first", two=b"NOVA\1\2second"))
        page.click("[value=propose]")
        expect(page.locator("#value-0")).to_have_value("4E4F564101")
        page.fill("#value-0", "'NOVA' 01 20")
        page.click("[value=try]:not(.unseen)")
        expect(page.locator("mark.failed").first).to_have_text("02")
        found = findings_on(page, language)
        page.fill("#name", "Nova")
        page.fill("#reason", "Two samples")
        page.click("[value=save]")
        page.goto(f"{url}/identify")
        page.set_input_files("#files", chosen(known=b"NOVA\1 ", unknown=b"\0", empty=b""))
        page.click("main button")
        expect(page.get_by_role("link", name="Nova")).to_be_visible()
        assert found + findings_on(page, language) == []
