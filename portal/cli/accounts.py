"""`gdfr user` and `gdfr token`."""

import sys
from dataclasses import replace
from typing import Any

import click

from portal.auth import passwords, sessions
from portal.auth.accounts import Account, list_accounts, save_account
from portal.cli.opening import pass_node
from portal.errors import PortalError
from portal.registry.node import Node
from portal.registry.permissions import OPERATOR, ROLES

_role_option = click.option(
    "--role", "roles", multiple=True, type=click.Choice(list(ROLES)), help="May repeat."
)
_name_option = click.option("--name", help="The name that history shows.")
_email_option = click.option("--email", help="Where mail goes. It counts as confirmed.")
_organisation_option = click.option("--organisation", help="By default the node's own.")


@click.group()
def user() -> None:
    """Manage accounts."""


@user.command()
@click.argument("username")
@_role_option
@_name_option
@_email_option
@_organisation_option
@click.option("--no-password", is_flag=True, help="For an account that only uses API tokens.")
@pass_node
def add(
    node: Node, /, username: str, roles: tuple[str, ...], no_password: bool, **details: str | None
) -> None:
    """Add a local account. The password is asked for, or read from standard input."""
    password_hash = "" if no_password else passwords.hash_password(_ask_password())
    account = Account(username, roles=roles, password_hash=password_hash)
    _print_account(save_account(node, OPERATOR, _with_details(account, details)))


@user.command()
@click.argument("username")
@_role_option
@_name_option
@_email_option
@_organisation_option
@click.option("--disable/--enable", default=None, help="Whether the account is shut out.")
@pass_node
def change(
    node: Node,
    /,
    username: str,
    roles: tuple[str, ...],
    disable: bool | None,
    **details: str | None,
) -> None:
    """Change an account. Any roles that are given replace those that it has."""
    account = _with_details(_find_account(node, username), details)
    is_disabled = account.is_disabled if disable is None else disable
    account = replace(account, roles=roles or account.roles, is_disabled=is_disabled)
    _print_account(save_account(node, OPERATOR, account))


@user.command()
@click.argument("username")
@pass_node
def password(node: Node, username: str) -> None:
    """Set an account's password, end its sessions and tokens, and lift a lock-out."""
    passwords.set_password(node, OPERATOR, _find_account(node, username), _ask_password())


@user.command("list")
@pass_node
def list_users(node: Node) -> None:
    """List the accounts."""
    for account in list_accounts(node):
        _print_account(account)


@user.command()
@pass_node
def link(node: Node) -> None:
    """Print a one-time link that makes an administrator."""
    click.echo(passwords.setup_link(node))


@click.group()
def token() -> None:
    """Manage API tokens."""


@token.command()
@click.argument("username")
@click.option("--name", default="Command line", help="What the token is for.")
@click.option(
    "--days",
    type=click.IntRange(1, sessions.MAX_TOKEN_DAYS),
    help="Expire after so many days. By default it never does.",
)
@pass_node
def create(node: Node, username: str, name: str, days: int | None) -> None:
    """Print a new token for an account. It cannot be shown again."""
    click.echo(sessions.create_token(node, OPERATOR, _find_account(node, username), name, days))


@token.command("list")
@pass_node
def list_tokens(node: Node) -> None:
    """List the tokens by id, with their last use and their expiry."""
    usernames = {account.id: account.subject for account in list_accounts(node)}
    for api_token in sessions.list_tokens(node, None):
        username = usernames[api_token.account]
        click.echo(
            f"{api_token.id}  {api_token.issued}  {username}  {api_token.name}  "
            f"last used: {api_token.used_at or 'not recorded'}  "
            f"expires: {api_token.expires or 'never'}"
        )


@token.command()
@click.argument("token_id")
@pass_node
def revoke(node: Node, token_id: str) -> None:
    """Revoke a token by its id."""
    sessions.revoke_token(node, OPERATOR, None, token_id)


def _with_details(account: Account, details: dict[str, str | None]) -> Account:
    """Return the account with those of --name, --email and --organisation that were given."""
    changes: dict[str, Any] = {name: value for name, value in details.items() if value is not None}
    return replace(account, **changes)


def _find_account(node: Node, username: str) -> Account:
    """Find a local account by its user name, or any account by its id."""
    matches = list_accounts(node, provider="", subject=username.lower())
    if not matches:
        matches = list_accounts(node, id=username)
    if not matches:
        raise PortalError(f"there is no account “{username}”; “gdfr user list” shows names and ids")
    return matches[0]


def _ask_password() -> str:
    if not sys.stdin.isatty():
        return sys.stdin.readline().rstrip("\r\n")
    new_password: str = click.prompt("Password", hide_input=True, confirmation_prompt=True)
    return new_password


def _print_account(account: Account) -> None:
    roles = "disabled" if account.is_disabled else ",".join(sorted(account.actor.roles))
    click.echo(f"{account.id}  {account.subject}  {roles}  {account.name}")
