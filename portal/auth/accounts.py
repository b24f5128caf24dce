"""Accounts, local or from an identity provider."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, field, replace

from sqlalchemy import Connection, insert, select, update
from sqlalchemy.exc import IntegrityError
from ulid import ULID

from portal.model import dates
from portal.model.messages import N_
from portal.registry.events import log_event
from portal.registry.node import Node
from portal.registry.permissions import ADMINISTRATOR, OPERATOR, ROLES, USER, Actor, Refused
from portal.store import tickets
from portal.store.local_tables import accounts

MAX_LENGTH = 200
SETUP = "setup"
RESET = "password-reset"
CONFIRMATION = "email-confirmation"
_USERNAME_TAKEN = N_("That user name is taken.")
_LAST_ADMINISTRATOR = N_("The node must keep at least one administrator.")
_EMAIL = re.compile(r"[^@\s<>,;\"()\[\]:\\]+@[\w.-]+")


@dataclass(frozen=True)
class Account:
    """What someone signs in as. `subject` is a user name, or the identity provider's id for them.

    `roles` are granted here. `mapped_roles` come from the identity provider at each sign-in, and so
    does `mapped_email`. `email` is where mail goes, and is always a confirmed address.
    """

    subject: str
    name: str = ""
    provider: str = ""
    email: str = ""
    organisation: str = ""
    roles: Sequence[str] = ()
    mapped_roles: Sequence[str] = ()
    password_hash: str = field(default="", repr=False)
    is_disabled: bool = False
    id: str = field(default_factory=lambda: str(ULID()))
    mapped_email: str = ""
    signed_in_at: str = ""

    @property
    def actor(self) -> Actor:
        roles = frozenset({USER, *self.roles, *self.mapped_roles})
        return Actor(self.id, self.name, self.organisation, roles)


def is_email(text: str) -> bool:
    return len(text) <= MAX_LENGTH and text.isascii() and _EMAIL.fullmatch(text) is not None


def check_email(text: str) -> None:
    if not is_email(text):
        raise Refused(N_("Enter an e-mail address such as name@example.org."), "email")


def check_username(text: str) -> str:
    """Return a user name as it is stored, or refuse it."""
    username = text.strip().lower()
    if not re.fullmatch(r"[\w.@+-]{1,100}", username):
        raise Refused(N_("Use letters, digits, full stops and hyphens in a user name."), "username")
    return username


def check_username_is_free(node: Node, text: str) -> None:
    if list_accounts(node, provider="", subject=check_username(text)):
        raise Refused(_USERNAME_TAKEN, "username")


def check_keeps_an_administrator(node: Node, without: Account) -> None:
    """Refuse if no account but this one can administer the node."""
    others = (account for account in list_accounts(node) if account.id != without.id)
    if not any(map(_is_active_administrator, others)):
        raise Refused(_LAST_ADMINISTRATOR, "roles")


def public_name(text: str) -> str:
    """Clean a name for the history, which is public and permanent: it loses any e-mail address."""
    printable = "".join(char if char.isprintable() else " " for char in text[:MAX_LENGTH])
    return " ".join(re.sub(r"@\S+", "", printable).split())


def find_accounts(connection: Connection, **filters: str) -> list[Account]:
    if not all(value.isprintable() for value in filters.values()):
        return []
    rows = connection.execute(select(accounts).filter_by(**filters).order_by(accounts.c.name))
    return [Account(**row._mapping) for row in rows]


def lock_account(connection: Connection, account_id: str) -> Account:
    """Read an account, and keep others from changing it until the transaction ends."""
    unchanged = update(accounts).filter_by(id=account_id).values(id=account_id)
    return Account(**connection.execute(unchanged.returning(accounts)).one()._mapping)


def list_accounts(node: Node, **filters: str) -> list[Account]:
    with node.store.local() as connection:
        return find_accounts(connection, **filters)


def has_administrator(node: Node) -> bool:
    return any(map(_is_active_administrator, list_accounts(node)))


def _is_active_administrator(account: Account) -> bool:
    return ADMINISTRATOR in account.actor.roles and not account.is_disabled


def store_account(connection: Connection, account: Account) -> Account:
    """Check an account and add or update it, within a transaction and whoever asks."""
    account = normalise_account(account)
    row = asdict(account)
    for stored in find_accounts(connection, id=account.id):
        _end_outdated_tickets(connection, lock_account(connection, stored.id), account)
    try:
        updated = connection.execute(update(accounts).filter_by(id=account.id).values(row))
        if not updated.rowcount:
            connection.execute(insert(accounts), row)
            if _is_active_administrator(account):
                tickets.revoke(connection, SETUP, None)
    except IntegrityError:
        raise Refused(_USERNAME_TAKEN, "username") from None
    return account


def _end_outdated_tickets(connection: Connection, old: Account, new: Account) -> None:
    """Disabling ends all that stands for an account. A new address ends the links sent so far."""
    if new.is_disabled or old.is_disabled:
        tickets.revoke_all(connection, new.id)
    elif new.email != old.email:
        for kind in (RESET, CONFIRMATION):
            tickets.revoke(connection, kind, new.id)


def save_account(node: Node, actor: Actor, account: Account) -> Account:
    """Add or change an account as an administrator. Only the command line may remove the last."""
    actor.require(ADMINISTRATOR)
    with node.store.local() as connection:
        account = store_account(connection, account)
        if actor is not OPERATOR and not any(
            map(_is_active_administrator, find_accounts(connection))
        ):
            raise Refused(_LAST_ADMINISTRATOR, "roles")
        state = "disabled" if account.is_disabled else " ".join(sorted(account.actor.roles))
        log_event(connection, "account", actor.name, f"{account.subject}: {state}")
    return account


def normalise_account(account: Account) -> Account:
    """Check an account, and return it as it would be stored."""
    subject = account.subject if account.provider else check_username(account.subject)
    if account.email:
        check_email(account.email)
    return replace(
        account,
        subject=subject,
        name=public_name(account.name) or public_name(subject) or account.id,
        organisation=public_name(account.organisation),
        roles=_granted_roles(account.roles),
        signed_in_at=account.signed_in_at or (dates.now() if account.provider else ""),
    )


def _granted_roles(roles: Iterable[str]) -> list[str]:
    if unknown := set(roles) - ROLES.keys():
        raise Refused(N_("There is no role “%(name)s”."), "roles", name=min(unknown)[:40])
    return sorted(set(roles) - {USER})
