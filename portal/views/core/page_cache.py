"""Answering from the node's cache, with the bytes as they were last sent.

A page is rendered once, as a visitor sees it. For someone who is signed in, the parts that it
marks as controls are then replaced by their own, and that is kept too.
"""

import gzip
import hashlib
import re
from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path

from flask import Flask, Response, current_app, request

from portal.mail.sending import can_send
from portal.registry.caching.cache import CacheReading, Derive
from portal.registry.node import Node
from portal.registry.permissions import VISITOR
from portal.registry.policy import closes_anything
from portal.store.snapshot import Snapshot
from portal.views.core.context import (
    current_actor,
    current_node,
    node_token,
    reading_as,
    unfiltered_snapshot,
)
from portal.views.core.locales import current_translator
from portal.views.core.rendering import page_response, render_text
from portal.views.core.responses import COMPRESSION_LEVEL, MEDIA_TYPES, accepts_gzip

Render = Callable[[], Response]
Controls = Callable[[], Mapping[str, str]]

_CONTROLS = re.compile(r"<!--(\w+)-->.*?<!--/\1-->", re.S)
_PERSONAL = b"<!--personal-->"
"""Marks a page that differs between readers in more than its controls."""
_KEPT_QUERY = re.compile(rb"(lang=[a-zA-Z-]{2,12})?")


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
    render: Render, controls: Controls = dict, *, state: str = "", reads_everything: bool = False
) -> Response:
    """Answer with a page that follows from the records, its path and its language.

    `controls` gives a signed-in reader's own parts, by name. `state` names what they show that is
    outside the log. See `CacheReading.get` for `reads_everything`.
    """
    if not _may_keep():
        return render()
    actor = current_actor()
    reading = _start_reading()
    address = f"{current_translator().language} {request.script_root} {request.path}"
    # Where nothing is closed, everyone has the same records.
    sees_more = bool(actor.id) and closes_anything(reading.revision)

    def shared_page(snapshot: Snapshot) -> bytes:
        with reading_as(VISITOR, snapshot, sees_all=sees_more):
            return _body_of(render())

    def own_page(snapshot: Snapshot) -> bytes:
        key = f"{address} {sees_more}"
        page = reading.get(key, shared_page, reads_everything=reads_everything).data
        if not actor.id:
            return page
        with reading_as(actor, snapshot, sees_all=True):
            return _body_of(render()) if _PERSONAL in page else _with_controls(page, controls)

    if actor.id:
        reader = (actor.id, actor.organisation, sorted(actor.roles), state)
        return _answer(reading, f"{address} {reader}", own_page, page_response(b""))
    if accepts_gzip():
        return _answer(reading, address, own_page, page_response(b""))
    key = f"{address} {sees_more}"
    return _answer(reading, key, shared_page, page_response(b""), reads_everything)


def cached_data(output_format: str, render: Render) -> Response:
    """Answer with data that follows from the records and its path."""
    if not _may_keep():
        return render()
    actor = current_actor()

    def data(snapshot: Snapshot) -> bytes:
        with reading_as(actor, snapshot, sees_all=bool(actor.id)):
            return _body_of(render())

    key = f"{output_format} {request.path} {bool(actor.id)}"
    response = Response(b"", 200, {"Vary": "Accept"}, MEDIA_TYPES[output_format])
    return _answer(_start_reading(), key, data, response)


def _may_keep() -> bool:
    return _KEPT_QUERY.fullmatch(request.query_string) is not None and not node_token()


def _start_reading() -> CacheReading:
    surroundings = current_app.extensions["surroundings"]
    return CacheReading(current_node().cache, unfiltered_snapshot(), surroundings)


def _answer(
    reading: CacheReading,
    key: str,
    derive: Derive,
    response: Response,
    reads_everything: bool = False,
) -> Response:
    """Put the kept bytes in a response, compressed if the client takes that."""

    def compressed(snapshot: Snapshot) -> bytes:
        return gzip.compress(derive(snapshot), COMPRESSION_LEVEL, mtime=0)

    try:
        if accepts_gzip():
            entry = reading.get(f"{key} gzip", compressed)
            response.headers["Content-Encoding"] = "gzip"
        else:
            entry = reading.get(key, derive, reads_everything=reads_everything)
    except _NotToBeKept as other:
        return other.response
    response.set_data(entry.data)
    response.headers["ETag"] = f'W/"{entry.tag}"'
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
