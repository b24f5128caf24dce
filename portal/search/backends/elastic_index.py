"""How documents are laid out in Elasticsearch, and how they are written there."""

import time
from binascii import a2b_base64, b2a_base64
from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache
from typing import Any, Self

from elasticsearch import Elasticsearch
from pydantic_core import to_json

from portal.search.backend import (
    COMMON_FACETS,
    LAYOUT,
    ORDERS,
    Hit,
    IndexDocument,
    SearchUnavailable,
)
from portal.store.snapshot import Cursor, batched

STATE = "state"
"""The id of the document that holds the cursor, and the name of its one field."""
SEPARATOR = "\x1f"

_WORDS = {"type": "text", "analyzer": "whitespace", "norms": False, "index_options": "docs"}
_UNSEARCHED = {"type": "keyword", "index": False}
# Unlike stored fields and keywords, these are read without unpacking their neighbours.
_RETURNED = {"type": "binary", "doc_values": True}
MAPPINGS = {
    "dynamic": "strict",
    "properties": {
        "hit": _RETURNED,
        "line": _RETURNED,
        "terms": {"type": "keyword"},
        # All of a document's facets as one value, so that counting takes one step for each hit.
        "facets": _UNSEARCHED,
        **dict.fromkeys(("title", "tails", "text"), _WORDS),
        **{f"by_{order}": _UNSEARCHED for order in ORDERS},
        STATE: {"type": "object", "enabled": False},
    },
}
SETTINGS = {"auto_expand_replicas": "0-1", "refresh_interval": -1}

_MAX_COMBINATION = 4_000
_CHUNK_SIZE = 1_000
_SENDERS = 2
_PUBLISH_SECONDS = 120
_WAITS_WHEN_BUSY = (1, 2, 4, 8)
_CONFLICT = "version_conflict_engine_exception"
_BUSY = ("es_rejected_execution_exception", "circuit_breaking_exception")


class ElasticWriter:
    """Stores documents in one index, while its caller prepares the next. Use it in a `with` block.

    Each document carries the log position as its version, so a slower writer cannot undo the work
    of a faster one.
    """

    def __init__(self, client: Elasticsearch, index: str, *, is_live: bool) -> None:
        self._client = client.options(request_timeout=120)
        self._index = index
        self._is_live = is_live
        self._cursor: Cursor | None = None
        self._senders = ThreadPoolExecutor(_SENDERS)
        self._sending: deque[Future[None]] = deque()
        self._publish_at = time.monotonic() + _PUBLISH_SECONDS

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error_type: object, *_error: object) -> None:
        try:
            if error_type is None:
                self._publish()
        finally:
            self._senders.shutdown(cancel_futures=True)

    def store(self, records: Mapping[str, Sequence[IndexDocument]], cursor: Cursor) -> None:
        documents = (document for states in records.values() for document in states)
        for chunk in batched(documents, _CHUNK_SIZE):
            sources = ((f"{item.id}/{item.number}", _source_of(item)) for item in chunk)
            self._sending.append(self._senders.submit(self._send, _bulk_body(sources, cursor)))
            while len(self._sending) > _SENDERS + 1:
                self._sending.popleft().result()
        self._cursor = cursor
        # Publishing is slow, but without it a long run that is cut short would start again.
        if self._is_live and time.monotonic() > self._publish_at:
            self._publish()

    def _publish(self) -> None:
        """Make the documents searchable, and only then store the cursor that says so."""
        while self._sending:
            self._sending.popleft().result()
        self._client.indices.refresh(index=self._index)
        if self._cursor:
            state = {"layout": LAYOUT, **self._cursor._asdict()}
            self._send(_bulk_body([(STATE, {STATE: state})], self._cursor))
        self._publish_at = time.monotonic() + _PUBLISH_SECONDS

    def _send(self, body: bytes) -> None:
        for seconds in (*_WAITS_WHEN_BUSY, None):
            response = self._client.options(ignore_status=429 if seconds else ()).bulk(
                index=self._index,
                body=body,  # type: ignore[arg-type]
                require_alias=self._is_live,
                filter_path="errors,items.*.error",
            )
            errors = [item["index"]["error"] for item in response.body.get("items", ())]
            errors = [error for error in errors if error["type"] != _CONFLICT]
            if not errors and "errors" in response.body:
                return
            if not seconds or any(error["type"] not in _BUSY for error in errors):
                raise SearchUnavailable(f"Elasticsearch refused documents: {errors[0]}")
            time.sleep(seconds)


def _bulk_body(sources: Iterable[tuple[str, object]], cursor: Cursor) -> bytes:
    lines: list[bytes] = []
    for document_id, source in sources:
        action = {"_id": document_id, "version": cursor.position, "version_type": "external_gte"}
        lines += (to_json({"index": action}), to_json(source))
    return b"\n".join([*lines, b""])


def _source_of(document: IndexDocument) -> dict[str, object]:
    hit = f"{document.id} {document.key} {document.family}"
    source = {"hit": _base64(hit.encode()), "terms": document.terms, "facets": _facets(document)}
    if document.line:
        source["line"] = _base64(document.line)
    source |= {field: " ".join(words) for field, words in document.words.items()}
    return source | {f"by_{order}": key for order, key in document.orders.items()}


def _facets(document: IndexDocument) -> str | list[str]:
    """Join the terms of a document's facets. If they are very long, they stay apart."""
    prefixes = _facet_prefixes(document.facets)
    terms = sorted([term for term in document.terms if term.startswith(prefixes)])
    combination = SEPARATOR.join(terms)
    return combination if len(combination) <= _MAX_COMBINATION else terms


@cache
def _facet_prefixes(own_fields: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(f"{field}=" for field in {*COMMON_FACETS, *own_fields})


def _base64(data: bytes) -> str:
    return b2a_base64(data, newline=False).decode()


def read_hit(hit: Any) -> Hit:
    fields = hit["fields"]
    record_id, key, family = _from_base64(fields["hit"][0]).decode().split(" ", 2)
    return Hit(record_id, key, family, _from_base64(fields["line"][0]) if "line" in fields else b"")


def _from_base64(text: str) -> bytes:
    return a2b_base64(text + "==")  # some versions of Elasticsearch leave the padding out
