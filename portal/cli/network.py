"""`gdfr peer`, `gdfr sync`, `gdfr audit`, `gdfr key` and `gdfr namespace`."""

from typing import Any

import click

from portal.errors import PortalError
from portal.registry.network import membership, peers
from portal.registry.network.peers import Peer, Terms
from portal.registry.node import Node, open_node
from portal.registry.permissions import OPERATOR
from portal.settings import load_settings
from portal.store.writing import Rejoining
from portal.sync import audits, harvest, holding_pen, peer_setup, recovery


def _open_node_for(context: click.Context) -> None:
    """Open the node, and pass it to the group's commands."""
    context.obj = context.with_resource(open_node(load_settings()))


@click.group("peer")
@click.pass_context
def peer_group(context: click.Context) -> None:
    """Choose the nodes that this one deals with."""
    _open_node_for(context)


@peer_group.command()
@click.argument("url")
@click.option("--fingerprint", required=True, help="As its administrator gave it to you.")
@click.option("--take", "namespaces", multiple=True, help="A namespace to take. May repeat.")
@click.option("--take-nothing", is_flag=True, help="Only let it take from us.")
@click.option("--collection", "collections", multiple=True, help="Take only this collection.")
@click.option("--record", "records", multiple=True, help="Take only this id or PUID.")
@click.option("--search", default="", help="Take only what this query string finds there.")
@click.option("--minutes", default=60, show_default=True, help="The time between syncs.")
@click.option("--grant", "granted", multiple=True, help="A closed collection that it may take.")
@click.option(
    "--edits", type=click.Choice(list(peers.EDITS)), default=peers.REVIEW, show_default=True
)
@click.option("--apply", "applies", is_flag=True, help="Also ask it to take us as its peer.")
@click.pass_obj
def add(node: Node, /, url: str, fingerprint: str, applies: bool, **options: Any) -> None:
    """Add the node at URL as a peer, approve its application, or set its terms anew."""
    takes = not options.pop("take_nothing")
    listed = "\n".join(options.pop("records"))
    search = peer_setup.search_query_string(options.pop("search"))
    terms = Terms(**options, takes=takes, listed=listed, search=search)
    new_peer = peer_setup.add_peer(node, OPERATOR, url, fingerprint, terms)

    if not takes:
        scope = "nothing"
    else:
        scope = ", ".join(new_peer.terms.namespaces) or "what it writes itself"
    click.echo(f"{new_peer.name} is a peer. We take {scope}.")

    missing_namespaces = sorted(set(terms.namespaces) - new_peer.offers["namespaces"].keys())
    if missing_namespaces:
        click.echo(f"warning: it holds no namespace {', '.join(missing_namespaces)} yet", err=True)

    if applies:
        peer_setup.apply_to(node, OPERATOR, new_peer, node.settings.url)
        click.echo("Its administrator has our application.")


@peer_group.command("list")
@click.pass_obj
def list_peers_command(node: Node) -> None:
    """List the peers and the applicants."""
    for peer in peers.list_peers(node):
        click.echo(
            f"{peer.name}  {peer.fingerprint}  {peer.url}  {peer.state}  {_sync_status(peer)}"
        )


def _sync_status(peer: Peer) -> str:
    if peer.problem_message:
        return str(peer.problem_message)
    if peer.synced_at:
        return f"synced {peer.synced_at}"
    return "not yet synced"


@peer_group.command()
@click.argument("name")
@click.pass_obj
def remove(node: Node, name: str) -> None:
    """Remove a peer. What was taken from it stays."""
    peer_setup.remove_peer(node, OPERATOR, peers.peer_named(node, name))


@click.command()
@click.argument("names", nargs=-1)
@click.option(
    "--stop-waiting", is_flag=True, help="After a restore, write again without hearing every peer."
)
def sync(names: tuple[str, ...], stop_waiting: bool) -> None:
    """Take what is new from the named peers, or from all that are not paused."""
    problems = []
    with open_node(load_settings()) as node:
        named_peers = [peers.peer_named(node, name) for name in names]

        awaited_names = recovery.rejoin(node)
        if awaited_names and stop_waiting:
            recovery.stop_waiting(node, OPERATOR)
        elif awaited_names:
            problems.append(str(Rejoining(awaited_names)))

        if names:
            peers_to_sync = [peer for peer in named_peers if peer.state != peers.APPLYING]
        else:
            peers_to_sync = peers.list_peers(node, state=peers.ACTIVE)
        for peer in peers_to_sync:
            result = harvest.sync(node, peer)
            click.echo(f"{peer.name}: {result.summary}")
            if result.problem or result.refused:
                problems.append(f"{peer.name}: {result.problem or 'see /admin/audit for why.'}")

        holding_pen.deliver_due(node)
    if problems:
        raise PortalError(" ".join(problems))


@click.command()
@click.option("--repair", is_flag=True, help="Mend what is wrong from peers' good copies.")
def audit(repair: bool) -> None:
    """Check every record and file, and compare them with the peers'."""
    with open_node(load_settings()) as node:
        report = audits.audit(node, repair=repair)

    for message in report.peer_errors:
        click.echo(f"not polled: {message}", err=True)
    for finding in report.findings:
        click.echo(" ".join(str(finding.message).split()))
    click.echo(report.summary)
    if report.open:
        advice = "see /admin/audit" if repair else "--repair may mend that"
        raise PortalError(f"{len(report.open):,} not sound; {advice}")


@click.group()
@click.pass_context
def key(context: click.Context) -> None:
    """Change the key with which this node signs."""
    _open_node_for(context)


@key.command()
@click.pass_obj
def rotate(node: Node) -> None:
    """Sign with a new key. What the old one signed stays good."""
    membership.change_key(node, OPERATOR)
    click.echo(f"The signing key is now {node.store.key.fingerprint}. Keep a copy of it.")


@key.command()
@click.argument("fingerprint")
@click.pass_obj
def revoke(node: Node, fingerprint: str) -> None:
    """Have peers refuse a key that may be stolen, and sign its versions again."""
    membership.change_key(node, OPERATOR, fingerprint.upper())
    click.echo(f"Revoked. The signing key is {node.store.key.fingerprint}. Keep a copy of it.")


@click.group()
@click.pass_context
def namespace(context: click.Context) -> None:
    """Change who writes in a namespace."""
    _open_node_for(context)


@namespace.command()
@click.argument("name")
@click.argument("peer_name", metavar="PEER")
@click.pass_obj
def move(node: Node, name: str, peer_name: str) -> None:
    """Make a peer the source of a namespace, for good."""
    membership.move_namespace(node, OPERATOR, name, peers.peer_named(node, peer_name))
    click.echo(f"{peer_name} becomes the source of {name} when it next syncs.")


@namespace.command()
@click.argument("name")
@click.pass_obj
def reclaim(node: Node, name: str) -> None:
    """Import a publisher's records here again, after taking them from a peer."""
    membership.reclaim_namespace(node, OPERATOR, name)
