"""The records that sitemaps list."""

from portal.store.record_lists import Scope, count, in_order_of_id
from portal.store.snapshot import Snapshot


def count_records(snapshot: Snapshot) -> int:
    """Return an upper bound on the records to list: deleted ones and amendments count too."""
    return count(snapshot, Scope())


def list_records(snapshot: Snapshot, page: int, page_size: int) -> list[tuple[str, str]]:
    """Return one sitemap's records, as (id, time of the last change). Pages count from 1."""
    return in_order_of_id(snapshot, (page - 1) * page_size, page_size)
