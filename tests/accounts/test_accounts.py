import pytest

from portal.auth import passwords, sessions
from portal.auth.accounts import list_accounts
from portal.store import tickets
from tests.support.people import Person
from tests.support.web import client_of

PASSWORD = "correct horse battery"


@pytest.fixture
def first(any_store):
    """The first administrator, made as the one-time link makes them."""
    person = Person(client_of(any_store).application)
    person.link = f"/setup/{passwords.setup_secret(any_store)}"
    person.go(person.link).press("Make", 400, username="Root", name="Keeper", password="short")
    return person.press("Make", password=PASSWORD)


def sign_in(person, status=200, username="root", password=PASSWORD):
    fresh = Person(person.client.application).go("/sign-in?next=/account")
    return fresh.press("Sign in", status, username=username, password=password)


def test_the_link_works_once_and_no_password_is_stored(first):
    assert first.path == "/admin"
    first.go(first.link, 404)
    assert list_accounts(first.node)[0].password_hash.startswith("$argon2id$")
    assert sign_in(first, username=" ROOT ").path == "/account"


def test_guessing_is_throttled_and_logged(first):
    for _ in range(10):
        assert "is wrong" in sign_in(first, 400, password="a guess").text
    assert "too many attempts" in sign_in(first, 429).text
    assert "is wrong" in sign_in(first, 400, username="no\x00body").text
    assert first.go("/admin/log").text.count("Sign-in refused Keeper") == 10


def test_a_new_password_ends_the_other_sessions(first):
    other = sign_in(first)
    first.go("/account/password").press(
        "Save", 400, current="wrong", password="another long password"
    )
    first.press("Save", current=PASSWORD, password="another long password")
    other.go("/account", 401)
    first.go("/account")


def test_a_token_stands_for_its_account_until_it_is_revoked(first):
    token = (
        first.go("/account/tokens")
        .press("Make", name="Script")
        .page.get_element_by_id("token")
        .text
    )
    program, bearer = first.client.application.test_client(), {"Authorization": f"Bearer {token}"}
    assert program.post("/desk/start", data={"do": "reserve"}, headers=bearer).status_code == 303
    assert all(
        token.encode() not in path.read_bytes()
        for path in first.node.settings.home.glob("registry*")
    )
    first.go("/account").press("Revoke")
    assert program.get("/search.json", headers=bearer).status_code == 401


def test_an_administrator_manages_accounts_but_cannot_leave_the_node_without_one(first):
    first.go("/admin/accounts/new").press("Save", 400, username="root", password=PASSWORD)
    first.press("Save", username="second", roles=["editor"], password=PASSWORD)
    second = sign_in(first, username="second").go("/desk")
    first.follow("second").press("Save", disabled="yes")
    second.go("/desk", 401)
    assert "at least one administrator" in first.follow("Keeper").press("Save", 400, roles=[]).text
    assert "second: disabled" in first.go("/admin/log").text


def test_a_form_from_elsewhere_is_refused(first):
    assert first.client.post("/admin/policy", data={"closed": "formats"}).status_code == 400


def test_what_was_typed_outlives_the_session(first):
    first.go("/collections/formats/new")
    with first.node.store.local() as connection:
        tickets.revoke(connection, sessions.SESSION, None)
    first.press("Preview", 401, {"f.name": "Typed at length"}, reason="New")
    other_tab = Person(first.client.application)
    other_tab.client = first.client
    other_tab.go("/sign-in").press("Sign in", username="root", password=PASSWORD)
    assert "Typed at length" in first.press("Try again").text
