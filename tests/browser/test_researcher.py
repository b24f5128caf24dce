from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.support.web import serving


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


@pytest.fixture(scope="module")
def new_site(starter_node):
    with serving(starter_node) as url:
        yield url


def test_the_answer_fits_the_first_screen_of_a_phone(browser, new_site):
    with browser.new_context(viewport={"width": 360, "height": 640}) as context:
        page = context.new_page()
        for puid in ("fmt/61", "fmt/45", "fmt/44", "fmt/531", "x-fmt/8", "x-fmt/44", "fmt/354"):
            page.goto(f"{new_site}/{puid}")
            box = page.locator(".key-facts").bounding_box()
            assert box["y"] + box["height"] <= 640, puid


def test_the_researchers_guide_works_on_a_new_node(browser, new_site, tmp_path):
    (tmp_path / "letter.rtf").write_bytes(rb"{\rtf1\ansi Hello}")
    (tmp_path / "report.csv").write_text("filename,filesize,id\nletter.doc,5,fmt/39\n")
    with browser.new_context(java_script_enabled=False) as context:
        page = context.new_page()

        def follow(name):
            page.get_by_role("link", name=name).first.click()

        def upload(name):
            page.locator("input[type=file]").set_input_files(tmp_path / name)
            page.locator("main form button").click()

        page.goto(new_site)
        page.get_by_label("Name, extension, PUID or media type").fill("word 2016")
        page.keyboard.press("Enter")
        page.locator(".hits h3 a").first.click()
        expect(page.locator(".key-facts")).to_contain_text("fmt/412")
        page.get_by_role("link", name="Microsoft Word", exact=True).click()
        expect(page.locator("h1")).to_have_text("Versions of Microsoft Word")

        follow("Identify")
        upload("letter.rtf")
        expect(page.locator(".key-facts")).to_contain_text("Convert it to PDF")
        follow("Assess")
        upload("report.csv")
        expect(page.locator("main")).to_contain_text("Convert it to ODT")
        follow("Migration pathways")
        page.get_by_label("From this format").fill("fmt/39")
        page.keyboard.press("Enter")
        expect(page.locator("#total")).to_have_text("1 route")
