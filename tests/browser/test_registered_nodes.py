"""Adding a peer's peer, in Chromium."""

from playwright.sync_api import expect

from portal.registry.network import peers


def test_an_administrator_adds_a_node_that_a_peer_has_registered(browser, site_named, source):
    far = site_named("far", title="Far Archive")
    source.add(far)
    here = site_named("here").add(source)
    here.sync()
    cookie = here.person("Keeper", "administrator").cookie

    with browser.new_context(base_url=here.url, viewport={"width": 320, "height": 700}) as context:
        context.add_cookies([{"name": "session-here", "value": cookie, "url": here.url}])
        page = context.new_page()
        page.goto("/records/local:node-far")
        expect(page.locator("main")).to_contain_text("BEGIN PGP PUBLIC KEY BLOCK")
        assert page.evaluate("document.documentElement.scrollWidth") <= 320

        page.goto("/network")
        page.get_by_role("link", name="Add a peer Far Archive").click()
        expect(page.locator("main")).to_contain_text(far.node.fingerprint)
        assert page.evaluate("document.documentElement.scrollWidth") <= 320
        page.get_by_label("Also ask it to take us as its peer").check()
        page.get_by_role("button", name="Trust this key and add the peer").click()
        expect(page.locator("h1")).to_contain_text("Far Archive")
    assert (here.peer(far).state, far.peer(here).state) == (peers.ACTIVE, peers.APPLYING)
