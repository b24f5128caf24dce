"""GDFR's `authenticate` service, which exchanges a password for a short-lived token."""

from dataclasses import replace

import pytest

from portal.auth import passwords, sessions
from portal.auth.accounts import Account, save_account
from portal.registry.permissions import OPERATOR
from portal.registry.policy import LocalPolicy, set_policy
from tests.interfaces.service_client import ServiceClient, credentials, text, texts, xml_of
from tests.support.people import Person

PASSWORD = " a <Paßwort> & more "
RIGHT = credentials("robot", PASSWORD)
URL = "/authenticate.xml"


@pytest.fixture
def account(node):
    hashed = passwords.hash_password(PASSWORD)
    robot = Account("robot", "Robot", roles=("editor",), password_hash=hashed)
    return save_account(node, OPERATOR, robot)


@pytest.fixture
def program(app, account):
    return ServiceClient(app)


def test_a_password_gives_a_token_that_is_recognised_for_an_hour(program, pass_time):
    set_policy(program.node, OPERATOR, LocalPolicy(closed=frozenset({"agents"})))
    program.get("/collections/agents/services.xml", 401)
    assert texts(program.get(URL), "account") == []

    answer = program.authenticate("Robot", PASSWORD)
    assert texts(answer, "account/role") == ["editor", "user"]
    assert text(program.get(URL), "account/name") == "Robot"
    assert "agents" in program.collections()
    assert [token.expires for token in sessions.list_tokens(program.node, None)] == [
        text(answer, "expires")
    ]
    pass_time(minutes=61)
    program.get(URL, 401)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "iso-8859-1"])
def test_the_answer_sets_no_cookie_and_is_kept_from_caches_and_other_sites(program, encoding):
    body = f'<?xml version="1.0" encoding="{encoding}"?>{RIGHT}'.encode(encoding)
    response = program.post(URL, body)
    assert text(xml_of(response), "token").startswith(sessions.TOKEN_START)
    assert response.headers["Cache-Control"] == "no-store"
    assert not {"Set-Cookie", "Access-Control-Allow-Origin"} & set(response.headers.keys())


@pytest.mark.parametrize(
    ("wanted", "given"),
    [("/collections.xml", "/collections.xml"), ("//example.org", "/"), ("http://example.org", "/")],
)
def test_next_is_always_on_this_node(program, wanted, given):
    assert text(xml_of(program.post(URL, RIGHT, next=wanted)), "next") == f"http://localhost{given}"


def test_a_wrong_password_an_unknown_name_and_a_disabled_account_look_alike(program, account):
    wrong = [program.post(URL, credentials(name, "a guess")) for name in ("robot", "nobody")]
    save_account(program.node, OPERATOR, replace(account, is_disabled=True))
    answers = {text(xml_of(item, 401), "detail") for item in (*wrong, program.post(URL, RIGHT))}
    assert answers == {"The user name or the password is wrong."}


def test_it_shares_its_limit_on_attempts_with_the_form(app, program):
    person = Person(app).go("/sign-in")
    for _ in range(5):
        person.press("Sign in", 400, username="robot", password="a guess")
        xml_of(program.post(URL, credentials("robot", "a guess")), 401)
    locked_out = program.post(URL, RIGHT)
    xml_of(locked_out, 429)
    assert int(locked_out.headers["Retry-After"]) > 60
    person.press("Sign in", 429, password=PASSWORD)


def test_its_token_makes_no_other_credential_and_ends_with_the_password(program, account):
    program.authenticate("robot", PASSWORD)
    assert "An API token cannot" in text(xml_of(program.post(URL, RIGHT), 403), "detail")
    for path in ("/account/tokens", "/account/password", "/sign-in"):
        assert program.post(path, "").status_code == 403
    assert len(sessions.list_tokens(program.node, None)) == 1

    passwords.set_password(program.node, OPERATOR, account, "another long password")
    program.get(URL, 401)


def test_a_page_of_another_site_cannot_try_passwords(program):
    program.headers["Origin"] = "https://example.org"
    for _ in range(11):
        xml_of(program.post(URL, RIGHT), 403)
    del program.headers["Origin"]
    program.authenticate("robot", PASSWORD)


def test_a_session_cookie_is_not_exchanged_for_a_token(editor):
    xml_of(editor.client.post(URL, data=credentials("editor-a", "no password")), 401)
    assert sessions.list_tokens(editor.node, None) == []


@pytest.mark.parametrize(
    ("body", "problem"),
    [
        ("", "is empty"),
        ("username=robot", "line 1: is not well-formed XML"),
        ("<login/>", "but found <login>"),
        ("<credentials><username>robot</username></credentials>", "<password>: is empty"),
        (
            '<!DOCTYPE c [<!ENTITY e "robot">]><credentials><username>&e;</username></credentials>',
            "uses the entity &e;",
        ),
    ],
)
def test_a_bad_document_is_refused_with_its_cause(program, body, problem):
    assert problem in text(xml_of(program.post(URL, body), 400), "detail")


def test_a_browser_is_sent_to_the_form(client):
    response = client.get(f"{URL}?next=/desk", headers={"Accept": "text/html,*/*;q=0.8"})
    assert (response.status_code, response.location) == (303, "/sign-in?next=/desk")
