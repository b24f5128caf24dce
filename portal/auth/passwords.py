"""Signing in with a password, and the one-time link that makes the first administrator."""

import unicodedata
from contextlib import suppress
from dataclasses import replace
from datetime import timedelta
from functools import cache

from argon2 import PasswordHasher
from argon2.exceptions import InvalidHashError, VerificationError

from portal.auth import sessions
from portal.auth.accounts import SETUP, Account, find_accounts, list_accounts, store_account
from portal.model.messages import N_
from portal.registry.events import log_event
from portal.registry.node import Node
from portal.registry.permissions import ADMINISTRATOR, EDITOR, Actor, Refused
from portal.registry.rate_limits import RateLimit
from portal.store import tickets

MIN_LENGTH = 12
MAX_LENGTH = 1_000
_FOR_ONE_NAME = RateLimit("sign-in-name", 10, 15)
_FROM_ONE_ADDRESS = RateLimit("sign-in-address", 100, 15)
# OWASP's recommended minimum, which keeps a worker's memory within its bounds.
_HASHER = PasswordHasher(time_cost=2, memory_cost=19_456, parallelism=1)


def hash_password(password: str) -> str:
    if not MIN_LENGTH <= len(password) <= MAX_LENGTH:
        text = N_("Use from %(least)s to %(most)s characters.")
        raise Refused(text, "password", least=MIN_LENGTH, most=MAX_LENGTH)
    return _HASHER.hash(unicodedata.normalize("NFKC", password))


@cache
def _decoy() -> str:
    return _HASHER.hash("Checked for unknown names, so that they take as long as known ones")


def check_password(node: Node, username: str, password: str, address: str) -> Account:
    username = username.strip().lower()
    _FROM_ONE_ADDRESS.spend(node, address)
    _FOR_ONE_NAME.spend(node, username)
    account = next(iter(list_accounts(node, provider="", subject=username)), None)
    with suppress(VerificationError, InvalidHashError):
        typed = unicodedata.normalize("NFKC", password[: MAX_LENGTH + 1])
        _HASHER.verify((account and account.password_hash) or _decoy(), typed)
        if account and account.password_hash and not account.is_disabled:
            _FOR_ONE_NAME.forgive(node, username)
            return account
    with node.store.local() as connection:
        # An unknown name is not logged: it is often a password typed in the wrong box.
        log_event(connection, "sign-in-refused", account.name if account else "", address)
    raise Refused(N_("The user name or the password is wrong."), "password")


def set_password(node: Node, by: Actor, account: Account, password: str) -> None:
    """Also ends all the account's sessions."""
    if by.id != account.id:
        by.require(ADMINISTRATOR)
    hashed = hash_password(password)
    with node.store.local() as connection:
        (current,) = find_accounts(connection, id=account.id)
        store_account(connection, replace(current, password_hash=hashed))
        tickets.revoke(connection, sessions.SESSION, account.id)
        log_event(connection, "account", by.name, f"{account.subject}: password")


def setup_secret(node: Node) -> str:
    """The secret of a link that makes an administrator, valid until there is a new one."""
    with node.store.local() as connection:
        return tickets.issue(connection, SETUP, timedelta(days=7))


def setup_link(node: Node, served_at: str = "http://127.0.0.1:8000") -> str:
    return f"{node.settings.url or served_at}/setup/{setup_secret(node)}"


def is_setup_secret(node: Node, secret: str) -> bool:
    with node.store.local() as connection:
        return tickets.look_up(connection, SETUP, secret) is not None


def make_first_administrator(node: Node, secret: str, account: Account, password: str) -> Account:
    first = replace(account, roles=(ADMINISTRATOR, EDITOR), password_hash=hash_password(password))
    with node.store.local() as connection:
        if tickets.redeem(connection, SETUP, secret) is None:
            raise Refused(N_("This link has expired or has been used."))
        first = store_account(connection, first)
        log_event(connection, "account", first.name, f"{first.subject}: made by the one-time link")
    return first
