"""Limits on how often something may be tried: signing in, uploading, calling the API."""

import math
from dataclasses import dataclass

from portal.model.messages import N_
from portal.model.versions import sha256
from portal.registry.node import Node
from portal.registry.permissions import Refused


class RateLimitExceeded(Refused):
    """Too many attempts. `retry_after` is how many seconds the caller must wait."""

    def __init__(self, limit: "RateLimit", retry_after: int) -> None:
        super().__init__(limit.text, minutes=limit.minutes)
        self.retry_after = retry_after


@dataclass(frozen=True)
class RateLimit:
    """At most `attempts` by each caller, within `minutes` of their first."""

    name: str
    attempts: int
    minutes: int
    text: str = N_("There have been too many attempts. Try again in %(minutes)s minutes.")

    def spend(self, node: Node, caller: str) -> None:
        """Count an attempt, or raise RateLimitExceeded. Call it first, so that a burst counts."""
        window = node.attempts.add(self._key(caller), self.minutes * 60)
        if window.attempts > self.attempts:
            raise RateLimitExceeded(self, math.ceil(window.seconds_left))

    def reset(self, node: Node, caller: str) -> None:
        """Forget a caller's attempts."""
        node.attempts.reset(self._key(caller))

    def _key(self, caller: str) -> str:
        """Callers are hashed: a user name is often a password typed in the wrong box."""
        return sha256(f"{self.name} {caller}".encode(errors="replace"))
