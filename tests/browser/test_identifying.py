from playwright.sync_api import expect

from tests.support.web import serving


def chosen(**files):
    return [{"name": name, "mimeType": "", "buffer": data} for name, data in files.items()]


def test_a_signature_is_made_in_the_workbench_and_identifies_a_file(browser, editor):
    with serving(editor.node) as url, browser.new_context() as context:
        context.add_cookies([{"name": "session-local", "value": editor.cookie, "url": url}])
        page = context.new_page()
        page.goto(f"{url}/workbench")
        page.set_input_files("#samples", chosen(one=b"NOVA\1 the first", two=b"NOVA\1\2second"))
        page.click("[value=propose]")
        expect(page.locator("#value-0")).to_have_value("4E4F564101")
        page.fill("#value-0", "'NOVA' 01 20")
        page.click("[value=try]:not(.unseen)")
        expect(page.locator("mark.failed").first).to_have_text("02")
        page.fill("#name", "Nova")
        page.fill("#reason", "Two samples")
        page.click("[value=save]")
        page.goto(f"{url}/identify")
        page.set_input_files("#files", chosen(known=b"NOVA\1 ", unknown=b"\0", empty=b""))
        page.click("main button")
        expect(page.get_by_role("link", name="Nova")).to_be_visible()
