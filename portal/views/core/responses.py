"""Responses that are not pages, and what every response gets: security headers and compression."""

import gzip
import json
import re
from collections.abc import Callable, Generator, Iterable, Iterator
from itertools import chain

from flask import Flask, Response, request

from portal.exports.native import as_xml
from portal.model.fields import Content
from portal.store.snapshot import Snapshot
from portal.views.core.context import current_account, current_node, current_snapshot

MEDIA_TYPES = {
    "html": "text/html",
    "json": "application/json",
    "xml": "application/xml",
    "csv": "text/csv",
    "ttl": "text/turtle",
    "jsonld": "application/ld+json",
    "rdf": "application/rdf+xml",
}
RDF_FORMATS = ("ttl", "jsonld", "rdf")

_SECURITY_HEADERS = (
    (
        "Content-Security-Policy",
        "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self'; "
        "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
    ),
    ("X-Content-Type-Options", "nosniff"),
    ("Referrer-Policy", "same-origin"),
    ("Cross-Origin-Opener-Policy", "same-origin"),
    ("Permissions-Policy", "camera=(), geolocation=(), microphone=()"),
)
_OPEN = (
    ("Access-Control-Allow-Origin", "*"),
    ("Access-Control-Allow-Headers", "Content-Type, If-None-Match"),
    ("Access-Control-Expose-Headers", "ETag, Retry-After"),
)
_WORTH_COMPRESSING = 600
_CHUNK = 64_000


def init_app(app: Flask) -> None:
    app.after_request(_finish)


def negotiate_format(*more: str) -> str:
    """`html`, `json`, `xml` or one of `more`, by the Accept header."""
    if request.headers.get("Accept", "*/*").startswith(("text/html,", "*/*")):
        return "html"
    offers = {MEDIA_TYPES[form]: form for form in ("html", "json", "xml", *more)} | {
        "text/xml": "xml"
    }
    return offers[request.accept_mimetypes.best_match(offers, "text/html")]


def data_response(form: str, tag: str, content: Content, status: int = 200) -> Response:
    """The content as JSON, or as native XML with `tag` as its root."""
    text = as_xml(tag, content) if form == "xml" else json.dumps(content, ensure_ascii=False)
    return Response(text, status, {"Vary": "Accept"}, MEDIA_TYPES[form])


def download_response(form: str, name: str, write: Callable[[Snapshot], Iterable[str]]) -> Response:
    """Stream a report. It starts here, so that an early failure still gets an error page."""
    node, hidden = current_node(), current_snapshot().hidden

    def chunks() -> Generator[bytes, None, None]:
        with node.store.reading() as snapshot:
            yield from _gathered(write(snapshot.hiding(hidden)))

    stream = chunks()
    response = Response(chain([next(stream)], stream), mimetype=MEDIA_TYPES[form])
    response.call_on_close(stream.close)
    disposition = "attachment" if form == "csv" else "inline"
    file_name = re.sub(r"[^\w-]", "-", name, flags=re.ASCII)
    response.headers["Content-Disposition"] = f'{disposition}; filename="{file_name}.{form}"'
    return response


def _gathered(pieces: Iterable[str]) -> Iterator[bytes]:
    chunk = bytearray()
    for piece in pieces:
        chunk += piece.encode()
        if len(chunk) >= _CHUNK:
            yield bytes(chunk)
            chunk.clear()
    yield bytes(chunk)


def _open_to_other_sites(response: Response) -> None:
    """Browsers honour `*` only for requests without cookies, so this shows only what is public."""
    is_query = request.path == "/sparql"
    if (request.method in ("GET", "HEAD", "OPTIONS") or is_query) and not current_account():
        response.headers.extend(_OPEN)
        response.headers["Access-Control-Allow-Methods"] = "GET, POST" if is_query else "GET"


def _finish(response: Response) -> Response:
    response.headers.extend(_SECURITY_HEADERS)
    if request.is_secure:
        response.headers["Strict-Transport-Security"] = "max-age=31536000"
    if request.method == "OPTIONS" or response.mimetype != "text/html":
        _open_to_other_sites(response)
    if response.is_sequence and (response.content_length or 0) > _WORTH_COMPRESSING:
        response.headers.add("Vary", "Accept-Encoding")
        if "Accept-Encoding" in request.headers and request.accept_encodings["gzip"]:
            response.set_data(gzip.compress(response.get_data(), 4, mtime=0))
            response.headers["Content-Encoding"] = "gzip"
    return response
