from playwright.sync_api import expect

from tests.amendments.corrections import add_ledger, amend, import_format, signature


def test_a_peers_signature_is_read_accepted_and_then_followed_by_rule(browser, site_named):
    peer, here = site_named("peer", title="Peer Archive"), site_named("here")
    for site in (peer, here):
        import_format(site.node)
    add_ledger(here.node)
    amend(peer.node, internal_signatures=[signature("LEDG", name="Header")], version="2")
    here.add(peer).sync()
    keeper = here.person("Keeper", "editor", "administrator")

    with browser.new_context(viewport={"width": 320, "height": 700}) as context:
        context.add_cookies([{"name": "session-here", "value": keeper.cookie, "url": here.url}])
        page = context.new_page()
        page.goto(f"{here.url}/fmt/9001")
        amendment = page.locator(".amendment")
        expect(amendment).to_contain_text("Peer Archive")
        amendment.get_by_text("What it changes").click()
        expect(amendment.locator(".change.added").last).to_contain_text("LEDG")
        assert page.evaluate("document.documentElement.scrollWidth") <= 320

        page.get_by_role("link", name="Accept or decline").click()
        page.get_by_label("Reason for the change").fill("It matches our files")
        page.get_by_role("button", name="Accept").click()
        expect(page.locator(".error-summary")).to_contain_text("claim the files of other formats")
        page.get_by_label("I confirm that this change captures").check()
        page.get_by_role("button", name="Accept").click()
        expect(page.locator("h1")).to_have_text("Café Image 2")
        expect(page.locator(".side")).to_contain_text("Amended by peer")

        page.goto(f"{here.url}/admin/amendments")
        page.get_by_role("link", name="peer", exact=True).click()
        page.get_by_label("Version", exact=True).check()
        page.get_by_role("button", name="Save").click()
        expect(page.locator(".rows")).to_contain_text("Accepted as a rule")
        amend(peer.node, version="3")
        here.sync()
        page.goto(f"{here.url}/fmt/9001")
        expect(page.locator("h1")).to_have_text("Café Image 3")
