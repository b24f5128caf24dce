"""What becomes of the accounts and tokens that release 1.0.0 stored."""

import json
import zipfile
from contextlib import ExitStack
from dataclasses import replace

import pytest

from portal.auth import sessions
from portal.auth.accounts import list_accounts, save_account
from portal.model.versions import sha256
from portal.operations.restore import restore
from portal.registry.permissions import OPERATOR
from portal.settings import Settings
from tests.support.needs import ROOT, postgres_settings
from tests.support.people import Person
from tests.support.web import client_of

LONG_AGO = "2020-01-01T00:00:00Z"


def _account(name, provider="", is_disabled=False):
    return {
        "id": name, "provider": provider, "subject": name, "name": name, "organisation": "",
        "email": f"{name}@example.org", "roles": [], "mapped_roles": [], "password_hash": "a hash",
        "is_disabled": is_disabled,
    }  # fmt: skip


def _token(name):
    return {
        "hash": sha256(f"token gdfr_{name}".encode()), "kind": "token", "holder": name,
        "data": {"name": "Old"}, "issued": LONG_AGO, "expires": "2519-09-01T00:00:00Z",
    }  # fmt: skip


@pytest.fixture(params=["SQLite", "PostgreSQL"])
def node(request, tmp_path):
    accounts = [_account("local"), _account("saml", "0a"), _account("shut", is_disabled=True)]
    added = {
        "tables/accounts.jsonl": accounts,
        "tables/tickets.jsonl": [_token(account["id"]) for account in accounts],
    }
    path = tmp_path / "backup.zip"
    with (
        zipfile.ZipFile(ROOT / "tests/project/releases/1.0.0/backup.zip") as released,
        zipfile.ZipFile(path, "w") as backup,
    ):
        for name in released.namelist():
            lines = "".join(f"{json.dumps(row)}\n" for row in added.get(name, ()))
            backup.writestr(name, released.read(name) + lines.encode())

    with ExitStack() as stack:
        database = stack.enter_context(postgres_settings()) if request.param == "PostgreSQL" else {}
        yield stack.enter_context(restore(path, Settings(home=tmp_path / "node", **database)))


def test_old_tokens_work_and_a_saml_accounts_time_runs_from_the_upgrade(node, pass_time):
    client = client_of(node)

    def working():
        return [
            name
            for name in ("local", "saml", "shut")
            if client.get("/account", auth=("", f"gdfr_{name}")).status_code == 200
        ]

    assert [token.expires for token in sessions.list_tokens(node, None)] == ["", ""]
    save_account(node, OPERATOR, replace(list_accounts(node, id="shut")[0], is_disabled=False))
    pass_time(days=89)
    assert working() == ["local", "saml"]
    pass_time(days=2)
    assert working() == ["local"]


def test_an_old_address_counts_as_confirmed(node, mail_server):
    mail = {"url": "http://localhost", **mail_server.settings}
    node.settings = node.settings.model_copy(update=mail)
    Person(client_of(node).application).go("/reset-password").press("Send", username="local")
    assert [message["To"] for message in mail_server.take()] == ["local@example.org"]
