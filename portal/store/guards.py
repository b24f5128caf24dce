"""What stops a node from writing: a history that it cannot account for, or a wrong clock."""

import time
from datetime import UTC, datetime, timedelta

from sqlalchemy import Connection

from portal.errors import PortalError
from portal.model import dates
from portal.model.messages import N_, Message
from portal.store.state import (
    ADOPTED,
    ALARMS,
    CLOCK_AHEAD,
    LAST_WRITE,
    LATEST_CLOCK,
    REJOINING,
    read_state,
    write_state,
)

CLOCK_JUMP = timedelta(days=7)
CLOCK_SLACK = timedelta(days=1)


class WriteRefused(PortalError):
    """The store will not accept a write."""


class Halted(WriteRefused):
    """The node goes on serving, but writes nothing until what the `message` says is done."""

    def __init__(self, message: Message) -> None:
        self.message = message
        super().__init__(str(message))


class Rejoining(Halted):
    """A restored node may not write until its peers have returned any versions that it lost."""

    def __init__(self, peers: list[str]) -> None:
        text = N_("This node was restored, and writes nothing until it has heard from %(peers)s.")
        super().__init__(Message(text, {"peers": ", ".join(peers)}))


class MissingKey(Halted):
    def __init__(self, fingerprint: str) -> None:
        text = N_(
            "This node writes nothing without its key %(key)s. Give it that key with “gdfr key "
            "use FILE”, or a new one with “gdfr key recover FILE” and the recovery key."
        )
        super().__init__(Message(text, {"key": fingerprint}))


def alarms(connection: Connection) -> dict[str, Message]:
    """Return what an administrator must decide before the node writes again, by name."""
    stored = read_state(connection, ALARMS) or {}
    return {name: Message.from_data(data) for name, data in stored.items()}


def raise_alarm(connection: Connection, name: str, message: Message) -> None:
    write_state(
        connection, ALARMS, (read_state(connection, ALARMS) or {}) | {name: message.as_data()}
    )


def clear_alarm(connection: Connection, name: str) -> None:
    stored = read_state(connection, ALARMS) or {}
    if stored.pop(name, None):
        write_state(connection, ALARMS, stored)


def note_write(connection: Connection, version_hash: str, time: str) -> None:
    write_state(connection, LAST_WRITE, {"hash": version_hash, "time": time})
    latest = read_state(connection, LATEST_CLOCK)
    if latest and latest < time:
        write_state(connection, LATEST_CLOCK, time)


def note_adopted(connection: Connection, hashes: list[str]) -> None:
    """Remember versions in our name that came from peers, so that none is signed anew unasked."""
    if hashes:
        write_state(connection, ADOPTED, (read_state(connection, ADOPTED) or []) + hashes)


def _wall_clock_at_boot() -> float:
    return time.time() - time.monotonic()


_WALL_CLOCK_AT_START = _wall_clock_at_boot()


def clock_problem(connection: Connection) -> Message | None:
    """Say why the clock is not to be trusted: it jumped, or it is far ahead of a peer's."""
    now = dates.now()
    if abs(_wall_clock_at_boot() - _WALL_CLOCK_AT_START) > CLOCK_JUMP.total_seconds():
        text = N_(
            "This machine’s clock has jumped to %(now)s, so the node writes nothing. "
            "Set the clock right or, if it is right, start the portal again."
        )
        return Message(text, {"now": now})

    ahead = read_state(connection, CLOCK_AHEAD)
    if ahead and abs(datetime.now(UTC) - datetime.fromisoformat(ahead["ours"])) < timedelta(days=1):
        text = N_(
            "This machine’s clock says %(now)s, but that of %(peer)s said %(time)s, so the node "
            "writes nothing. Set the clock right."
        )
        return Message(text, {"now": now, "peer": ahead["peer"], "time": ahead["theirs"]})
    return None


def find_halts(connection: Connection) -> list[Halted]:
    halts = [
        Halted(message)
        for message in (*alarms(connection).values(), clock_problem(connection))
        if message
    ]
    awaited_peers = read_state(connection, REJOINING)
    return [Rejoining(awaited_peers), *halts] if awaited_peers else halts


def check_may_sign(connection: Connection) -> None:
    if halts := find_halts(connection):
        raise halts[0]
