"""Keeps rendered pages, compressed, for as long as the change log and the policy stand still."""

import threading
import zlib
from collections.abc import Callable, Hashable

from cachetools import LRUCache
from flask import Flask, Response, current_app, request

from portal.model.dates import today
from portal.store.state import what_visitors_see
from portal.views.core.context import current_account, node_token, unfiltered_snapshot
from portal.views.core.locales import current_translator
from portal.views.core.rendering import page_response

MAX_BYTES = 12_000_000
_ENTRY_BYTES = 500


class _Pages:
    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.kept: LRUCache[Hashable, bytes] = LRUCache(MAX_BYTES, lambda b: len(b) + _ENTRY_BYTES)


def init_app(app: Flask) -> None:
    app.extensions["pages"] = _Pages()


def cached(make: Callable[[], Response]) -> Response:
    """For a page that to a visitor depends only on the records, its address and its language."""
    if len(request.query_string) > _ENTRY_BYTES // 2 or current_account() or node_token():
        return make()
    pages: _Pages = current_app.extensions["pages"]
    # This is read first, so a page is never older than its key says.
    seen = (
        what_visitors_see(unfiltered_snapshot().connection),
        today(),
    )  # an escrow ends on a date
    key = (
        seen,
        current_translator().language,
        request.script_root,
        request.path,
        request.query_string,
    )
    with pages.lock:
        kept = pages.kept.get(key)
    if kept is not None:
        return page_response(zlib.decompress(kept))
    response = make()
    if response.status_code == 200 and len(body := response.get_data()) < MAX_BYTES // 20:
        with pages.lock:
            pages.kept[key] = zlib.compress(body, 1)
    return response
