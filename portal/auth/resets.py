"""The one-time links with which people replace a forgotten password."""

from datetime import timedelta

from portal.auth import passwords
from portal.auth.accounts import RESET, Account, find_accounts, list_accounts, lock_account
from portal.model.messages import N_
from portal.registry.events import log_event
from portal.registry.node import Node
from portal.registry.permissions import Refused
from portal.registry.rate_limits import RateLimit
from portal.store import tickets

LIFETIME = timedelta(hours=1)
MAX_LINKS = 3
"""How many links an account can have at once, and so how many it can be sent in an hour."""
_PER_ADDRESS = RateLimit("reset-address", attempts=20, minutes=15)
_PER_NAME = RateLimit("reset-name", attempts=5, minutes=60)


def count_request(node: Node, name_or_email: str, address: str) -> None:
    """Refuse if there have been too many requests. It reads no account, and so betrays none."""
    _PER_ADDRESS.spend(node, address)
    _PER_NAME.spend(node, name_or_email.strip().lower())


def issue_links(node: Node, name_or_email: str, address: str) -> list[tuple[Account, str]]:
    """Return each account that this user name or address can reset, with a new link's secret.

    Earlier links stay valid, or anyone could spoil them by asking again.
    """
    wanted = name_or_email.strip().lower()
    links = []
    for match in list_accounts(node, provider=""):
        if wanted not in (match.subject, match.email.lower()):
            continue
        with node.store.local() as connection:
            account = lock_account(connection, match.id)
            if _can_be_reset(account) and tickets.count(connection, RESET, account.id) < MAX_LINKS:
                log_event(connection, "account", "", f"{account.subject}: reset asked by {address}")
                links.append((account, tickets.issue(connection, RESET, LIFETIME, account.id)))
    return links


def _can_be_reset(account: Account) -> bool:
    """An account that was made without a password is meant to have none."""
    return bool(account.email and account.password_hash) and not account.is_disabled


def withdraw_link(node: Node, secret: str) -> None:
    """End a link that could not be sent, so that it does not count against the account."""
    with node.store.local() as connection:
        tickets.redeem(connection, RESET, secret)


def account_to_reset(node: Node, secret: str) -> Account | None:
    """The account that a link is for, if the link is valid."""
    with node.store.local() as connection:
        ticket = tickets.look_up(connection, RESET, secret)
        return find_accounts(connection, id=ticket.holder)[0] if ticket else None


def reset_password(node: Node, secret: str, password: str) -> None:
    """Use up a link to set a password, with all that `passwords.set_password` does."""
    hashed = passwords.hash_password(password)
    with node.store.local() as connection:
        ticket = tickets.redeem(connection, RESET, secret)
        if ticket is None:
            raise Refused(N_("This link has expired or has been used."))
        account = passwords.replace_password(connection, ticket.holder, hashed)
        log_event(connection, "account", account.name, f"{account.subject}: password, by e-mail")
    passwords.lift_lock_out(node, account)
