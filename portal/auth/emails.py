"""Confirming that an e-mail address is its account holder's.

An account's `email` is always confirmed: by its holder, an administrator or an identity provider.
An address that the holder has only typed waits in a ticket.
"""

from dataclasses import replace
from datetime import timedelta

from portal.auth.accounts import CONFIRMATION, Account, check_email, lock_account, store_account
from portal.model.messages import N_
from portal.registry.events import log_event
from portal.registry.node import Node
from portal.registry.permissions import Refused
from portal.registry.rate_limits import RateLimit
from portal.store import tickets

LIFETIME = timedelta(days=3)
_PER_ACCOUNT = RateLimit("confirmation-account", attempts=5, minutes=60)
_PER_RECIPIENT = RateLimit("confirmation-recipient", attempts=5, minutes=60)


def begin_confirmation(node: Node, account: Account, email: str) -> str:
    """Issue the secret of a link that confirms an address. Any earlier link ends."""
    check_email(email)
    _PER_ACCOUNT.spend(node, account.id)
    _PER_RECIPIENT.spend(node, email.lower())
    with node.store.local() as connection:
        tickets.revoke(connection, CONFIRMATION, account.id)
        return tickets.issue(connection, CONFIRMATION, LIFETIME, account.id, {"email": email})


def cancel_confirmation(node: Node, account: Account) -> None:
    with node.store.local() as connection:
        tickets.revoke(connection, CONFIRMATION, account.id)


def unconfirmed_email(node: Node, account: Account) -> str:
    """The address that waits for the account's holder to confirm it, or ""."""
    with node.store.local() as connection:
        waiting = tickets.list_tickets(connection, CONFIRMATION, account.id)
    return waiting[-1].data["email"] if waiting else ""


def email_to_confirm(node: Node, account: Account, secret: str) -> str:
    """The address that a link would confirm, or "" if it is not a valid link of this account."""
    with node.store.local() as connection:
        ticket = tickets.look_up(connection, CONFIRMATION, secret)
    return ticket.data["email"] if ticket and ticket.holder == account.id else ""


def confirm_email(node: Node, account: Account, secret: str) -> Account:
    """Make a link's address the account's own.

    The link alone is not enough: after a typing mistake it is in a stranger's mailbox, and the
    stranger could go on to reset the password.
    """
    with node.store.local() as connection:
        ticket = tickets.redeem(connection, CONFIRMATION, secret)
        if ticket is None or ticket.holder != account.id:
            raise Refused(N_("This link has expired or has been used."))
        log_event(connection, "account", account.name, f"{account.subject}: e-mail address")
        current = lock_account(connection, account.id)
        return store_account(connection, replace(current, email=ticket.data["email"]))
