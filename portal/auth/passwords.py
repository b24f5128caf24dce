"""Signing in with a password, and the one-time link that makes the first administrator."""

import unicodedata
from contextlib import suppress
from dataclasses import replace
from datetime import timedelta
from functools import cache

from argon2 import PasswordHasher
from argon2.exceptions import InvalidHashError, VerificationError
from sqlalchemy import Connection

from portal.auth import sessions
from portal.auth.accounts import SETUP, Account, list_accounts, lock_account, store_account
from portal.model.messages import N_
from portal.registry.events import log_event
from portal.registry.node import Node
from portal.registry.permissions import ADMINISTRATOR, EDITOR, Actor, Refused
from portal.registry.rate_limits import RateLimit
from portal.store import tickets

MIN_LENGTH = 12
MAX_LENGTH = 1_000
_PER_NAME = RateLimit("sign-in-name", attempts=10, minutes=15)
_PER_ADDRESS = RateLimit("sign-in-address", attempts=100, minutes=15)
# OWASP's recommended minimum, which keeps a worker's memory within its bounds.
_HASHER = PasswordHasher(time_cost=2, memory_cost=19_456, parallelism=1)


class WrongPassword(Refused):
    def __init__(self) -> None:
        super().__init__(N_("The user name or the password is wrong."), "password")


def check_new_password(password: str) -> None:
    if not MIN_LENGTH <= len(password) <= MAX_LENGTH:
        text = N_("Use from %(least)s to %(most)s characters.")
        raise Refused(text, "password", least=MIN_LENGTH, most=MAX_LENGTH)


def hash_password(password: str) -> str:
    """Check a new password, and return its hash."""
    check_new_password(password)
    return _HASHER.hash(unicodedata.normalize("NFKC", password))


@cache
def _decoy_hash() -> str:
    return _HASHER.hash("Checked for unknown names, so that they take as long as known ones")


def authenticate(node: Node, username: str, password: str, address: str) -> Account:
    """Return the account that has this name and password, or refuse. Attempts are limited."""
    username = username.strip().lower()
    _PER_ADDRESS.spend(node, address)
    _PER_NAME.spend(node, username)
    account = next(iter(list_accounts(node, provider="", subject=username)), None)
    stored_hash = account.password_hash if account else ""
    normalised = unicodedata.normalize("NFKC", password[: MAX_LENGTH + 1])
    with suppress(VerificationError, InvalidHashError):
        _HASHER.verify(stored_hash or _decoy_hash(), normalised)
        if account and stored_hash and not account.is_disabled:
            _PER_NAME.reset(node, username)
            return account
    with node.store.local() as connection:
        # An unknown name is not logged: it is often a password typed in the wrong box.
        log_event(connection, "sign-in-refused", account.name if account else "", address)
    raise WrongPassword


def set_password(
    node: Node, actor: Actor, account: Account, password: str, *, keeps_tokens: bool = False
) -> Account:
    """Change an account's password, end its sessions, tokens and links, and lift a lock-out."""
    if actor.id != account.id:
        actor.require(ADMINISTRATOR)
    if account.provider:
        raise Refused(N_("This account signs in through an identity provider."), "password")
    hashed = hash_password(password)
    with node.store.local() as connection:
        account = replace_password(connection, account.id, hashed, keeps_tokens=keeps_tokens)
        log_event(connection, "account", actor.name, f"{account.subject}: password")
    lift_lock_out(node, account)
    return account


def replace_password(
    connection: Connection, account_id: str, hashed: str, *, keeps_tokens: bool = False
) -> Account:
    """Store a password's hash and end the account's other secrets, whoever asks."""
    account = replace(lock_account(connection, account_id), password_hash=hashed)
    tickets.revoke_all(connection, account_id, [sessions.TOKEN] if keeps_tokens else [])
    return store_account(connection, account)


def lift_lock_out(node: Node, account: Account) -> None:
    """Forget the failed attempts to sign in under an account's name."""
    _PER_NAME.reset(node, account.subject)


def setup_secret(node: Node) -> str:
    """Issue the secret of a link that makes an administrator. It ends once there is a new one."""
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
