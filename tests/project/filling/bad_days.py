"""All that a node keeps from bad days, its own and its peers'."""

import shutil
from datetime import timedelta

import pytest

from portal.model import dates
from portal.operations.backup import write_backup
from portal.operations.restore import restore
from portal.registry.network import (
    key_changes,
    membership,
    peers,
    quarantine,
    recoveries,
    succession,
    witnesses,
)
from portal.registry.permissions import OPERATOR
from portal.settings import Settings
from portal.sync import audits, peer_setup, recovery, successors
from tests.support.network import run_sql
from tests.support.nodes import put


def add_peer(host, other, **terms):
    peer_setup.add_peer(
        host.node, OPERATOR, other.url, other.node.fingerprint, peers.Terms(**terms)
    )


def _make_recovery_key(host, *followers):
    path = host.safe / "first-recovery-key.asc"
    fingerprint = key_changes.make_recovery_key(host.node, OPERATOR, path)
    for follower in followers:
        recoveries.confirm(follower.node, OPERATOR, host.name, fingerprint)
    return path


def change_keys(local, *followers):
    """Recover, rotate, revoke and replace the recovery key. Return the new recovery key's file."""
    first = _make_recovery_key(local, *followers)
    key_changes.recover(local.node, OPERATOR, first)
    key_changes.change_key(local.node, OPERATOR)
    key_changes.change_key(local.node, OPERATOR, local.node.store.key.fingerprint)
    second = local.safe / "recovery-key.asc"
    key_changes.make_recovery_key(local.node, OPERATOR, second, first)
    for follower in followers:
        follower.sync()
    return second


def roll_back(local, peer):
    """Put back an older copy, which gets a version and the naming of a successor from the peer."""
    local.copy_folder(local.safe / "snapshot")
    put(local.node, "local:returned", {"name": "Returned Format"})
    succession.name_successors(local.node, OPERATOR, [peers.peer_named(local.node, "peer")], 90)
    peer.sync()

    local.node.close()
    shutil.rmtree(local.home)
    shutil.copytree(local.safe / "snapshot", local.home)
    local.open()
    local.sync()
    assert recovery.rejoin(local.node) == []


def _forge(host, witness):
    """Serve a stolen backup at a node's address, until the witness has copied a forgery."""
    with (host.safe / "stolen.zip").open("wb") as file:
        write_backup(host.node, file)
    restore(host.safe / "stolen.zip", Settings(home=host.safe / "thief")).close()
    host.open(host.safe / "thief")
    recovery.stop_waiting(host.node, OPERATOR)
    put(host.node, f"{host.name}:forgery", {"name": "Forgery"})
    witness.sync()
    host.open()


def follow_a_recovery(local, peer):
    """The peer disowns a forgery that `local` has copied."""
    recovery_key = _make_recovery_key(peer, local)
    _forge(peer, local)
    key_changes.recover(peer.node, OPERATOR, recovery_key)
    local.sync()


def raise_an_alarm(local, peer):
    """Leave `local` halted by a forgery in its name, until an administrator decides."""
    witnesses.note_uptime(local.node, is_start=True)
    _forge(local, peer)
    local.sync()
    audits.audit(local.node)


def correct_a_clock(local):
    """Write a record while the clock is a year ahead, and then hear the time from a peer."""
    ahead = dates.after(timedelta(days=365))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("portal.model.dates.now", lambda: ahead)
        put(local.node, "local:early", {"name": "Early Format"})
    local.sync()


def quarantine_chains(local, origin):
    """The origin rewrites two histories, of which one is decided, and has a damaged record."""
    record_ids = ("origin:disputed", "origin:decided")
    for record_id in record_ids:
        put(origin.node, record_id, {"name": "First"})
        put(origin.node, record_id, {"name": "Second"})
    local.sync()

    for record_id in record_ids:
        where = f"WHERE record_id = '{record_id}'"
        run_sql(
            origin,
            f"DELETE FROM versions {where} AND number = 2",
            f"UPDATE heads SET version_hash = (SELECT hash FROM versions {where}) {where}",
        )
        put(origin.node, record_id, {"name": "Rewritten"})
    put(origin.node, "origin:damaged", {"name": "Damaged"})
    run_sql(
        origin,
        "UPDATE versions SET signature = (SELECT min(signature) FROM versions "
        "WHERE record_id = 'origin:decided') WHERE record_id = 'origin:damaged'",
    )
    local.sync()
    (chain,) = quarantine.find_quarantined(local.node, record_id="origin:decided")
    quarantine.decide(local.node, OPERATOR, chain, take_it=False)


def give_away(local):
    membership.move_namespace(local.node, OPERATOR, "loc", peers.peer_named(local.node, "peer"))


def change_hands(local, peer, gone, lost):
    """`local` succeeds `gone`, and declines the peer's adoption of `lost`."""
    for host in (gone, lost):
        put(host.node, f"{host.name}:orphan", {"name": f"Orphan of {host.name}"})
        add_peer(local, host)
    add_peer(gone, local, takes=False)
    succession.name_successors(gone.node, OPERATOR, [peers.peer_named(gone.node, "local")], 30)
    add_peer(peer, lost)
    local.sync()
    peer.sync()

    gone.is_alive = lost.is_alive = False
    long_ago = dates.after(timedelta(days=-31))
    peers.update_columns(local.node, peers.peer_named(local.node, "gone"), seen_at=long_ago)
    successors.adopt(local.node, OPERATOR, "gone")
    put(local.node, "gone:orphan", {"name": "Adopted Format"})
    successors.adopt(peer.node, OPERATOR, "lost")
    local.sync()
    succession.keep(local.node, OPERATOR, "lost")

    membership.configure(local.node, OPERATOR, "source", membership.MaintenanceSettings(0, 14))
    audits.request_audit(local.node)
    peer_setup.remove_peer(local.node, OPERATOR, peers.peer_named(local.node, "gone"))
    peers.set_paused(local.node, OPERATOR, peers.peer_named(local.node, "lost"), paused=True)
