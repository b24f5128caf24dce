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
    Hit,
    HitPage,
    IndexDocument,
    IndexWriter,
    Search,
    SearchUnavailable,
)
from portal.search.backends.elastic_queries import (
    HIT_FIELDS,
    facet_request,
    read_facet_counts,
    search_request,
)
from portal.settings import Settings
from portal.store.snapshot import Cursor

WINDOW = 10_000
"""The number of hits that Elasticsearch lets a search reach by offset."""

_SCAN_PAGE = 2_000
_STATE = "state"
_WORDS = {"type": "text", "analyzer": "whitespace", "norms": False, "index_options": "docs"}
_MAPPINGS = {
    "dynamic": "strict",
    "properties": {
        "id": {"type": "keyword"},
        "hash": {"type": "keyword", "index": False},
        "family": {"type": "keyword", "index": False},
        "terms": {"type": "keyword"},
        **dict.fromkeys(("title", "tails", "text"), _WORDS),
        **{f"by_{order}": {"type": "keyword", "index": False} for order in ORDERS},
        _STATE: {"type": "object", "enabled": False},
    },
}


class ElasticBackend:
    """A `Backend` that keeps its index in Elasticsearch, and connects on first use."""

    def __init__(self, settings: Settings, alias: str) -> None:
        self._alias = alias
        self._settings = settings

    @cached_property
    def _client(self) -> Elasticsearch:
        return _connect(self._settings)

    def cursor(self) -> Cursor | None:
        with _translate_errors(), suppress(NotFoundError):
            state = self._client.get(index=self._alias, id=_STATE)["_source"][_STATE]
            if state["layout"] == LAYOUT:
                return Cursor(state["epoch"], state["position"])
        return None

    def check(self) -> None:
        """Ask for every shard. Elasticsearch checks its own files, and fails a damaged one."""
        with _translate_errors(), suppress(NotFoundError):
            self._client.search(index=self._alias, size=0, allow_partial_search_results=False)

    def store(self, records: Mapping[str, Sequence[IndexDocument]], cursor: Cursor) -> None:
        with _translate_errors():
            writer = _Writer(self._client, self._alias, is_live=True)
            writer.store(records, cursor)
            writer.publish()

    @contextmanager
    def rebuild(self) -> Iterator[IndexWriter]:
        indices = self._client.indices
        name = f"{self._alias}--{secrets.token_hex(6)}"
        with _translate_errors():
            indices.create(index=name, mappings=_MAPPINGS, settings={"auto_expand_replicas": "0-1"})
            writer = _Writer(self._client, name, is_live=False)
            try:
                yield writer
                writer.publish()
            except BaseException:
                with suppress(ApiError, TransportError):
                    indices.delete(index=name)
                raise
            self._switch_to(name)

    def purge(self) -> bool:
        return True  # a rebuild deletes the old index

    def _switch_to(self, new_index: str) -> None:
        """Point the alias at a new index and delete the others, even those of a killed rebuild."""
        indices = self._client.indices
        old_indices = [
            name for name in indices.get_alias(index=f"{self._alias}--*") if name != new_index
        ]

        actions: list[dict[str, Any]] = [{"add": {"index": new_index, "alias": self._alias}}]
        for name in old_indices:
            actions.append({"remove": {"index": name, "alias": "*", "must_exist": False}})
        indices.update_aliases(actions=actions)

        for name in old_indices:
            indices.delete(index=name)

    def search(self, search: Search) -> HitPage:
        with _translate_errors():
            try:
                return self._search(search)
            except ApiError:
                # The alias may have moved to a new index during this request.
                return self._search(search)

    def _search(self, search: Search) -> HitPage:
        is_deep = search.offset + search.limit > WINDOW
        response = self._client.search(
            index=self._alias,
            **search_request(search),
            **facet_request(search.facets),
            from_=0 if is_deep else search.offset,
            size=0 if is_deep else search.limit,
            track_total_hits=True,
        )
        total = response["hits"]["total"]["value"]
        hits = response["hits"]["hits"]
        if is_deep and search.offset < total:
            hits = self._deep_page(search)
        counts = read_facet_counts(response.get("aggregations"), search.facets)
        return HitPage(total, [_parse_hit(hit) for hit in hits], counts)

    def _deep_page(self, search: Search) -> list[Any]:
        """Fetch a page that lies beyond WINDOW, by skipping to it one window at a time."""
        after = None
        left_to_skip = search.offset
        while left_to_skip:
            step = min(left_to_skip, WINDOW)
            request = search_request(search) | {"docvalue_fields": None, "search_after": after}
            skipped = self._client.search(index=self._alias, **request, size=step)["hits"]["hits"]
            if not skipped:
                return []
            after = skipped[-1]["sort"]
            left_to_skip -= step

        request = search_request(search) | {"search_after": after}
        response = self._client.search(index=self._alias, **request, size=search.limit)
        return list(response["hits"]["hits"])

    def scan(self, search: Search) -> Iterator[Hit]:
        with _translate_errors():
            point_in_time = self._client.open_point_in_time(index=self._alias, keep_alive="10m")[
                "id"
            ]
            try:
                after = None
                while True:
                    response = self._client.search(
                        **search_request(replace(search, facets=())),
                        pit={"id": point_in_time, "keep_alive": "10m"},
                        search_after=after,
                        size=_SCAN_PAGE,
                        track_total_hits=False,
                    )
                    point_in_time = response["pit_id"]
                    hits = response["hits"]["hits"]
                    yield from map(_parse_hit, hits)
                    if len(hits) < _SCAN_PAGE:
                        return
                    after = hits[-1]["sort"]
            finally:
                with suppress(ApiError, TransportError):
                    self._client.close_point_in_time(id=point_in_time)

    def similar_words(self, word: str) -> Mapping[str, int]:
        suggester = {"field": "title", "size": 50, "prefix_length": 0, "min_word_length": 3}
        with _translate_errors():
            response = self._client.search(
                index=self._alias, size=0, suggest={"near": {"text": word, "term": suggester}}
            )
        return {
            option["text"]: option["freq"]
            for suggestion in response["suggest"]["near"]
            for option in suggestion["options"]
        }

    def close(self) -> None:
        if client := self.__dict__.pop("_client", None):
            client.close()


