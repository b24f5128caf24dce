"""Answering from the node's cache, with the bytes as they were last sent.

A page is rendered once, as a visitor sees it. For someone who is signed in, the parts that it
marks as controls are then replaced by their own, and that is kept too.
"""

import hashlib
import re
from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path
from typing import NamedTuple

from flask import Flask, Response, current_app, g, request

from portal.mail.sending import can_send
from portal.registry.caching.cache import CacheReading
from portal.registry.caching.folder import CacheEntry
from portal.registry.node import Node
from portal.registry.permissions import ADMINISTRATOR, EDITOR, VISITOR, Actor
from portal.registry.policy import closes_anything
from portal.registry.review.proposals import open_proposals
from portal.store.snapshot import Snapshot
from portal.views.core.context import (
    current_actor,
    node_token,
    reading_as,
    unfiltered_snapshot,
)
from portal.views.core.locales import current_translator
from portal.views.core.rendering import page_response, render_text
from portal.views.core.responses import MEDIA_TYPES, accepts_gzip, compress, weak_etag

Render = Callable[[], Response]
Controls = Callable[[], Mapping[str, str]]

_CONTROLS = re.compile(r"<!--(\w+)-->.*?<!--/\1-->", re.S)
_PERSONAL = b"<!--personal-->"
"""Marks a page that differs between readers in more than its controls."""
_KEPT_QUERY = re.compile(rb"(lang=[a-zA-Z-]{2,12})?")


class Reader(NamedTuple):
    """All that a page depends on, of the request that asks for it."""

    language: str
    script_root: str
    actor: Actor
    takes_gzip: bool

    def key(self, path: str) -> str:
        actor = self.actor
        who = (actor.id, actor.organisation, sorted(actor.roles))
        return repr((path, self.language, self.script_root, who, self.takes_gzip))

    def state(self, snapshot: Snapshot) -> str:
        """Name the proposals that wait, which staff are shown and which are outside the log."""
        return open_proposals(snapshot) if self.actor.has_any((EDITOR, ADMINISTRATOR)) else ""


class _NotToBeKept(Exception):
    def __init__(self, response: Response) -> None:
        self.response = response


def init_app(app: Flask, node: Node) -> None:
    settings = node.settings
    shown_settings = (settings.title, settings.url, settings.mode, can_send(settings))
    app.extensions["surroundings"] = f"{_software_stamp()} {shown_settings}"


@cache
def _software_stamp() -> str:
    """Return a value that changes when any of the code, templates or translations does."""
    files = (path for path in Path(__file__).parents[2].rglob("*.*") if path.suffix != ".pyc")
    stamps = sorted(f"{path} {path.stat().st_mtime_ns}" for path in files)
    return hashlib.sha256(" ".join(stamps).encode(errors="replace")).hexdigest()


def cached_page(
    render: Render, controls: Controls = dict, *, reads_everything: bool = False
) -> Response:
    """Answer with a page that follows from the records, its path and its language.

    `controls` gives a signed-in reader's own parts, by name. See `CacheReading.get` for
    `reads_everything`.
    """
    if not _may_keep():
        return render()
    actor = current_actor()
    reader = Reader(current_translator().language, request.script_root, actor, accepts_gzip())
    shared_key = reader._replace(actor=VISITOR, takes_gzip=False).key(request.path)
    reading = start_reading(current_app, unfiltered_snapshot())
    # Where nothing is closed, everyone has the same records.
    sees_more = bool(actor.id) and closes_anything(reading.revision)

    def shared_page(snapshot: Snapshot) -> bytes:
        with reading_as(VISITOR, snapshot, sees_all=sees_more):
            return _body_of(render())

    def shared_entry() -> CacheEntry:
        key = f"all {shared_key}" if sees_more else shared_key
        return reading.get(key, shared_page, reads_everything=reads_everything)

    def own_page(snapshot: Snapshot) -> bytes:
        page = shared_entry().data
        if actor.id:
            with reading_as(actor, snapshot, sees_all=True):
                page = _body_of(render()) if _PERSONAL in page else _with_controls(page, controls)
        return compress(page) if reader.takes_gzip else page

    try:
        key = reader.key(request.path)
        state = reader.state(unfiltered_snapshot())
        entry = shared_entry() if key == shared_key else reading.get(key, own_page, state)
    except _NotToBeKept as other:
        return render() if actor.id else other.response
    g.reader = reader
    return _as_sent(page_response(entry.data), entry, is_compressed=reader.takes_gzip)


def cached_data(output_format: str, render: Render) -> Response:
    """Answer with data that follows from the records and its path."""
    if not _may_keep():
        return render()
    actor = current_actor()
    takes_gzip = accepts_gzip()

    def data(snapshot: Snapshot) -> bytes:
        with reading_as(actor, snapshot, sees_all=bool(actor.id)):
            body = _body_of(render())
        return compress(body) if takes_gzip else body

    key = repr((output_format, request.path, bool(actor.id), takes_gzip))
    try:
        entry = start_reading(current_app, unfiltered_snapshot()).get(key, data)
    except _NotToBeKept as other:
        return other.response
    response = Response(entry.data, 200, {"Vary": "Accept"}, MEDIA_TYPES[output_format])
    return _as_sent(response, entry, is_compressed=takes_gzip)


def start_reading(app: Flask, snapshot: Snapshot) -> CacheReading:
    return CacheReading(app.extensions["node"].cache, snapshot, app.extensions["surroundings"])


def _may_keep() -> bool:
    return _KEPT_QUERY.fullmatch(request.query_string) is not None and not node_token()


def _as_sent(response: Response, entry: CacheEntry, *, is_compressed: bool) -> Response:
    response.headers["ETag"] = weak_etag(entry.tag)
    if is_compressed:
        response.headers["Content-Encoding"] = "gzip"
    return response


def _body_of(response: Response) -> bytes:
    if response.status_code != 200:
        raise _NotToBeKept(response)
    return response.get_data()


def _with_controls(page: bytes, controls: Controls) -> bytes:
    parts = {"account": render_text("core/account_links.html"), **controls()}

    def own_part(match: re.Match[str]) -> str:
        name = match[1]
        return f"<!--{name}-->{parts[name]}<!--/{name}-->"

    return _CONTROLS.sub(own_part, page.decode()).encode()
