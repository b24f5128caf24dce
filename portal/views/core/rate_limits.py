"""A limit on how often one address may call the interfaces for programs, kept by each worker."""

import threading
import time

from cachetools import LRUCache
from flask import Flask, current_app, request
from werkzeug.exceptions import TooManyRequests

from portal.views.core.context import current_account, current_node

_ADDRESSES_REMEMBERED = 10_000


class _Counts:
    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.minutes: LRUCache[str, tuple[float, int]] = LRUCache(_ADDRESSES_REMEMBERED)


def install(app: Flask) -> None:
    app.extensions["rates"] = _Counts()


def limit_rate() -> None:
    """For a blueprint's `before_request`."""
    counts: _Counts = current_app.extensions["rates"]
    account, now = current_account(), time.monotonic()
    who = account.id if account else request.remote_addr or ""
    with counts.lock:
        ends, used = counts.minutes.get(who, (now, 0))
        counts.minutes[who] = ends, used = (ends, used + 1) if ends > now else (now + 60, 1)
    if used > current_node().settings.requests_per_minute:
        raise TooManyRequests(retry_after=int(ends - now) + 1)