class _Writer:
    """Stores documents in one index.

    Each document carries the log position as its version, so a slower writer cannot undo the work
    of a faster one.
    """

    def __init__(self, client: Elasticsearch, index: str, *, is_live: bool) -> None:
        self._client = client.options(request_timeout=120)
        self._index = index
        self._is_live = is_live
        self._cursor: Cursor | None = None

    def store(self, records: Mapping[str, Sequence[IndexDocument]], cursor: Cursor) -> None:
        self._cursor = cursor
        actions: list[dict[str, Any]] = []
        for documents in records.values():
            actions += _index_actions(documents)
        self._send(actions)

    def publish(self) -> None:
        """Make the documents searchable, and only then store the cursor that says so."""
        self._client.indices.refresh(index=self._index)
        if self._cursor:
            state = {"layout": LAYOUT, **self._cursor._asdict()}
            self._send([{"_id": _STATE, "_source": {_STATE: state}}])

    def _send(self, actions: list[dict[str, Any]]) -> None:
        position = self._cursor.position if self._cursor else 0
        metadata = {"_index": self._index, "version": position, "version_type": "external_gte"}
        helpers.bulk(
            self._client,
            (action | metadata for action in actions),
            chunk_size=1_000,
            max_retries=3,
            ignore_status=409,
            require_alias=self._is_live,
        )


def _index_actions(documents: Sequence[IndexDocument]) -> Iterator[dict[str, Any]]:
    for document in documents:
        body: dict[str, Any] = {"id": document.id, "hash": document.key, "terms": document.terms}
        body["family"] = document.family
        body |= {field: " ".join(words) for field, words in document.words.items()}
        body |= {f"by_{order}": key for order, key in document.orders.items()}
        yield {"_id": f"{document.id}/{document.number}", "_source": body}


def _parse_hit(hit: Any) -> Hit:
    return Hit(*(hit["fields"][name][0] for name in HIT_FIELDS))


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
def _translate_errors() -> Iterator[None]:
    """Turn the client's errors into SearchUnavailable."""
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
