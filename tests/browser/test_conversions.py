"""From a route to the command of Archivematica's that converts a format, in Chromium."""

import gzip

from playwright.sync_api import expect

from portal.registry.importing import import_paths
from tests.sources.registry_files import fpr_fixture
from tests.support.nodes import put
from tests.support.web import serving


def test_a_visitor_finds_the_command_that_converts_a_format(browser, node, tmp_path):
    put(node, "pronom:fmt-116", {"name": "Bitmap"})
    put(node, "pronom:fmt-353", {"name": "TIFF"})
    (tmp_path / "fpr.json.gz").write_bytes(gzip.compress(fpr_fixture().encode()))
    import_paths(node, [tmp_path / "fpr.json.gz"])

    narrow = {"width": 320, "height": 700}
    with serving(node) as url, browser.new_context(base_url=url, viewport=narrow) as context:
        page = context.new_page()
        page.goto("/pathways?from=pronom:fmt-116")
        expect(page.locator(".route").first).to_contain_text("Archivematica")
        page.get_by_role("link", name="Transcoding to tif").click()
        expect(page.locator("main pre")).to_contain_text('convert "<in>"')
        assert page.evaluate("document.documentElement.scrollWidth") == 320
