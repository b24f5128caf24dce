"""The Elasticsearch back end. All use goes through an alias, so that indexes can be swapped."""

import secrets
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

from elasticsearch import ApiError, Elasticsearch, NotFoundError, TransportError, helpers

from portal.search.backend import (
    LAYOUT,
    ORDERS,
    Document,
    Hit,
    HitPage,
    Index,
    Search,
    SearchUnavailable,
)
from portal.search.elastic_queries import counts_from, facet_request, request
from portal.settings import Settings
from portal.store.snapshot import Cursor

WINDOW = 10_000
_SCAN_PAGE = 2_000
_STATE = "state"
_WORDS = {"type": "text", "analyzer": "whitespace", "norms": False, "index_options": "docs"}
_MAPPINGS = {
    "dynamic": "strict",
    "properties": {
        "id": {"type": "keyword"},
        "hash": {"type": "keyword", "index": False},
        "terms": {"type": "keyword"},
        **dict.fromkeys(("title", "tails", "text"), _WORDS),
        **{f"by_{order}": {"type": "keyword", "index": False} for order in ORDERS},
        _STATE: {"type": "object", "enabled": False},
    },
}


class ElasticBackend:
    def __init__(self, settings: Settings, alias: str) -> None:
        self._alias = alias
        self._settings = settings

    @cached_property
    def _client(self) -> Elasticsearch:
        return _connect(self._settings)

    def cursor(self) -> Cursor | None:
        with _reaching(), suppress(NotFoundError):
            state = self._client.get(index=self._alias, id=_STATE)["_source"][_STATE]
            if state["layout"] == LAYOUT:
                return Cursor(state["epoch"], state["position"])
        return None

    def store(self, records: Mapping[str, Sequence[Document]], cursor: Cursor) -> None:
        with _reaching():
            writer = _Writer(self._client, self._alias, live=True)
            writer.store(records, cursor)
            writer.publish()

    @contextmanager
    def rebuilding(self) -> Iterator[Index]:
        indices, name = self._client.indices, f"{self._alias}--{secrets.token_hex(6)}"
        with _reaching():
            indices.create(index=name, mappings=_MAPPINGS, settings={"auto_expand_replicas": "0-1"})
            writer = _Writer(self._client, name, live=False)
            try:
                yield writer
                writer.publish()
            except BaseException:
                with suppress(ApiError, TransportError):
                    indices.delete(index=name)
                raise
            # This also clears away what a killed rebuild left.
            old = [one for one in indices.get_alias(index=f"{self._alias}--*") if one != name]
            moves: list[dict[str, Any]] = [{"add": {"index": name, "alias": self._alias}}]
            moves += [{"remove": {"index": one, "alias": "*", "must_exist": False}} for one in old]
            indices.update_aliases(actions=moves)
            for one in old:
                indices.delete(index=one)

    def search(self, search: Search) -> HitPage:
        with _reaching():
            try:
                return self._search(search)
            except ApiError:
                # The alias may have moved to a new index under this very request.
                return self._search(search)

    def _search(self, search: Search) -> HitPage:
        deep = search.offset + search.limit > WINDOW
        answer = self._client.search(
            index=self._alias,
            **request(search),
            **facet_request(search.facets),
            from_=0 if deep else search.offset,
            size=0 if deep else search.limit,
            track_total_hits=True,
        )
        total, hits = answer["hits"]["total"]["value"], answer["hits"]["hits"]
        if deep and search.offset < total:
            hits = self._deep_page(search)
        counts = counts_from(answer.get("aggregations"), search.facets)
        return HitPage(total, [_hit(hit) for hit in hits], counts)

    def _deep_page(self, search: Search) -> list[Any]:
        """Elasticsearch pages by offset only within its window, so hop there a window at a time."""
        after, left = None, search.offset
        while left:
            hop = min(left, WINDOW)
            asked = request(search) | {"docvalue_fields": None, "search_after": after}
            passed = self._client.search(index=self._alias, **asked, size=hop)["hits"]["hits"]
            if not passed:
                return []
            after, left = passed[-1]["sort"], left - hop
        asked = request(search) | {"search_after": after}
        return list(
            self._client.search(index=self._alias, **asked, size=search.limit)["hits"]["hits"]
        )

    def scan(self, search: Search) -> Iterator[Hit]:
        with _reaching():
            point = self._client.open_point_in_time(index=self._alias, keep_alive="10m")["id"]
            try:
                after = None
                while True:
                    answer = self._client.search(
                        **request(replace(search, facets=())),
                        pit={"id": point, "keep_alive": "10m"},
                        search_after=after,
                        size=_SCAN_PAGE,
                        track_total_hits=False,
                    )
                    point, hits = answer["pit_id"], answer["hits"]["hits"]
                    yield from map(_hit, hits)
                    if len(hits) < _SCAN_PAGE:
                        return
                    after = hits[-1]["sort"]
            finally:
                with suppress(ApiError, TransportError):
                    self._client.close_point_in_time(id=point)

    def similar_words(self, word: str) -> Mapping[str, int]:
        near = {"field": "title", "size": 50, "prefix_length": 0, "min_word_length": 3}
        with _reaching():
            answer = self._client.search(
                index=self._alias, size=0, suggest={"near": {"text": word, "term": near}}
            )
        options = (option for entry in answer["suggest"]["near"] for option in entry["options"])
        return {option["text"]: option["freq"] for option in options}

    def close(self) -> None:
        if client := self.__dict__.pop("_client", None):
            client.close()


