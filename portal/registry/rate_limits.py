"""Limits on how often something may be tried. They are shared by all workers."""

from dataclasses import dataclass
from datetime import timedelta

from portal.model.messages import N_
from portal.model.versions import sha256
from portal.registry.node import Node
from portal.registry.permissions import Refused
from portal.store import tickets


class RateLimitExceeded(Refused):
    pass


@dataclass(frozen=True)
class RateLimit:
    name: str
    attempts: int
    minutes: int

    def spend(self, node: Node, who: str) -> None:
        """Count an attempt, or raise Throttled. It is counted first, so that a burst counts too."""
        with node.store.local() as connection:
            tickets.issue(connection, self.name, timedelta(minutes=self.minutes), _hidden(who))
            if tickets.count(connection, self.name, _hidden(who)) > self.attempts:
                text = N_("There have been too many attempts. Try again in %(minutes)s minutes.")
                raise RateLimitExceeded(text, minutes=self.minutes)

    def forgive(self, node: Node, who: str) -> None:
        with node.store.local() as connection:
            tickets.revoke(connection, self.name, _hidden(who))


def _hidden(who: str) -> str:
    return sha256(who.encode(errors="replace"))
