"""Sending a kept page to a known kind of reader, without the rest of the application.

Flask's own work on a request costs three times what finding a kept page does. So once a view has
answered some request headers from the cache, those headers are known to mean a language, an
encoding and an account. Only a page that a view has kept for that very reader can be sent, and
the session and the log are checked each time. All else goes to Flask.
"""

import threading
import time
from collections.abc import Hashable, Iterable
from typing import NamedTuple
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from cachetools import LRUCache
from flask import Flask, Response, g, request
from flask_login import current_user

from portal.auth.sessions import account_of_session
from portal.registry.caching.folder import CacheEntry
from portal.registry.node import STORE_FAILURES, Node
from portal.views.core.application import route_name
from portal.views.core.page_cache import Reader, start_reading
from portal.views.core.request_log import RequestFacts, record_request
from portal.views.core.responses import weak_etag

_PAGES = "/records/"
_DECIDING = (
    "SCRIPT_NAME", "wsgi.url_scheme", "HTTP_COOKIE", "HTTP_ACCEPT", "HTTP_ACCEPT_LANGUAGE",
    "HTTP_ACCEPT_ENCODING",
)  # fmt: skip
_MAX_READERS = 500
_MAX_HEADER_CHARACTERS = 2_000


class _KnownReader(NamedTuple):
    reader: Reader
    ticket: str
    headers: list[tuple[str, str]]
    part: str
    route: str


def init_app(app: Flask, node: Node) -> None:
    """Call this before any other `after_request` is added, so that it sees the final headers."""
    shortcut = _Shortcut(app, node, app.wsgi_app)
    app.wsgi_app = shortcut  # type: ignore[method-assign]
    app.after_request(shortcut.learn)


def _is_plain_request(environ: WSGIEnvironment) -> bool:
    return (
        environ.get("PATH_INFO", "").startswith(_PAGES)
        and environ["REQUEST_METHOD"] == "GET"
        and not environ.get("QUERY_STRING")
        and "HTTP_AUTHORIZATION" not in environ
    )


class _Shortcut:
    def __init__(self, app: Flask, node: Node, application: WSGIApplication) -> None:
        self._app = app
        self._node = node
        self._application = application
        self._lock = threading.Lock()
        self._readers: LRUCache[Hashable, _KnownReader] = LRUCache(_MAX_READERS)

    def learn(self, response: Response) -> Response:
        """Remember what this request's headers mean, if the cache has answered it."""
        environ = request.environ
        if "reader" not in g or response.status_code != 200 or not _is_plain_request(environ):
            return response
        deciding = tuple(environ.get(name, "") for name in _DECIDING)
        if sum(map(len, deciding)) <= _MAX_HEADER_CHARACTERS:
            of_the_page = ("ETag", "Content-Length", "Set-Cookie")
            headers = [header for header in response.headers if header[0] not in of_the_page]
            ticket = current_user.get_id() or ""
            known = _KnownReader(g.reader, ticket, headers, request.blueprint or "", route_name())
            with self._lock:
                self._readers[deciding] = known
        return response

    def __call__(self, environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        if not _is_plain_request(environ):
            return self._application(environ, start_response)
        started = time.perf_counter()
        with self._lock:
            known = self._readers.get(tuple([environ.get(name, "") for name in _DECIDING]))
        entry = self._kept_page(known, environ["PATH_INFO"]) if known else None
        if known is None or entry is None:
            return self._application(environ, start_response)

        etag = weak_etag(entry.tag)
        is_unchanged = etag in environ.get("HTTP_IF_NONE_MATCH", "")
        facts = RequestFacts(
            known.part,
            known.route,
            304 if is_unchanged else 200,
            environ.get("REMOTE_ADDR"),
            known.reader.actor.id,
            environ["PATH_INFO"].removeprefix(_PAGES),
        )
        record_request(self._app, facts, started)
        if is_unchanged:
            start_response("304 NOT MODIFIED", [*known.headers, ("ETag", etag)])
            return []
        length = str(len(entry.data))
        start_response("200 OK", [*known.headers, ("ETag", etag), ("Content-Length", length)])
        return [entry.data]

    def _kept_page(self, known: _KnownReader, path: str) -> CacheEntry | None:
        key = known.reader.key(path)
        entry = self._node.cache.folder.get(key)
        if entry is None:
            return None
        try:
            with self._node.snapshot() as snapshot:
                if known.ticket:
                    account = account_of_session(snapshot, known.ticket)
                    if account is None or account.actor != known.reader.actor:
                        return None
                reading = start_reading(self._app, snapshot)
                return reading.if_current(key, entry, known.reader.state(snapshot))
        except STORE_FAILURES:
            return None  # Flask has the page that says so
