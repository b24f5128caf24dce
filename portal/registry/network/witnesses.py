"""How a node learns that it is an older copy of itself.

Its description has a signed stamp that names the last version it wrote. A peer hands that back at
the next contact, and a node that does not have the version has lost its newest history.
"""

import base64
import json
from contextlib import suppress
from datetime import timedelta
from typing import Any

from sqlalchemy import Connection

from portal.model import dates
from portal.model.versions import canonical
from portal.registry.events import log_event
from portal.registry.network import accounting
from portal.registry.node import Node
from portal.store import origins
from portal.store.charters import Charter
from portal.store.guards import MissingKey
from portal.store.receiver import was_logged
from portal.store.snapshot import Snapshot
from portal.store.state import LAST_WRITE, REJOINING, read_state, write_state

_UPTIME = "uptime"
_LONGEST_PAUSE = timedelta(minutes=2)


def make_stamp(node: Node, snapshot: Snapshot) -> dict[str, str] | None:
    last_write = read_state(snapshot.connection, LAST_WRITE)
    if not last_write:
        return None
    claims = {
        "kind": "stamp",
        "epoch": snapshot.end_of_log().epoch,
        "version": last_write["hash"],
        "time": last_write["time"],
    }
    text = canonical(claims)
    with suppress(MissingKey):
        return {
            "text": text.decode(),
            "signature": base64.b64encode(node.store.key.sign(text)).decode(),
        }
    return None


def check_stamp(node: Node, stamp: Any, peer_name: str, *, is_peer: bool) -> bool:
    """Rejoin if a peer has seen a later state of this very log. Raise the alarm on other proof.

    A node that was running when the version was written is no older copy: its key is in use
    elsewhere. Return whether the stamp names a version that is missing here.
    """
    with node.store.local() as connection:
        claims = _proven_claims(connection, node.fingerprint, stamp)
        if not claims or was_logged(connection, claims["version"]):
            return False
        if accounting.count_gaps(connection):  # that is damage, which an audit mends
            return False
        if not accounting.is_news(connection, claims["version"]) or (
            is_peer and read_state(connection, REJOINING)
        ):
            return True

        since, until = read_state(connection, _UPTIME) or ("", "")
        is_same_log = claims["epoch"] == Snapshot(connection, node.name, {}).end_of_log().epoch
        if is_peer and is_same_log and not since < claims["time"] < until:
            accounting.begin_rejoining(connection)
            log_event(connection, "network", peer_name, "has seen a later state of this node")
        else:
            accounting.raise_alarm(connection, peer_name)
    return True


def check_charter(node: Node, theirs: Charter, peer_name: str) -> None:
    """Raise the alarm if a peer has statements in this node's name that it did not make.

    While the node rejoins it takes them, or raises ValidationError.
    """
    with node.store.local() as connection:
        ours = origins.store_charter(connection, theirs)
        if not origins.is_outdated(theirs, ours) and accounting.is_news(connection, theirs.end):
            accounting.raise_alarm(connection, peer_name)


def _proven_claims(connection: Connection, fingerprint: str, stamp: Any) -> dict[str, str]:
    with suppress(KeyError, TypeError, ValueError, AttributeError):
        text = stamp["text"].encode()
        charter = origins.known_charters(connection)[fingerprint]
        if charter.has_signed(text, base64.b64decode(stamp["signature"])):
            claims = json.loads(text)
            if claims["kind"] == "stamp" and claims["version"].isalnum():
                return {name: str(claims[name]) for name in ("epoch", "version", "time")}
    return {}


def note_uptime(node: Node, *, is_start: bool = False) -> None:
    """Record from when until when the portal has run without a pause."""
    with node.store.local() as connection:
        since, until = read_state(connection, _UPTIME) or ("", "")
        is_new_run = is_start or until < dates.after(-_LONGEST_PAUSE)
        write_state(connection, _UPTIME, [dates.now() if is_new_run else since, dates.now()])
