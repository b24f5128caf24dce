"""`gdfr namespace`."""

import click

from portal.cli.network import warn_of_old_peers
from portal.cli.opening import pass_node
from portal.registry.network import membership, peers, succession
from portal.registry.node import Node
from portal.registry.permissions import OPERATOR
from portal.sync import successors


@click.group()
def namespace() -> None:
    """Change who writes in a namespace."""


@namespace.command()
@click.argument("name")
@click.argument("peer_name", metavar="PEER")
@pass_node
def move(node: Node, name: str, peer_name: str) -> None:
    """Make a peer the source of a namespace, for good."""
    membership.move_namespace(node, OPERATOR, name, peers.peer_named(node, peer_name))
    click.echo(f"{peer_name} becomes the source of {name} when it next syncs.")


@namespace.command()
@click.argument("name")
@pass_node
def reclaim(node: Node, name: str) -> None:
    """Import a publisher's records here again, after taking them from a peer."""
    membership.reclaim_namespace(node, OPERATOR, name)


@namespace.command("successors")
@click.argument("peer_names", metavar="[PEER]...", nargs=-1)
@click.option(
    "--days",
    type=click.IntRange(1, succession.MAX_DAYS),
    default=succession.DEFAULT_DAYS,
    show_default=True,
    help="The silence after which the first may take over. The second waits twice as long.",
)
@click.option("--none", "names_none", is_flag=True, help="Withdraw the naming.")
@pass_node
def successors_command(
    node: Node, peer_names: tuple[str, ...], days: int, names_none: bool
) -> None:
    """Name the peers that continue our namespaces if this node goes silent, or list them."""
    if peer_names or names_none:
        named = [peers.peer_named(node, name) for name in dict.fromkeys(peer_names)]
        succession.name_successors(node, OPERATOR, [] if names_none else named, days)
        warn_of_old_peers(node)
    charter = node.store.charter()
    for number, successor in enumerate(charter.successors, 1):
        click.echo(f"After {number * charter.silence_days} days of silence: {successor.url}")
    if not charter.successors:
        click.echo("No successor is named.")


@namespace.command()
@click.argument("name")
@pass_node
def adopt(node: Node, name: str) -> None:
    """Continue a namespace whose source is gone, with the same ids and PUIDs."""
    is_named = successors.adopt(node, OPERATOR, name)
    click.echo(f"This node is now the source of {name}.")
    if is_named:
        click.echo("It was named as a successor, so mirrors follow by themselves.")
    else:
        click.echo(
            "It was not named as a successor. To follow, "
            "each administrator adds it as a peer, syncs and runs:"
        )
        click.echo(f"gdfr namespace follow {name} {node.name}")
    warn_of_old_peers(node)


@namespace.command()
@click.argument("name")
@click.argument("successor")
@pass_node
def follow(node: Node, name: str, successor: str) -> None:
    """Accept that another node continues a namespace."""
    succession.follow(node, OPERATOR, name, successor)
    click.echo(f"{successor} is now the source of {name}.")


@namespace.command()
@click.argument("name")
@pass_node
def keep(node: Node, name: str) -> None:
    """Stay with a namespace's present source, although another node claims to continue it."""
    succession.keep(node, OPERATOR, name)
    click.echo(f"The source of {name} stays as it is.")
