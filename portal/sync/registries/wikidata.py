"""Saving the answers to all the queries, in pages that shrink when the service runs out of time."""

import time
import zipfile
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

from portal.model.messages import N_
from portal.registry.importing.options import Progress
from portal.settings import Settings
from portal.sources.registries.wikidata_items import item_in
from portal.sync.http_client import Unreachable, session
from portal.sync.registries import wikidata_queries as queries
from portal.sync.registries.wikidata_service import (
    NO_RESULTS,
    QueryService,
    Results,
    TimedOut,
    user_agent,
)

ITEMS_LISTED = 10_000
ITEMS_DESCRIBED = 500
MAX_ITEMS = 200_000
MAX_TIME_OUTS = 8
PAUSE_SECONDS = 1.0
_SMALLEST_PAGE = 10
_PAGES_BEFORE_GROWING = 10
_TIMES_OUT = N_("%(host)s ran out of time or failed on %(count)s queries in a row.")
_TOO_MANY = N_("%(host)s lists more than %(limit)s items.")
_NO_FORMATS = N_("%(host)s lists no formats.")


def download_wikidata(settings: Settings, folder: Path, progress: Progress) -> Path:
    """Save every page of results in one zip, or raise Unreachable if any cannot be had."""
    path = folder / "wikidata.zip"
    with (
        session(settings.wikidata_url) as http,
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        service = QueryService(http, settings.wikidata_url, user_agent(settings))
        formats = _list_items(service, queries.FORMATS)
        if not formats:
            raise Unreachable(_NO_FORMATS, "url", host=service.host)
        programs = sorted(set(_list_items(service, queries.PROGRAMS)).difference(formats))

        for name, item_ids in (("formats", formats), ("programs", programs)):
            for done, body in _describe(service, item_ids, are_formats=name == "formats"):
                archive.writestr(f"{name}-{done:06}.json", body)
                progress(f"Fetching Wikidata’s {name}", done, len(item_ids))
    return path


class _Pager:
    """Asks for pages. Their size halves after a time-out, and grows back while all goes well."""

    def __init__(self, service: QueryService, size: int) -> None:
        self._service = service
        self._size = self._largest = size
        self._good_pages = 0

    def ask(self, query_of_size: Callable[[int], str]) -> tuple[Results, int]:
        """Return a page, and the size that was asked for."""
        if self._good_pages == _PAGES_BEFORE_GROWING:
            self._resize(self._size * 2)
        for failures in range(MAX_TIME_OUTS):
            time.sleep(failures * PAUSE_SECONDS)
            try:
                results = self._service.ask(query_of_size(self._size))
            except TimedOut:
                self._resize(self._size // 2)
            else:
                self._good_pages += 1
                return results, self._size
        raise Unreachable(_TIMES_OUT, "url", host=self._service.host, count=MAX_TIME_OUTS)

    def _resize(self, size: int) -> None:
        self._size = min(max(size, _SMALLEST_PAGE), self._largest)
        self._good_pages = 0


def _list_items(service: QueryService, pattern: str) -> list[str]:
    """List items until a page is empty, since a service may give fewer rows than were asked for."""
    pager = _Pager(service, ITEMS_LISTED)
    item_ids: list[str] = []
    while len(item_ids) <= MAX_ITEMS:
        last = item_ids[-1] if item_ids else ""
        results, _ = pager.ask(partial(queries.list_query, pattern, last))
        page = sorted(set(filter(None, map(item_in, results.uris))))
        if not page:
            return item_ids
        if page[0] <= last:
            raise Unreachable(NO_RESULTS, "url", host=service.host)
        item_ids += page
    raise Unreachable(_TOO_MANY, "url", host=service.host, limit=MAX_ITEMS)


def _describe(
    service: QueryService, item_ids: Sequence[str], *, are_formats: bool
) -> Iterator[tuple[int, bytes]]:
    """Yield each page of the items' facts, after the number of items that are then done."""
    pager = _Pager(service, ITEMS_DESCRIBED)
    done = 0

    def query_of_size(size: int) -> str:
        return queries.facts_query(item_ids[done : done + size], are_formats=are_formats)

    while done < len(item_ids):
        results, size = pager.ask(query_of_size)
        done = min(done + size, len(item_ids))
        if results.uris:  # else its items were deleted after they were listed
            yield done, results.body
