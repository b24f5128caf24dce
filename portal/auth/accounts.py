"""Accounts, local or from an identity provider."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, field, replace

from sqlalchemy import Connection, insert, select, update
from sqlalchemy.exc import IntegrityError
from ulid import ULID

from portal.model.messages import N_
from portal.registry.events import log_event
from portal.registry.node import Node
from portal.registry.permissions import ADMINISTRATOR, OPERATOR, ROLES, USER, Actor, Refused
from portal.store import tickets
from portal.store.local_tables import accounts

MAX_LENGTH = 200
SETUP = "setup"
_EMAIL = re.compile(r"[^@\s<>,;\"()\[\]:\\]+@[\w.-]+")


@dataclass(frozen=True)
class Account:
    """`roles` are granted here. `mapped_roles` come from the identity provider at each sign-in."""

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

    @property
    def actor(self) -> Actor:
        roles = frozenset({USER, *self.roles, *self.mapped_roles})
        return Actor(self.id, self.name, self.organisation, roles)


def is_email(text: str) -> bool:
    return text.isascii() and _EMAIL.fullmatch(text) is not None


def shown_name(text: str) -> str:
    """History is public and permanent, so a name never holds an e-mail address."""
    printable = "".join(char if char.isprintable() else " " for char in text[:MAX_LENGTH])
    return " ".join(re.sub(r"@\S+", "", printable).split())


def find_accounts(connection: Connection, **wanted: str) -> list[Account]:
    if not all(value.isprintable() for value in wanted.values()):
        return []
    rows = connection.execute(select(accounts).filter_by(**wanted).order_by(accounts.c.name))
    return [Account(**row._mapping) for row in rows]


def list_accounts(node: Node, **wanted: str) -> list[Account]:
    with node.store.local() as connection:
        return find_accounts(connection, **wanted)


def has_administrator(node: Node) -> bool:
    return any(map(_administers, list_accounts(node)))


def _administers(account: Account) -> bool:
    return ADMINISTRATOR in account.actor.roles and not account.is_disabled


def store_account(connection: Connection, account: Account) -> Account:
    account = _checked(account)
    row = asdict(account)
    try:
        if not connection.execute(update(accounts).filter_by(id=account.id).values(row)).rowcount:
            connection.execute(insert(accounts), row)
            if _administers(account):
                tickets.revoke(connection, SETUP, None)
    except IntegrityError:
        raise Refused(N_("That user name is taken."), "username") from None
    return account


def save_account(node: Node, actor: Actor, account: Account) -> Account:
    actor.require(ADMINISTRATOR)
    with node.store.local() as connection:
        account = store_account(connection, account)
        if actor is not OPERATOR and not any(map(_administers, find_accounts(connection))):
            raise Refused(N_("The node must keep at least one administrator."), "roles")
        state = "disabled" if account.is_disabled else " ".join(sorted(account.actor.roles))
        log_event(connection, "account", actor.name, f"{account.subject}: {state}")
    return account


def _checked(account: Account) -> Account:
    subject = account.subject if account.provider else account.subject.strip().lower()
    if not account.provider and not re.fullmatch(r"[\w.@+-]{1,100}", subject):
        raise Refused(N_("Use letters, digits, full stops and hyphens in a user name."), "username")
    if account.email and not (is_email(account.email) and len(account.email) <= MAX_LENGTH):
        raise Refused(N_("Enter an e-mail address such as name@example.org."), "email")
    return replace(
        account,
        subject=subject,
        name=shown_name(account.name) or shown_name(subject) or account.id,
        organisation=shown_name(account.organisation),
        roles=_known(account.roles),
    )


def _known(roles: Iterable[str]) -> list[str]:
    if unknown := set(roles) - ROLES.keys():
        raise Refused(N_("There is no role “%(name)s”."), "roles", name=min(unknown)[:40])
    return sorted(set(roles) - {USER})


def set_own_email(node: Node, account: Account, email: str) -> None:
    if not email:
        raise Refused(N_("This must be filled in."), "email")
    with node.store.local() as connection:
        store_account(connection, replace(account, email=email))
