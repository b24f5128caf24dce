"""The Elasticsearch back end. All use goes through an alias, so that indexes can be swapped."""

import re
import secrets
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

from elasticsearch import ApiError, Elasticsearch, NotFoundError, TransportError
from elasticsearch.serializer import JsonSerializer
from pydantic_core import from_json, to_json

from portal.search.backend import (
    LAYOUT,
    Hit,
    HitPage,
    IndexWriter,
    Search,
    SearchUnavailable,
    TooComplex,
)
from portal.search.backends.elastic_index import MAPPINGS, SETTINGS, STATE, ElasticWriter, read_hit
from portal.search.backends.elastic_queries import figures_request, hits_request, read_figures
from portal.settings import Settings
from portal.store.snapshot import Cursor

WINDOW = 10_000
"""The number of hits that Elasticsearch lets a search reach by offset."""

_SCAN_PAGE = 2_000
_READ_PARTS = ("hits.total.value", "hits.hits.fields", "aggregations", "error", "status")
_FILTER = ",".join(f"responses.{part}" for part in _READ_PARTS)
_COMPLEX_WILDCARD = re.compile("too_complex_to_determinize|automaton is too large|too complex")
_TOO_MANY_PARTS = re.compile("too_many_(nested_)?clauses|max_nested_depth")
# The broadest searches are also the commonest, and a search's first four pages ask the same.
# Elasticsearch drops what it has cached whenever the index changes.
_SEARCH_OPTIONS = b'{"request_cache":true,"allow_partial_search_results":false}'
_HEADERS = {"accept": "application/json", "content-type": "application/x-ndjson"}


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
            state = self._client.get(index=self._alias, id=STATE)["_source"][STATE]
            if state["layout"] == LAYOUT:
                return Cursor(state["epoch"], state["position"])
        return None

    def check(self) -> None:
        """Ask for every shard. Elasticsearch checks its own files, and fails a damaged one."""
        with _translate_errors(), suppress(NotFoundError):
            self._client.search(index=self._alias, size=0, allow_partial_search_results=False)

    @contextmanager
    def update(self) -> Iterator[IndexWriter]:
        with _translate_errors(), ElasticWriter(self._client, self._alias, is_live=True) as writer:
            yield writer

    @contextmanager
    def rebuild(self) -> Iterator[IndexWriter]:
        indices = self._client.indices
        name = f"{self._alias}--{secrets.token_hex(6)}"
        with _translate_errors():
            indices.create(index=name, mappings=MAPPINGS, settings=SETTINGS)
            try:
                with ElasticWriter(self._client, name, is_live=False) as writer:
                    yield writer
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
            except (ApiError, _PartFailed):
                # The alias may have moved to a new index during this request.
                return self._search(search)

    def _search(self, search: Search) -> HitPage:
        """Ask for the figures and the hits in one request, but as two searches.

        Apart, the first scores nothing, and the second skips the hits that cannot rank high enough.
        """
        is_deep = search.offset + search.limit > WINDOW
        requests = [figures_request(search)]
        if search.limit and not is_deep:
            requests.append(hits_request(search) | {"from": search.offset, "size": search.limit})
        figures, *pages = self._search_together(requests)

        page = read_figures(figures, search)
        if page is None:
            return self._search(replace(search, facets=(), counted=search.facets + search.counted))
        hits = pages[0].get("hits", {}).get("hits", ()) if pages else ()
        if is_deep and search.offset < page.total:
            hits = self._deep_page(search)
        return replace(page, hits=list(map(read_hit, hits)))

    def _search_together(self, requests: Sequence[object]) -> list[Any]:
        lines = [line for request in requests for line in (_SEARCH_OPTIONS, to_json(request))]
        response = self._client.perform_request(
            "POST",
            f"/{self._alias}/_msearch",
            params={"filter_path": _FILTER},
            headers=_HEADERS,
            body=b"\n".join([*lines, b""]),
        )
        answers: list[Any] = response["responses"]
        for answer in answers:
            if "error" in answer:
                raise _PartFailed(answer)
        return answers

    def _deep_page(self, search: Search) -> list[Any]:
        """Fetch a page that lies beyond WINDOW, by skipping to it one window at a time."""
        request = hits_request(search)
        left_to_skip = search.offset
        while left_to_skip:
            step = min(left_to_skip, WINDOW)
            skipped = self._fetch_hits(request | {"docvalue_fields": [], "size": step})
            if not skipped:
                return []
            request["search_after"] = skipped[-1]["sort"]
            left_to_skip -= step
        return self._fetch_hits(request | {"size": search.limit})

    def _fetch_hits(self, request: dict[str, Any]) -> list[Any]:
        response = self._client.search(
            index=self._alias, body=request, allow_partial_search_results=False
        )
        return list(response["hits"]["hits"])

    def scan(self, search: Search) -> Iterator[Hit]:
        with _translate_errors():
            point_in_time = self._client.open_point_in_time(index=self._alias, keep_alive="10m")[
                "id"
            ]
            try:
                request = hits_request(search) | {"size": _SCAN_PAGE}
                while True:
                    request["pit"] = {"id": point_in_time, "keep_alive": "10m"}
                    response = self._client.search(body=request, allow_partial_search_results=False)
                    point_in_time = response["pit_id"]
                    hits = response["hits"]["hits"]
                    yield from map(read_hit, hits)
                    if len(hits) < _SCAN_PAGE:
                        return
                    request["search_after"] = hits[-1]["sort"]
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


class _PartFailed(Exception):
    """One of the searches in a request failed, though the request did not."""

    def __init__(self, answer: Mapping[str, Any]) -> None:
        self.status_code = answer["status"]
        self.message = answer["error"]["type"]
        self.body = answer


class _Json(JsonSerializer):
    """Reads answers several times as fast as the standard library."""

    def json_loads(self, data: bytes) -> Any:
        return from_json(data)


def _connect(settings: Settings) -> Elasticsearch:
    options: dict[str, Any] = {"request_timeout": 10, "max_retries": 1}
    options["serializer"] = _Json()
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
    except (ApiError, _PartFailed) as error:
        causes = str(error.body)
        if _COMPLEX_WILDCARD.search(causes):
            raise TooComplex(is_wildcard=True) from error
        if _TOO_MANY_PARTS.search(causes):
            raise TooComplex(is_wildcard=False) from error
        raise SearchUnavailable(
            f"Elasticsearch answered {error.status_code} {error.message}"
        ) from error
