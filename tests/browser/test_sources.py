"""Fetching and scheduling another registry, in Chromium."""

from playwright.sync_api import expect

from portal.sync import source_updates
from tests.importing.query_service import ITEMS, serving_queries


def test_an_administrator_fetches_wikidata_and_schedules_it(browser, site_named):
    with serving_queries() as service:
        service.add(ITEMS)
        site = site_named("here", runs_jobs=True, wikidata_url=service.url)
        cookie = site.person("Keeper", "administrator").cookie
        viewport = {"width": 320, "height": 700}
        with browser.new_context(base_url=site.url, viewport=viewport) as context:
            context.add_cookies([{"name": "session-here", "value": cookie, "url": site.url}])
            page = context.new_page()
            page.goto("/admin/sources")
            assert page.evaluate("document.documentElement.scrollWidth") <= 320
            page.get_by_role("button", name="See what would change Wikidata").click()
            page.get_by_role("button", name="Confirm").click()
            expect(page.get_by_role("heading", name="Imported")).to_be_visible(timeout=30_000)

            page.goto("/admin/sources")
            row = page.locator("li", has=page.locator("button[value=wikidata]"))
            expect(row).to_contain_text("5 records")
            page.get_by_label("Wikidata").fill("30")
            page.get_by_role("button", name="Save the schedule").click()
            expect(row).to_contain_text("Next update")
    assert source_updates.schedule(site.node)["wikidata"]["days"] == 30
