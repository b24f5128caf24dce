"""`gdfr peer`, `gdfr sync`, `gdfr audit` and `gdfr puid`."""

import sys
from typing import Any

import click

from portal.cli.opening import pass_node
from portal.errors import PortalError
from portal.model.messages import Message
from portal.registry.network import accounting, clock, peers, recoveries
from portal.registry.network.handover import handover_warnings
from portal.registry.network.peers import Peer, Terms
from portal.registry.network.shared_puids import give_new_puid
from portal.registry.node import Node, open_node
from portal.registry.permissions import OPERATOR
from portal.settings import load_settings
from portal.sync import audits, harvest, holding_pen, peer_setup, recovery, successors


@click.group("peer")
def peer_group() -> None:
    """Choose the nodes that this one deals with."""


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
@pass_node
def add(node: Node, /, url: str, fingerprint: str, applies: bool, **options: Any) -> None:
    """Add the node at URL as a peer, approve its application, or set its terms anew."""
    takes = not options.pop("take_nothing")
    listed = "\n".join(options.pop("records"))
    search = peer_setup.search_query_string(options.pop("search"))
    terms = Terms(**options, takes=takes, listed=listed, search=search)
    if takes and terms.namespaces:
        _warn_of_handover(node, url, fingerprint, terms)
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


def _warn_of_handover(node: Node, url: str, fingerprint: str, terms: Terms) -> None:
    """Say what changing a publisher's origin would do. Someone at a terminal is asked to go on."""
    _, description = peer_setup.fetch_verified_description(url, fingerprint)
    with node.snapshot() as snapshot:
        warnings = handover_warnings(snapshot, description.without_charters, terms.namespaces)
    for warning in warnings:
        click.echo(f"warning: {warning}", err=True)
    if warnings and sys.stdin.isatty():
        click.confirm("Go on?", abort=True)


@peer_group.command()
@click.argument("name")
@click.argument("fingerprint")
@pass_node
def confirm(node: Node, name: str, fingerprint: str) -> None:
    """Trust a node's recovery key, whose FINGERPRINT its administrator gave you."""
    if not recoveries.confirm(node, OPERATOR, name, fingerprint):
        click.echo(f"warning: {name} has not yet told this node of that key", err=True)
    click.echo(f"This node will follow a recovery of {name} by that key.")


@peer_group.command("list")
@pass_node
def list_peers_command(node: Node) -> None:
    """List the peers and the applicants."""
    for peer in peers.list_peers(node):
        click.echo(
            f"{peer.name}  {peer.fingerprint}  {peer.url}  {peer.state}  {_sync_status(peer)}"
        )
    warn_of_old_peers(node)
    with node.snapshot() as snapshot:
        for key in recoveries.unconfirmed_keys(snapshot):
            click.echo(
                f"warning: the recovery key of {key.node_name} is not confirmed; "
                f"see “gdfr peer confirm”",
                err=True,
            )


def warn_of_old_peers(node: Node) -> None:
    if names := [peer.name for peer in peers.list_peers(node) if peer.must_upgrade]:
        click.echo(f"warning: {Message(peers.MUST_UPGRADE, {'peers': ', '.join(names)})}", err=True)


def _sync_status(peer: Peer) -> str:
    if peer.problem_message:
        return str(peer.problem_message)
    if peer.synced_at:
        return f"synced {peer.synced_at}"
    return "not yet synced"


@peer_group.command()
@click.argument("name")
@pass_node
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
    problems: list[str] = []
    with open_node(load_settings()) as node:
        named_peers = [peers.peer_named(node, name) for name in names]

        recovery.rejoin(node)
        if stop_waiting and (awaited_names := recovery.awaited_peers(node)):
            recovery.stop_waiting(node, OPERATOR)
            click.echo(f"This node no longer waits for {', '.join(awaited_names)}.")
        was_waiting = bool(recovery.awaited_peers(node))

        if names:
            problems += _sync_with(
                node, [peer for peer in named_peers if peer.state != peers.APPLYING]
            )
        else:
            known_peers = peers.list_peers(node, state=peers.ACTIVE)
            problems += _sync_with(node, known_peers)
            successors.find_successors(node)
            terms = {peer.name: peer.terms for peer in known_peers}
            all_peers = peers.list_peers(node, state=peers.ACTIVE)
            problems += _sync_with(
                node, [peer for peer in all_peers if terms.get(peer.name) != peer.terms]
            )

        if not was_waiting and recovery.awaited_peers(node):
            click.echo(
                "This is an older copy of the node. It fetches what it has lost from its peers."
            )
            recovery.rejoin(node)
        problems = [*map(str, node.store.halts()), *problems]
        holding_pen.deliver_due(node)
    if problems:
        raise PortalError(" ".join(problems))


def _sync_with(node: Node, chosen_peers: list[Peer]) -> list[str]:
    """Sync with each peer, print what came, and return the problems."""
    problems = []
    for peer in chosen_peers:
        result = harvest.sync(node, peer)
        for message in (result.summary, *result.notices):
            click.echo(f"{peer.name}: {message}")
        if result.problem or result.refused:
            problems.append(f"{peer.name}: {result.problem or 'see /admin/audit for why.'}")
    return problems


@click.command()
@click.option("--repair", is_flag=True, help="Mend what is wrong from peers' good copies.")
@click.option("--adopt", is_flag=True, help="After an alarm: take what peers have in our name.")
@click.option("--disown", is_flag=True, help="After an alarm: refuse what peers have in our name.")
def audit(repair: bool, adopt: bool, disown: bool) -> None:
    """Check every record and file, and compare them with the peers'."""
    if adopt and disown:
        raise click.UsageError("give --adopt or --disown, not both")
    with open_node(load_settings()) as node:
        if disown:
            audits.audit(node)  # so that the choice covers all that the peers have
        if adopt or disown:
            accounting.decide(node, OPERATOR, adopts=adopt)
            recovery.rejoin(node)
        if repair:
            clock.trust_clock(node)
        report = audits.audit(node, repair=repair)

    for message in report.peer_errors:
        click.echo(f"not polled: {message}", err=True)
    for finding in report.findings:
        click.echo(" ".join(str(finding.message).split()))
    click.echo(report.summary)
    if report.open:
        advice = "see /admin/audit" if repair else "do as said above; --repair may mend damage"
        raise PortalError(f"{len(report.open):,} not sound; {advice}")


@click.command()
@click.argument("record_id", metavar="RECORD")
def puid(record_id: str) -> None:
    """Give a new PUID to a format that shares one with another, as an audit reports."""
    with open_node(load_settings()) as node:
        click.echo(f"{record_id} is now {give_new_puid(node, OPERATOR, record_id)}.")
