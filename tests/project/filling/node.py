"""Fills a small node with every kind of stored thing, through the use cases."""

from portal.registry.network.peers import REFUSE
from portal.registry.node import write_setting
from portal.settings import FILE_NAME
from portal.sync.source_updates import SOURCES
from tests.project.filling import accounts, amendments, bad_days, desk, sources, takedowns
from tests.support.nodes import load_samples, put
from tests.support.people import Person
from tests.support.web import client_of
from tests.survival.world import Host


def filled_host(stack, folder):
    """Return the host of the filled node, and the secrets that its users hold, by name.

    Its peers are served on loopback until `stack` closes.
    """
    local, origin, peer, gone, lost = (
        Host(stack, folder, name) for name in ("local", "origin", "peer", "gone", "lost")
    )
    _configure(local)
    load_samples(local.node)
    keeper = accounts.add_keeper(local.node)
    sources.start_pronom(origin.node)
    sources.import_pronom(peer.node)
    bad_days.add_peer(local, origin)
    local.sync()
    sources.add_sources(local.node)
    bad_days.add_peer(local, peer)
    bad_days.add_peer(peer, local, edits=REFUSE)
    bad_days.add_peer(origin, local, takes=False)

    recovery_key = bad_days.change_keys(local, peer, origin)
    bad_days.roll_back(local, peer)
    bad_days.follow_a_recovery(local, peer)
    bad_days.correct_a_clock(local)
    bad_days.give_away(local)
    secrets = _do_daily_work(local, origin, peer, keeper)
    bad_days.change_hands(local, peer, gone, lost)
    bad_days.quarantine_chains(local, origin)
    bad_days.raise_an_alarm(local, peer)
    return local, secrets | {"recovery_key": recovery_key.read_text("utf-8")}


def _configure(host):
    """The node asks for updates, so its publishers get addresses that cannot exist."""
    write_setting(host.home / FILE_NAME, "title", "Sample Archive")
    for name in SOURCES:
        write_setting(host.home / FILE_NAME, f"{name}_url", f"https://{name}.invalid/release")
    host.open()


def _do_daily_work(local, origin, peer, keeper):
    node = local.node
    app = client_of(node).application
    editor = Person(app, "Editor-A", "editor")
    outsider = Person(app, "Editor-C", "editor", organisation="Other Archive")
    submitter = Person(app, "Submitter", "submitter", organisation="Owning Archive")
    administrator = Person(app, "Administrator", "administrator")

    editor.go("/records/local:manual/deposit")
    editor.press("Deposit", file=("manual.txt", b"A manual"), reason="A copy")
    outsider.edit("local:tone", aliases="Beep")
    editor.create(name="Minted Format")
    computer = {"name": "Old computer", "local__cpu": "68000"}
    put(node, "local:old-computer", computer, "local.emulators")

    amendments.add_amendments(local, origin, peer, editor)
    takedowns.add_deposits(editor)
    takedowns.add_takedowns(local, peer)
    accounts.add_holdings_and_follows(node, keeper)
    desk.add_proposals(node, keeper, editor, outsider)
    desk.exchange_proposals(local, peer, keeper)
    desk.add_submissions(submitter, outsider)
    desk.add_uploads(node, keeper, administrator.account)
    secrets = accounts.add_credentials(node, keeper) | accounts.add_provider(node)
    return secrets | {"workbench": desk.add_sample(node)}
