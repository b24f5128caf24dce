"""Keeps rendered pages, compressed, for as long as the change log and the policy stand still."""

import threading
import zlib
from collections.abc import Callable, Hashable

from cachetools import LRUCache
from flask import Flask, Response, current_app, request

from portal.model.dates import today
from portal.views.core.context import current_account, node_token, unfiltered_snapshot
from portal.views.core.locales import current_translator
from portal.views.core.rendering import page_response

MAX_BYTES = 12_000_000
_MAX_PAGE_BYTES = MAX_BYTES // 20
_KEY_BYTES = 500
_MAX_QUERY_BYTES = _KEY_BYTES // 2


class _PageCache:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._pages: LRUCache[Hashable, bytes] = LRUCache(
            MAX_BYTES, lambda page: len(page) + _KEY_BYTES
        )

    def get(self, key: Hashable) -> bytes | None:
        with self._lock:
            compressed = self._pages.get(key)
        return None if compressed is None else zlib.decompress(compressed)

    def put(self, key: Hashable, page: bytes) -> None:
        if len(page) < _MAX_PAGE_BYTES:
            compressed = zlib.compress(page, 1)
            with self._lock:
                self._pages[key] = compressed


def init_app(app: Flask) -> None:
    app.extensions["pages"] = _PageCache()


def cached_page(render: Callable[[], Response]) -> Response:
    """Give a visitor the cached page, or render and cache it.

    The page must depend only on the records, its URL and its language.
    """
    if len(request.query_string) > _MAX_QUERY_BYTES or current_account() or node_token():
        return render()

    # The key is made before the page, so a page is never older than its key says.
    key = (
        unfiltered_snapshot().revision(),
        today(),  # an escrow ends on a date
        current_translator().language,
        request.script_root,
        request.path,
        request.query_string,
    )
    cache: _PageCache = current_app.extensions["pages"]
    if page := cache.get(key):
        return page_response(page)

    response = render()
    if response.status_code == 200:
        cache.put(key, response.get_data())
    return response
