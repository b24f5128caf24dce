"""Keeps rendered pages for as long as the change log stands still."""

import threading
from collections.abc import Callable, Hashable

from cachetools import LRUCache
from flask import Flask, Response, current_app, request

from portal.views.context import current_account, current_snapshot
from portal.views.languages import current_wording
from portal.views.rendering import page_response

MAX_BYTES = 24_000_000
_ENTRY_BYTES = 500


class _Pages:
    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.kept: LRUCache[Hashable, bytes] = LRUCache(MAX_BYTES, lambda b: len(b) + _ENTRY_BYTES)


def install(app: Flask) -> None:
    app.extensions["pages"] = _Pages()


def cached(make: Callable[[], Response]) -> Response:
    """For a page that to a visitor depends only on the records, its address and its language."""
    if len(request.query_string) > _ENTRY_BYTES // 2 or current_account():
        return make()
    pages: _Pages = current_app.extensions["pages"]
    # The log's end is read first, so a page is never older than its key says.
    end, language = current_snapshot().end_of_log(), current_wording().language
    key = (
        end,
        current_snapshot().hidden,
        language,
        request.script_root,
        request.path,
        request.query_string,
    )
    with pages.lock:
        kept = pages.kept.get(key)
    if kept is not None:
        return page_response(kept)
    response = make()
    if response.status_code == 200 and len(body := response.get_data()) < MAX_BYTES // 100:
        with pages.lock:
            pages.kept[key] = body
    return response
