"""The records that sitemaps list."""

from portal.store.record_lists import list_by_id
from portal.store.snapshot import Snapshot


def list_records(snapshot: Snapshot, page: int, page_size: int) -> list[tuple[str, str]]:
    """Return one sitemap's records, as (id, time of the last change). Pages count from 1."""
    return list_by_id(snapshot, (page - 1) * page_size, page_size)
