"""Responses that are not pages, and what every response gets: security headers and compression."""

import gzip
import json
import re
from collections.abc import Callable, Generator, Iterable, Iterator
from functools import lru_cache
from itertools import chain

from flask import Flask, Response, g, request
from werkzeug.http import parse_accept_header

from portal.exports.native import as_xml
from portal.model.fields import Content
from portal.registry.caching.cache import short_hash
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

_OWN_FORMS_ONLY = "form-action 'self'; "
_CONTENT_POLICY = (
    "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self'; "
    f"connect-src 'self'; {_OWN_FORMS_ONLY}base-uri 'none'; frame-ancestors 'none'"
)
_SECURITY_HEADERS = (
    ("Content-Security-Policy", _CONTENT_POLICY),
    ("X-Content-Type-Options", "nosniff"),
    ("Referrer-Policy", "same-origin"),
    ("Cross-Origin-Opener-Policy", "same-origin"),
    ("Permissions-Policy", "camera=(), geolocation=(), microphone=()"),
)
_CORS_HEADERS = (
    ("Access-Control-Allow-Origin", "*"),
    ("Access-Control-Allow-Headers", "Content-Type, If-None-Match"),
    ("Access-Control-Expose-Headers", "ETag, Retry-After"),
)
_MAX_HEADER = 200
_MIN_BYTES_TO_COMPRESS = 600
_CHUNK_BYTES = 64_000


def init_app(app: Flask) -> None:
    app.after_request(_finish_response)


def negotiate_format(*other_formats: str) -> str:
    """Choose `html`, `json`, `xml` or one of `other_formats` by the Accept header."""
    if request.headers.get("Accept", "*/*").startswith(("text/html,", "*/*")):
        return "html"
    formats = {MEDIA_TYPES[name]: name for name in ("html", "json", "xml", *other_formats)}
    formats["text/xml"] = "xml"
    return formats[request.accept_mimetypes.best_match(formats, "text/html")]


def data_response(output_format: str, tag: str, content: Content, status: int = 200) -> Response:
    """The content as JSON, or as native XML with `tag` as its root."""
    text = (
        as_xml(tag, content) if output_format == "xml" else json.dumps(content, ensure_ascii=False)
    )
    return Response(text, status, {"Vary": "Accept"}, MEDIA_TYPES[output_format])


def download_response(
    output_format: str, name: str, write: Callable[[Snapshot], Iterable[str]]
) -> Response:
    """Stream a report that `write` makes from a snapshot of its own, which outlives the request.

    The first chunk is made at once, so that an early failure still gets an error page.
    """
    node = current_node()
    hidden_collections = current_snapshot().hidden

    def chunks() -> Generator[bytes, None, None]:
        with node.snapshot() as snapshot:
            yield from _in_chunks(write(snapshot.hiding(hidden_collections)))

    stream = chunks()
    first = next(stream)
    is_whole = len(first) < _CHUNK_BYTES  # and so can have an ETag
    response = Response(
        first if is_whole else chain([first], stream), mimetype=MEDIA_TYPES[output_format]
    )
    response.call_on_close(stream.close)

    disposition = "attachment" if output_format == "csv" else "inline"
    stem = re.sub(r"[^\w-]", "-", name, flags=re.ASCII)
    response.headers["Content-Disposition"] = f'{disposition}; filename="{stem}.{output_format}"'
    return response


def _in_chunks(pieces: Iterable[str]) -> Iterator[bytes]:
    chunk = bytearray()
    for piece in pieces:
        chunk += piece.encode()
        if len(chunk) >= _CHUNK_BYTES:
            yield bytes(chunk)
            chunk.clear()
    yield bytes(chunk)


def allow_forms_to_other_sites() -> None:
    """Let this page post to any site. Browsers apply a list of sites to each redirect too."""
    g.posts_to_other_sites = True


def _finish_response(response: Response) -> Response:
    response.headers.extend(_SECURITY_HEADERS)
    if "posts_to_other_sites" in g:
        response.headers["Content-Security-Policy"] = _CONTENT_POLICY.replace(_OWN_FORMS_ONLY, "")
    if request.is_secure:
        response.headers["Strict-Transport-Security"] = "max-age=31536000"
    if request.method == "OPTIONS" or response.mimetype != "text/html":
        _allow_other_sites(response)
    if request.method in ("GET", "HEAD") and response.status_code == 200 and response.is_sequence:
        _make_conditional(response)
    if "Content-Encoding" in response.headers:
        _vary_by_encoding(response)
    elif response.is_sequence and (response.content_length or 0) > _MIN_BYTES_TO_COMPRESS:
        _vary_by_encoding(response)
        if accepts_gzip():
            response.set_data(compress(response.get_data()))
            response.headers["Content-Encoding"] = "gzip"
    return response


def weak_etag(tag: str) -> str:
    return f'W/"{tag}"'


def _make_conditional(response: Response) -> None:
    """Give a response an ETag, and make it a 304 if the client already has that."""
    if "ETag" not in response.headers:
        response.headers["ETag"] = weak_etag(short_hash(response.get_data()))
    if "If-None-Match" in request.headers:
        etag, _is_weak = response.get_etag()
        if request.if_none_match.contains_weak(etag or ""):
            response.status_code = 304  # Werkzeug then leaves the body out


def _allow_other_sites(response: Response) -> None:
    """Let scripts elsewhere read what is public. Browsers honour `*` only without cookies."""
    is_sparql = request.endpoint == "sparql.query"
    is_read = is_sparql or request.method in ("GET", "HEAD", "OPTIONS")
    if is_read and not current_account():
        response.headers.extend(_CORS_HEADERS)
        response.headers["Access-Control-Allow-Methods"] = "GET, POST" if is_sparql else "GET"


def _vary_by_encoding(response: Response) -> None:
    vary = response.headers.get("Vary")
    response.headers["Vary"] = f"{vary}, Accept-Encoding" if vary else "Accept-Encoding"


def compress(body: bytes) -> bytes:
    return gzip.compress(body, 4, mtime=0)


def accepts_gzip() -> bool:
    return _accepts_gzip(request.environ.get("HTTP_ACCEPT_ENCODING", "")[:_MAX_HEADER])


@lru_cache(64)
def _accepts_gzip(header: str) -> bool:
    return bool(parse_accept_header(header)["gzip"])
