"""`gdfr key`."""

from pathlib import Path

import click

from portal.cli.network import warn_of_old_peers
from portal.cli.opening import pass_node, pass_node_even_without_key
from portal.registry.network import key_changes
from portal.registry.node import Node
from portal.registry.permissions import OPERATOR
from portal.sync.notify import notify_peers

_KEY_FILE = click.Path(exists=True, dir_okay=False, path_type=Path)
_adopted_option = click.option(
    "--adopted",
    type=click.Choice([key_changes.KEEP, key_changes.DISOWN]),
    help="What to do with versions that came back from peers after a restore.",
)


@click.group()
def key() -> None:
    """Change the key with which this node signs, or recover from its loss."""


@key.command()
@pass_node
def rotate(node: Node) -> None:
    """Sign with a new key. What the old one signed stays good."""
    key_changes.change_key(node, OPERATOR)
    click.echo(f"The signing key is now {node.store.key.fingerprint}. Keep a copy of it.")


@key.command()
@click.argument("fingerprint")
@_adopted_option
@pass_node
def revoke(node: Node, fingerprint: str, adopted: str | None) -> None:
    """Have peers refuse a key that may be stolen, and sign its versions again."""
    key_changes.change_key(node, OPERATOR, fingerprint.upper(), adopted or "")
    click.echo(f"Revoked. The signing key is {node.store.key.fingerprint}. Keep a copy of it.")


@key.command()
@click.argument("file", type=_KEY_FILE)
@pass_node_even_without_key
def use(node: Node, file: Path) -> None:
    """Take the signing key from a copy of node-key.asc."""
    key_changes.use_key(node, OPERATOR, file)
    click.echo(f"The node has its signing key, {node.store.key.fingerprint}.")


@key.command()
@click.argument("file", type=click.Path(dir_okay=False, path_type=Path))
@click.option("--replace", "replaced", type=_KEY_FILE, help="The present recovery key's file.")
@pass_node
def recovery(node: Node, file: Path, replaced: Path | None) -> None:
    """Make a recovery key in a new FILE, to be kept offline."""
    fingerprint = key_changes.make_recovery_key(node, OPERATOR, file, replaced)
    click.echo(f"The recovery key is in {file}. Take it off this machine, and make a new backup.")
    if not replaced:
        click.echo("Ask each peer's administrator to run:")
        click.echo(f"gdfr peer confirm {node.name} {fingerprint}")
    warn_of_old_peers(node)


@key.command()
@click.argument("file", type=_KEY_FILE)
@_adopted_option
@pass_node_even_without_key
def recover(node: Node, file: Path, adopted: str | None) -> None:
    """Replace a lost or stolen key, with the recovery key in FILE.

    All that this node does not have now, and that is signed in its name, is disowned.
    """
    key_changes.recover(node, OPERATOR, file, adopted or "")
    notify_peers(node)  # a recovery that no peer has heard of would be lost with the folder
    click.echo(
        f"Recovered. The signing key is now {node.store.key.fingerprint}. Make a new backup."
    )
    warn_of_old_peers(node)
