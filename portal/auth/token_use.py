"""Noting when an API token was last used, without making its request wait for a writer."""

import logging
import threading
from datetime import timedelta

from portal.model import dates
from portal.registry.node import STORE_FAILURES, Node
from portal.store import tickets
from portal.store.database import without_waiting

_PRECISION_SECONDS = 60
_log = logging.getLogger(__name__)


def note_use(node: Node, ticket_hash: str, last_used_at: str) -> None:
    """Store that a token is in use now, unless that was stored within the last minute.

    An import holds SQLite's write lock for minutes. A thread then does the waiting.
    """
    if last_used_at > dates.after(timedelta(seconds=-_PRECISION_SECONDS)):
        return

    moment = dates.now()
    try:
        with node.store.local() as connection, without_waiting(connection):
            tickets.mark_used(connection, ticket_hash, moment)
    except STORE_FAILURES:
        if node.attempts.add(ticket_hash, _PRECISION_SECONDS).attempts == 1:
            arguments = (node, ticket_hash, moment)
            threading.Thread(target=_note_when_free, args=arguments, daemon=True).start()


def _note_when_free(node: Node, ticket_hash: str, moment: str) -> None:
    try:
        with node.store.local() as connection:
            tickets.mark_used(connection, ticket_hash, moment)
    except STORE_FAILURES as error:
        _log.warning("The use of a token could not be noted: %s", error)
