"""The copies of a text that lie outside the log: in proposals, logs, quarantine and uploads."""

import shutil
from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from sqlalchemy import Connection, Row, Table, delete, select, update

from portal.registry.importing import import_jobs
from portal.registry.importing.import_jobs import ImportJob
from portal.registry.node import Node
from portal.registry.signatures.samples import workbench_folder
from portal.registry.takedown.patterns import TextPattern
from portal.store import local_tables as tables
from portal.store.chains import chain_from_data

_TEXT_COLUMNS = {
    tables.proposals: ("title", "data", "answer", "terms", "author"),
    tables.follows: ("title", "search"),
    tables.submissions: ("contacts", "requests"),
    tables.applications: ("organisation",),
    tables.events: ("detail",),
    tables.runs: ("outcome",),
    tables.takedowns: ("reason",),
    tables.amendment_decisions: ("reason", "who"),
}
# These hold the portal's own words, which must stay as they are for the row to be read.
_KEPT_KEYS = {
    "id",
    "roles",
    "record_id",
    "collection",
    "base",
    "action",
    "peer",
    "deadline",
    "status",
}


def rows_holding(connection: Connection, pattern: TextPattern) -> Iterator[tuple[Table, Row[Any]]]:
    for table, names in _TEXT_COLUMNS.items():
        for row in connection.execute(select(table)).all():
            if any(pattern.is_in(row._mapping[name]) for name in names):
                yield table, row


def scrub_rows(
    connection: Connection, pattern: TextPattern, record_ids: Collection[str] = ()
) -> None:
    """Replace the text in the node's own tables: everywhere, or in rows about these records."""
    for table, row in rows_holding(connection, pattern):
        if record_ids and row._mapping.get("record_id") not in record_ids:
            continue
        key = {column.name: row._mapping[column.name] for column in table.primary_key}
        values = {name: _scrubbed(pattern, row._mapping[name]) for name in _TEXT_COLUMNS[table]}
        connection.execute(update(table).filter_by(**key).values(values))


def _scrubbed(pattern: TextPattern, value: Any) -> Any:
    if not isinstance(value, dict):
        return pattern.removed_from(value)
    return {
        name: item if name in _KEPT_KEYS else pattern.removed_from(item)
        for name, item in value.items()
    }


def quarantined_holding(connection: Connection, pattern: TextPattern) -> Iterator[str]:
    for chain_id in connection.scalars(select(tables.quarantine.c.id)).all():
        data = connection.scalar(select(tables.quarantine.c.chain).filter_by(id=chain_id))
        parts = (
            part for version in chain_from_data(data) for part in (version.content, version.admin)
        )
        if any(pattern.is_in_bytes(part or b"") for part in parts):
            yield chain_id


def scrub_quarantine(connection: Connection, pattern: TextPattern) -> None:
    for chain_id in quarantined_holding(connection, pattern):
        connection.execute(delete(tables.quarantine).filter_by(id=chain_id))


def uploads_holding(node: Node, pattern: TextPattern) -> Iterator[ImportJob]:
    for job in import_jobs.find_jobs(node):
        if pattern.is_in(job.data) or _is_in_folder(pattern, import_jobs.job_folder(node, job.id)):
            yield job


def remove_uploads(node: Node, pattern: TextPattern, *, even_waiting: bool = True) -> None:
    """Delete the uploads and the workbench's samples that hold the text."""
    for job in list(uploads_holding(node, pattern)):
        if even_waiting or not (job.is_busy or job.awaits_confirmation):
            import_jobs.forget(node, job)
    for folder in workbench_folder(node).glob("*") if even_waiting else ():
        if _is_in_folder(pattern, folder):
            shutil.rmtree(folder, ignore_errors=True)


def _is_in_folder(pattern: TextPattern, folder: Path) -> bool:
    for path in folder.rglob("*"):
        with suppress(FileNotFoundError):
            if pattern.is_in_file(path):
                return True
    return False
