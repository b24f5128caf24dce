from pathlib import Path

from playwright.sync_api import expect


def test_a_search_leads_to_a_report_without_javascript(browser, site):
    with browser.new_context(java_script_enabled=False) as context:
        page = context.new_page()
        page.goto(site)
        page.get_by_role("link", name="Advanced search").click()
        page.get_by_label("Extension", exact=True).fill("pix")
        page.get_by_label("Released", exact=True).select_option("before")
        page.get_by_label("Date", exact=True).fill("31 Feb 2000")
        page.keyboard.press("Enter")
        page.get_by_role("link", name="is not a date").click()
        expect(page.get_by_label("Date", exact=True)).to_be_focused()
        page.get_by_label("Date", exact=True).fill("2000")
        page.keyboard.press("Enter")
        page.get_by_role("link", name="PixelPaint Image 1.0").click()
        with page.expect_download() as download:
            page.get_by_role("link", name="Spreadsheet (CSV)").click()
        assert download.value.suggested_filename == "local-1.csv"
        assert "Mosaïque" in Path(download.value.path()).read_text("utf-8-sig")


def test_a_list_filters_as_one_types_and_says_so(browser, site):
    with browser.new_context() as context:
        page = context.new_page()
        page.goto(f"{site}/collections/formats")
        page.get_by_label("Filter this list").press_sequentially("ledg")
        expect(page.get_by_role("status")).to_have_text("2 results")
        expect(page.locator(".hits li")).to_have_count(2)
        expect(page.get_by_label("Filter this list")).to_be_focused()
        assert page.url.endswith("/collections/formats?q=ledg")