class _Writer:
    """Documents carry the log position as their version, so a slower writer undoes nothing."""

    def __init__(self, client: Elasticsearch, index: str, *, live: bool) -> None:
        self._client = client.options(request_timeout=120)
        self._index = index
        self._live = live
        self._cursor: Cursor | None = None

    def store(self, records: Mapping[str, Sequence[Document]], cursor: Cursor) -> None:
        self._cursor = cursor
        self._send([action for one in records.values() for action in _actions(one)])

    def publish(self) -> None:
        """Make the documents searchable, and only then say that they are."""
        self._client.indices.refresh(index=self._index)
        if self._cursor:
            state = {"layout": LAYOUT, **self._cursor._asdict()}
            self._send([{"_id": _STATE, "_source": {_STATE: state}}])

    def _send(self, actions: list[dict[str, Any]]) -> None:
        position = self._cursor.position if self._cursor else 0
        stamp = {"_index": self._index, "version": position, "version_type": "external_gte"}
        helpers.bulk(
            self._client,
            (action | stamp for action in actions),
            chunk_size=1_000,
            max_retries=3,
            ignore_status=409,
            require_alias=self._live,
        )


def _actions(documents: Sequence[Document]) -> Iterator[dict[str, Any]]:
    for one in documents:
        source: dict[str, Any] = {"id": one.id, "hash": one.key, "terms": one.terms}
        source |= {field: " ".join(found) for field, found in one.words.items()}
        source |= {f"by_{order}": key for order, key in one.orders.items()}
        yield {"_id": f"{one.id}/{one.number}", "_source": source}


def _hit(hit: Any) -> Hit:
    return Hit(hit["fields"]["id"][0], hit["fields"]["hash"][0])


def _connect(settings: Settings) -> Elasticsearch:
    options: dict[str, Any] = {"request_timeout": 10, "max_retries": 1}
    if settings.elasticsearch_api_key:
        options["api_key"] = settings.elasticsearch_api_key
    elif settings.elasticsearch_user:
        options["basic_auth"] = (settings.elasticsearch_user, settings.elasticsearch_password)
    if settings.elasticsearch_ca_file:
        options["ca_certs"] = settings.elasticsearch_ca_file
    if settings.elasticsearch_fingerprint:
        options["ssl_assert_fingerprint"] = settings.elasticsearch_fingerprint
    try:
        return Elasticsearch(settings.elasticsearch_url, **options)
    except (ValueError, TransportError) as error:
        raise SearchUnavailable(f"the Elasticsearch settings cannot be used: {error}") from None


@contextmanager
def _reaching() -> Iterator[None]:
    try:
        yield
    except TransportError as error:
        raise SearchUnavailable(f"Elasticsearch cannot be reached: {error}") from error
    except ApiError as error:
        raise SearchUnavailable(
            f"Elasticsearch answered {error.status_code} {error.message}"
        ) from error
    except helpers.BulkIndexError as error:
        raise SearchUnavailable(f"Elasticsearch refused documents: {error.errors[0]}") from error
