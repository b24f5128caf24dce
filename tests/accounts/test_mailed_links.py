"""The links that confirm an address and that reset a password."""

from dataclasses import replace

import pytest

from portal.auth import passwords, resets
from portal.auth.accounts import Account, list_accounts, save_account
from portal.operations.backup import write_backup
from portal.operations.restore import restore
from portal.registry.permissions import OPERATOR
from portal.settings import Settings
from tests.support.mail import link_in
from tests.support.people import Person
from tests.support.web import client_of

PUBLIC = "http://formats.example.org"
PASSWORD = "correct horse battery"
NEW_PASSWORD = "another long password"


@pytest.fixture
def app(any_store, mail_server):
    any_store.settings = any_store.settings.model_copy(
        update={"url": PUBLIC, **mail_server.settings}
    )
    return client_of(any_store).application


@pytest.fixture
def member(app):
    hashed = passwords.hash_password(PASSWORD)
    person = Person(app)
    account = Account("member", email="M@example.org", password_hash=hashed)
    person.account = save_account(person.node, OPERATOR, account)
    return person.go("/sign-in").press("Sign in", username="member", password=PASSWORD)


def ask(person, name="member", status=200):
    return person.go("/reset-password").press("Send", status, username=name)


def stored_email(person):
    return list_accounts(person.node, id=person.account.id)[0].email


@pytest.mark.parametrize("name", ["Member", "m@EXAMPLE.org"])
def test_a_forgotten_password_is_replaced_once(member, visitor, mail_server, name):
    token = member.token
    visitor.go("/sign-in")
    for _ in range(10):
        visitor.press("Sign in", 400, username="member", password="a guess")
    visitor.follow("Forgotten").press("Send", username=name)
    earlier_link = mail_server.take_link()
    ask(visitor, name)
    link = mail_server.take_link()
    member.go("/account")

    visitor.go(earlier_link).go(link).press("Save", 400, password="short")
    assert "has been changed" in visitor.press("Save", password=NEW_PASSWORD).text
    visitor.press("Sign in", 400, username="member", password=PASSWORD)
    visitor.press("Sign in", password=NEW_PASSWORD).go("/account")
    visitor.go(link, 404).go(earlier_link, 404)
    member.go("/account", 401)
    assert member.client.get("/account", headers=token).status_code == 401


def test_the_answer_is_the_same_whoever_is_named(app, member, visitor, mail_server):
    usable = member.account
    for account in (
        replace(usable, id="1", subject="shut", is_disabled=True),
        replace(usable, id="2", subject="robot", password_hash=""),
        replace(usable, id="3", subject="saml", provider="0a"),
        replace(usable, id="4", subject="unconfirmed", email=""),
    ):
        save_account(member.node, OPERATOR, account)
    waiting = Person(app).go("/sign-in").press("Sign in", username="unconfirmed", password=PASSWORD)
    waiting.go("/account/email").press("Send", email="u@example.org")
    mail_server.take()

    names = ("nobody", "shut", "robot", "saml", "unconfirmed", "u@example.org", "\u202e%\x00x")
    answers = {(ask(visitor, name).path, visitor.text) for name in names}
    assert mail_server.take() == []
    with mail_server.down():
        answers.add((ask(visitor).path, visitor.text))
    assert answers == {(ask(visitor, "m@example.org").path, visitor.text)}
    assert [message["To"] for message in mail_server.take()] == ["M@example.org"]


def test_requests_are_limited_alike_for_known_and_unknown_names(member, visitor, mail_server):
    for name in ("member", "nobody"):
        for _ in range(5):
            ask(visitor, name)
        assert "too many attempts" in ask(visitor, name, 429).text
    for number in range(8):
        ask(visitor, f"m@example.org{number or ''}")
    ask(visitor, "someone else", 429)
    assert len(mail_server.take()) == resets.MAX_LINKS


def test_a_link_that_could_not_be_sent_does_not_count(member, visitor, mail_server):
    with mail_server.down():
        for _ in range(resets.MAX_LINKS):
            ask(visitor)
    ask(visitor).go(mail_server.take_link())


def test_a_link_has_the_nodes_own_address_whatever_the_request_says(app, member, mail_server):
    app.config["WTF_CSRF_METHODS"] = []
    headers = {"Host": "other.example", "X-Forwarded-Host": "other.example"}
    app.test_client().post("/reset-password", data={"username": "member"}, headers=headers)
    (message,) = mail_server.take()
    assert link_in(message).startswith(f"{PUBLIC}/reset-password/")


@pytest.mark.parametrize("event", ["an hour", "disabling", "new address", "new password"])
def test_a_reset_link_ends(member, visitor, mail_server, pass_time, event):
    node, account = member.node, member.account
    ask(visitor).go(mail_server.take_link())
    if event == "an hour":
        pass_time(minutes=61)
    elif event == "new password":
        passwords.set_password(node, OPERATOR, account, PASSWORD)
    else:
        change = {"is_disabled": True} if event == "disabling" else {"email": "o@example.org"}
        save_account(node, OPERATOR, replace(account, **change))
        save_account(node, OPERATOR, account)
    visitor.press("Save", 404, password=NEW_PASSWORD)


def test_a_restore_does_not_bring_a_reset_link_back(member, visitor, mail_server, tmp_path):
    ask(visitor)
    secret = mail_server.take_link().rpartition("/")[2]
    with (tmp_path / "backup.zip").open("wb") as file:
        write_backup(member.node, file)
    with restore(tmp_path / "backup.zip", Settings(home=tmp_path / "restored")) as restored:
        assert resets.account_to_reset(restored, secret) is None


def test_a_node_that_sends_no_mail_offers_no_reset(client):
    assert "Forgotten" not in client.get("/sign-in").text
    assert client.get("/reset-password").status_code == 404


def test_an_address_is_confirmed_only_by_its_own_account(app, member, visitor, mail_server):
    member.go("/account").follow("Change your e-mail").press("Send", email="new@example.org")
    link = mail_server.take_link()
    visitor.go(link, 401)
    Person(app, "Stranger").go(link, 404)
    member.go(link)
    assert stored_email(member) == "M@example.org"

    assert "new@example.org Confirmed" in member.press("Confirm").text
    member.go(link, 404)
    (warning,) = mail_server.take()
    assert warning["To"] == "M@example.org"
    assert "is now new@example.org" in warning.get_content()


def test_only_the_latest_address_can_be_confirmed_and_only_in_time(member, mail_server, pass_time):
    links = []
    for email in ("first@example.org", "second@example.org"):
        member.go("/account/email").press("Send", email=email)
        links.append(mail_server.take_link())
    member.go(links[0], 404).go(links[1])
    pass_time(days=4)
    member.go("/sign-in").press("Sign in", username="member", password=PASSWORD).go(links[1], 404)


def test_confirmations_are_limited_and_a_failure_is_shown(member, mail_server):
    member.go("/account/email")
    with mail_server.down():
        assert "could not be sent" in member.press("Send", 400, email="n@example.org").text
    assert "Not confirmed" not in member.go("/account").text
    for number in range(4):
        member.go("/account/email").press("Send", email=f"{number}@example.org")
    member.go("/account/email").press("Send", 429)
    assert len(mail_server.take()) == 4


def test_a_token_can_follow_but_not_with_another_address(member, mail_server):
    def follow(email):
        data = {"email": email, "days": "1"}
        return member.client.post("/follow?q=a", data=data, headers=member.token).status_code

    assert follow("other@example.org") == 403
    assert follow("M@example.org") == 303
    assert mail_server.take() == []
    assert stored_email(member) == "M@example.org"
