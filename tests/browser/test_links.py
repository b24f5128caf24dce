from playwright.sync_api import expect

from tests.crosswalk.linked import PHOTO, load_photo


def test_an_editor_reads_the_evidence_and_rejects_a_link(browser, site_named):
    here = site_named("local")
    load_photo(here.node)
    editor = here.person("Keeper", "editor")

    with browser.new_context(viewport={"width": 320, "height": 700}) as context:
        context.add_cookies([{"name": "session-local", "value": editor.cookie, "url": here.url}])
        page = context.new_page()
        page.goto(f"{here.url}/records/{PHOTO}")
        expect(page.locator("main")).to_contain_text("image/x-photo")
        page.get_by_role("link", name="Why these sources are linked").click()
        assert page.evaluate("document.documentElement.scrollWidth") <= 320

        page.get_by_role("link", name="Confirm or reject Apache Tika").click()
        page.get_by_label("Do the two describe").select_option("Rejected")
        page.get_by_label("Reason for the change").fill("It is another format")
        page.get_by_role("button", name="Save").click()
        expect(page.locator("main")).to_contain_text("Rejected by an editor")
        page.get_by_role("link", name="Record", exact=True).click()
        expect(page.locator("main")).not_to_contain_text("image/x-photo")
