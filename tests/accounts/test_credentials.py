"""Sessions and API tokens end, and a token makes no other credential."""

import threading
from dataclasses import replace

import pytest

from portal.auth import passwords, sessions
from portal.auth.accounts import Account, list_accounts, save_account
from portal.model import dates
from portal.registry.permissions import OPERATOR, Refused
from tests.support.people import Person
from tests.support.web import client_of

PASSWORD = "correct horse battery"
NEW_PASSWORD = "ein neues Paßwort ✓"


@pytest.fixture
def app(any_store):
    return client_of(any_store).application


@pytest.fixture
def member(app):
    account = Account("member", password_hash=passwords.hash_password(PASSWORD))
    person = Person(app)
    person.account = save_account(person.node, OPERATOR, account)
    return person.go("/sign-in").press("Sign in", username="member", password=PASSWORD)


def works(person, headers):
    return person.client.get("/account", headers=headers).status_code == 200


def make_token(person, **fields):
    page = person.go("/account/tokens").press("Make", name="Script", **fields).page
    return {"Authorization": f"Bearer {page.get_element_by_id('token').text}"}


def test_a_reset_ends_sessions_and_tokens_and_lifts_a_lock_out(app, member, administrator):
    token = make_token(member)
    locked_out = Person(app).go("/sign-in")
    for _ in range(10):
        locked_out.press("Sign in", 400, username="member", password="a guess")
    locked_out.press("Sign in", 429, password=PASSWORD)

    administrator.go(f"/admin/accounts/{member.account.id}").press("Save", password=NEW_PASSWORD)
    assert not works(member, {})
    locked_out.press("Sign in", password=NEW_PASSWORD)
    assert not works(member, token)


def test_an_administrator_who_resets_their_own_password_stays_signed_in(administrator):
    administrator.go(f"/admin/accounts/{administrator.account.id}")
    assert "Saved" in administrator.press("Save", password=NEW_PASSWORD).text


def test_changing_ones_password_ends_ones_tokens_unless_they_are_kept(member):
    token = make_token(member)
    member.go("/account/password")
    member.press("Save", current=PASSWORD, password=NEW_PASSWORD, keeps_tokens="yes")
    assert works(member, token)
    member.go("/account/password").press("Save", current=NEW_PASSWORD, password=PASSWORD)
    assert not works(member, token)


def test_enabling_an_account_again_revives_nothing(member, administrator):
    token = make_token(member)
    page = f"/admin/accounts/{member.account.id}"
    administrator.go(page).press("Save", disabled="yes")
    administrator.go(page).press("Save", disabled=[])
    assert not works(member, {})
    assert not works(member, token)
    member.go("/sign-in").press("Sign in", username="member", password=PASSWORD)
    assert works(member, {})


def test_a_request_that_a_reset_or_a_disabling_overtakes_gets_nothing(member):
    node, checked = member.node, member.account
    current = passwords.set_password(node, OPERATOR, checked, NEW_PASSWORD)
    with pytest.raises(Refused, match="just been changed"):
        sessions.begin_session(node, checked, "test", by_password=True)
    with pytest.raises(Refused, match="just been changed"):
        sessions.create_token(node, checked.actor, checked, "Late")
    save_account(node, OPERATOR, replace(current, is_disabled=True))
    with pytest.raises(Refused, match="disabled"):
        sessions.begin_session(node, current, "test")


def test_a_token_is_refused_by_every_page_that_makes_or_changes_a_credential(app, administrator):
    """A new route under these paths has to refuse tokens, or to be listed here."""
    open_to_tokens = {"account.overview", "account.revoke_token"}
    starts = ("/account", "/admin/accounts", "/admin/providers", "/setup", "/reset", "/sign-in")
    examples = {
        "account_id": administrator.account.id,
        "provider_id": "1",
        "secret": passwords.setup_secret(administrator.node),
    }
    data = {"username": "new", "name": "New", "password": PASSWORD, "email": "n@example.org"}
    bearer = administrator.token
    basic = ("", bearer["Authorization"].split()[1])
    rules = [
        rule
        for rule in app.url_map.iter_rules()
        if rule.rule.startswith(starts) and rule.endpoint not in open_to_tokens
    ]
    assert len(rules) > 10
    for rule in rules:
        _, path = rule.build({name: examples[name] for name in rule.arguments})
        for method in rule.methods & {"GET", "POST"}:
            for credentials in ({"headers": bearer}, {"auth": basic}):
                response = administrator.client.open(path, method=method, data=data, **credentials)
                assert response.status_code == 403, (method, path)
                assert "An API token cannot" in response.text
    assert [account.name for account in list_accounts(administrator.node)] == ["Administrator"]
    assert len(sessions.list_tokens(administrator.node, None)) == 1


def test_a_token_made_on_the_page_expires_and_others_do_not(member, pass_time):
    week, usual, endless = make_token(member, days="7"), make_token(member), member.token
    assert "Choose one" in member.go("/account/tokens").press("Make", 400, days="99999").text
    assert member.go("/account").text.count("Expires Never") == 1
    pass_time(days=8)
    assert [works(member, token) for token in (week, usual, endless)] == [False, True, True]
    pass_time(days=83)
    assert [works(member, token) for token in (usual, endless)] == [False, True]


def test_a_token_shows_its_last_use(member, pass_time):
    token = make_token(member)
    assert "Last used No use recorded" in member.text
    for _ in range(2):
        pass_time(minutes=5)
        assert works(member, token)
        assert sessions.list_tokens(member.node, None)[0].used_at == dates.now()
    assert "No use recorded" not in member.go("/account").text


def test_a_token_reads_during_a_long_write_and_its_use_is_still_noted(member):
    token = make_token(member)
    threads = set(threading.enumerate())
    with member.node.store.writing(OPERATOR.as_submitter("Test")):
        assert member.client.get("/api/v1/", headers=token).status_code == 200
    for thread in set(threading.enumerate()) - threads:
        thread.join()
    assert sessions.list_tokens(member.node, None)[0].used_at


def test_a_saml_accounts_tokens_lapse_for_good_unless_it_signs_in(app, member, pass_time):
    node = member.node
    away = Person(app)
    away.account = save_account(node, OPERATOR, Account("e-1", provider="0a"))
    tokens = (away.token, member.token)
    pass_time(days=89)
    sessions.begin_session(node, away.account, "test")
    pass_time(days=89)
    assert [works(away, token) for token in tokens] == [True, True]

    pass_time(days=2)
    assert [works(away, token) for token in tokens] == [False, True]
    assert sessions.list_tokens(node, away.account.id) == []
    with pytest.raises(Refused, match="must sign in again"):
        sessions.create_token(node, OPERATOR, away.account, "Late")
    sessions.begin_session(node, away.account, "test")
    assert not works(away, away.token)


def test_a_longer_period_does_not_bring_lapsed_tokens_back(app, pass_time):
    away = Person(app)
    away.account = save_account(away.node, OPERATOR, Account("e-1", provider="0a"))
    assert works(away, away.token)
    pass_time(days=91)
    sessions.revoke_lapsed_tokens(away.node)
    away.node.settings = away.node.settings.model_copy(update={"saml_token_days": 365})
    assert not works(away, away.token)


def test_a_saml_account_is_given_no_password(any_store):
    account = save_account(any_store, OPERATOR, Account("e-1", provider="0a"))
    with pytest.raises(Refused, match="identity provider"):
        passwords.set_password(any_store, OPERATOR, account, PASSWORD)
