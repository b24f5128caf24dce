"""`gdfr peer add-registered`, which joins the other commands of `gdfr peer`."""

import click

from portal.cli.network import peer_group
from portal.cli.opening import pass_node
from portal.registry.network.registrations import registration_named
from portal.registry.node import Node
from portal.registry.permissions import OPERATOR
from portal.sync import peer_setup


@peer_group.command("add-registered")
@click.argument("name")
@click.option("--yes", is_flag=True, help="Do not ask for confirmation.")
@click.option("--apply", "applies", is_flag=True, help="Also ask it to take us as its peer.")
@pass_node
def add_registered(node: Node, name: str, yes: bool, applies: bool) -> None:
    """Add a node that a peer has registered, by its name or its registration's id."""
    with node.snapshot() as snapshot:
        registration = registration_named(snapshot, name)
    click.echo(f"Registered by: {registration.registrar}")
    click.echo(f"URL:           {registration.url}")
    click.echo(f"Fingerprint:   {registration.fingerprint}")
    if not yes:
        click.confirm("Trust this key, and add the node as a peer?", abort=True)

    peer = peer_setup.add_registered_peer(node, OPERATOR, registration)
    click.echo(f"{peer.name} is a peer.")
    if applies:
        peer_setup.apply_to(node, OPERATOR, peer, node.settings.url)
        click.echo("Its administrator has our application.")
