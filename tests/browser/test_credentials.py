"""Resetting a password, making a token and setting up sign-on, in Chromium."""

import pytest
from onelogin.saml2.constants import OneLogin_Saml2_Constants as Saml
from playwright.sync_api import expect

from portal.auth.accounts import Account, list_accounts, save_account
from portal.auth.passwords import hash_password
from portal.registry.permissions import OPERATOR
from tests.support.identity import PASSWORD
from tests.support.mail import link_in
from tests.support.web import client_of, http_client, serving


@pytest.fixture
def url(saml_node, mail_server):
    keeper = Account("keeper", roles=["administrator"], password_hash=hash_password(PASSWORD))
    save_account(saml_node, OPERATOR, keeper)
    with serving(saml_node) as url:
        settings = {"url": url, **mail_server.settings}
        saml_node.settings = saml_node.settings.model_copy(update=settings)
        yield url


@pytest.fixture
def page(browser):
    with browser.new_context(java_script_enabled=False) as context:
        yield context.new_page()


def use(page, role, name):
    with page.expect_navigation():
        page.get_by_role(role, name=name).last.click()


def sign_in(page, password=PASSWORD):
    page.get_by_label("User name").fill("keeper")
    page.get_by_label("Password").fill(password)
    use(page, "button", "Sign in")


def sign_in_at_provider(page, user):
    page.locator("#username").fill(user)
    page.locator("#password").fill(PASSWORD)
    use(page, "button", "Login")
    use(page, "button", "Submit")


def test_a_person_confirms_an_address_makes_a_token_and_resets_their_password(
    page, url, mail_server
):
    page.goto(f"{url}/sign-in?next=/account")
    sign_in(page)
    use(page, "link", "Change your e-mail address")
    page.get_by_label("E-mail address").fill("keeper@example.org")
    use(page, "button", "Send the link")
    expect(page.get_by_text("Not confirmed yet")).to_be_visible()

    page.context.clear_cookies()
    page.goto(link_in(*mail_server.take()))
    page.get_by_role("main").get_by_role("link", name="Sign in").click()
    sign_in(page)
    use(page, "button", "Confirm")

    use(page, "link", "Make an API token")
    page.get_by_label("What it is for").fill("Nightly import")
    page.get_by_label("It expires in").select_option(label="30 days")
    use(page, "button", "Make the token")
    with http_client(headers={"Authorization": f"Bearer {page.inner_text('#token')}"}) as program:
        assert program.get(f"{url}/admin").status_code == 200
        page.goto(f"{url}/account")
        expect(page.get_by_role("main")).to_contain_text("Last used")
        expect(page.get_by_text("No use recorded")).to_have_count(0)

        use(page, "button", "Sign out")
        page.goto(f"{url}/sign-in")
        use(page, "link", "Forgotten your password?")
        page.get_by_label("User name or e-mail address").fill("keeper@example.org")
        use(page, "button", "Send the link")
        page.goto(link_in(*mail_server.take()))
        page.get_by_label("New password").fill("a remembered password")
        use(page, "button", "Save")
        sign_in(page, "a remembered password")
        expect(page.get_by_role("link", name="Account")).to_be_visible()
        assert program.get(f"{url}/admin").status_code == 401


def test_an_administrator_tests_a_provider_and_corrects_its_settings(
    page, url, saml_node, identity_provider
):
    provider = identity_provider.connect(saml_node, page.request.get(f"{url}/saml/metadata").body())
    page.goto(f"{url}/sign-in?next=/admin")
    sign_in(page)
    use(page, "link", "Test Sample University")
    use(page, "link", "Start the test")
    sign_in_at_provider(page, "unlisted")
    expect(page.get_by_text("holds no lasting identifier")).to_be_visible()

    use(page, "link", "Change its settings")
    page.get_by_label("Attribute that identifies a person").fill("staffNumber")
    use(page, "button", "Save")
    use(page, "link", "Test Sample University")
    use(page, "link", "Start the test")
    use(page, "button", "Submit")
    expect(page.get_by_text("This person would get a new account.")).to_be_visible()
    assert list_accounts(saml_node, provider=provider.id) == []


def test_logout_goes_by_post_in_both_directions(page, url, saml_node, identity_provider):
    # The provider's own cookie comes with our POST only if we are on the same site.
    url = url.replace("127.0.0.1", "localhost")
    saml_node.settings = saml_node.settings.model_copy(update={"url": url})
    by_post = [{"Binding": Saml.BINDING_HTTP_POST, "Location": f"{url}/saml/sls"}]
    portal_metadata = client_of(saml_node).get("/saml/metadata").data
    with identity_provider.hosted_with(SingleLogoutServiceBinding=[Saml.BINDING_HTTP_POST]):
        identity_provider.connect(saml_node, portal_metadata, SingleLogoutService=by_post)

    def sign_in_by_saml():
        page.goto(f"{url}/sign-in?next=/account")
        use(page, "link", "Sample University")
        sign_in_at_provider(page, "parts")
        expect(page.get_by_role("heading", name="Zoë Ó Briain")).to_be_visible()

    sign_in_by_saml()
    use(page, "button", "Sign out")
    use(page, "button", "Sign out of your institution too")
    use(page, "button", "Submit")
    expect(page.get_by_role("heading", name="Signed out")).to_be_visible()

    sign_in_by_saml()
    done = f"{identity_provider.url}/logout.php"
    page.goto(f"{identity_provider.url}/saml2/idp/SingleLogoutService.php?ReturnTo={done}")
    use(page, "button", "Submit")
    use(page, "button", "Sign out of your institution too")
    assert page.url == done
    assert page.goto(f"{url}/account").status == 401
