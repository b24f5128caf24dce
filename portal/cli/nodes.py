"""`gdfr init`, `gdfr node` and `gdfr reindex`."""

import click

from portal.auth.passwords import setup_link
from portal.cli.progress import progress_display
from portal.registry.node import Node, open_node
from portal.registry.starting import make_node
from portal.settings import load_settings


@click.command()
@click.option("--name", help="The node's permanent name. By default it comes from its key.")
@click.option("--url", help="The address at which others reach the node.")
@click.option("--mirror", is_flag=True, help="Make an empty node that writes no records itself.")
@click.option("--empty", is_flag=True, help="Leave out the starter data.")
def init(name: str | None, url: str | None, mirror: bool, empty: bool) -> None:
    """Make a node, holding the starter: PRONOM's formats, and NARA's risk levels."""
    overrides = {}
    if url:
        overrides["url"] = url
    if mirror:
        overrides["mode"] = "mirror"
    settings = load_settings(overrides=overrides)

    with progress_display() as progress:
        node = make_node(settings, name, empty=empty, progress=progress)
    with node:
        _print_node(node)
        click.echo(
            "Start it with “gdfr serve”. This link then makes the first administrator, once:"
        )
        click.echo(setup_link(node))


@click.command("node")
def describe() -> None:
    """Print the node's name, URL and key fingerprint."""
    with open_node(load_settings()) as node:
        _print_node(node)


@click.command()
def reindex() -> None:
    """Rebuild the search index beside the live one, then swap them."""
    with open_node(load_settings()) as node, progress_display() as progress:
        node.index.rebuild(lambda done, total: progress("Indexing", done, total))
    click.echo("The search index has been rebuilt.")


def _print_node(node: Node) -> None:
    click.echo(f"Name:        {node.name}")
    click.echo(f"URL:         {node.settings.url or 'not set'}")
    click.echo(f"Fingerprint: {node.fingerprint}")
    charter = node.store.charter()
    if charter.signing_key != node.fingerprint:
        click.echo(f"Signing key: {charter.signing_key}")
    if charter.recovery_key:
        click.echo(f"Recovery:    {charter.recovery_key}")
    click.echo(f"Folder:      {node.settings.home}")
    for halt in node.store.halts():
        click.echo(f"warning: {halt}", err=True)
