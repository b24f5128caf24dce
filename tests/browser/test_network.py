import pytest

from portal.registry import quarantine
from portal.sync import auditing
from tests.support.axe import LANGUAGES, findings_on
from tests.support.network import down, rewrite_history
from tests.support.nodes import load_samples


@pytest.mark.parametrize("language", LANGUAGES)
def test_the_pages_of_a_busy_network_pass_axe(browser, site_named, language):
    source, here = site_named("local"), site_named("here")
    load_samples(source.node)
    person = here.person("Keeper", "editor", "administrator")
    with browser.new_context(locale=language, base_url=here.url) as context:
        context.add_cookies([{"name": "session-here", "value": person.secret, "url": here.url}])
        page = context.new_page()
        page.goto("/admin/peers/new")
        page.fill("#url", source.url)
        page.click("main button")
        found = findings_on(page, language)
        page.fill("#fingerprint", source.node.fingerprint)
        page.click("main button")
        page.wait_for_url("**/admin/peers/*done=saved")
        here.sync()
        rewrite_history(source)
        auditing.audit(here.node)
        source.meddle = down
        here.sync("502")
        sent = person.write("/records/local:tone/edit", name="New").press("Send").path
        (dispute,) = quarantine.entries(here.node)
        for path in (
            page.url,
            "/admin/audit",
            f"/admin/quarantine/{dispute.id}",
            sent,
            "/admin/network/namespaces/here",
        ):
            page.goto(path)
            found += findings_on(page, language)
    assert found == []
