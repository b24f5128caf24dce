"""Downloading the publishers' current releases: only when asked, or on a schedule that was set."""

import json
import re
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import urljoin, urlsplit

from portal.errors import PortalError
from portal.model import dates
from portal.model.identifiers import LOC, NARA, PRONOM
from portal.model.messages import N_, Message
from portal.registry import runs
from portal.registry.events import log_event
from portal.registry.importing import ImportOptions, ImportReport, import_jobs, import_paths
from portal.registry.node import Node
from portal.registry.permissions import ADMINISTRATOR, Actor, Refused
from portal.sources.files import MAX_FILE_BYTES
from portal.store.state import read_state, write_state
from portal.sync.http_client import download

SOURCES = {
    PRONOM: N_("PRONOM"),
    LOC: N_("Library of Congress"),
    NARA: N_("US National Archives (NARA)"),
}
MAX_BYTES = 1_000_000_000
_SCHEDULE = "updates"
_RETRY = timedelta(hours=6)
_NARA_TABLE = re.compile(r"NARA_(?:File_Format_Risk|PreservationActionPlan)\w*?(\d{8})\w*\.csv")
_NO_RELEASE = N_("%(host)s did not answer with a release.")


def address_of(node: Node, publisher: str) -> str:
    return str(getattr(node.settings, f"{publisher}_url"))


def update(node: Node, publisher: str, options: ImportOptions | None = None) -> list[ImportReport]:
    """Import all of the release, or nothing."""
    node.check_writable()
    with TemporaryDirectory(dir=node.settings.home, prefix="download-") as folder:
        paths = fetch(node, publisher, Path(folder))
        return import_paths(node, paths, replace(options or ImportOptions(), publisher=publisher))


def fetch(node: Node, publisher: str, folder: Path) -> list[Path]:
    """An address gives a zip or, as GitHub's list of tags does, the addresses of several."""
    url = address_of(node, publisher)
    path = _saved(url, folder, Path(urlsplit(url).path).stem or publisher)
    try:
        if not zipfile.is_zipfile(path):
            number, newest = max(_tags(path))
            path = _saved(urljoin(url, newest), folder, f"{publisher}-V{number}")
        with zipfile.ZipFile(path) as archive:
            return list(_nara_tables(archive, folder)) if publisher == NARA else [path]
    except (ValueError, TypeError, LookupError, RecursionError, zipfile.BadZipFile):
        raise Refused(_NO_RELEASE, host=urlsplit(url).hostname) from None


def _saved(url: str, folder: Path, name: str) -> Path:
    path = folder / f"{re.sub(r'[^A-Za-z0-9_-]', '_', name)[:60]}.zip"
    with path.open("wb") as file:
        download(url, file, MAX_BYTES)
    return path


def _tags(path: Path) -> Iterator[tuple[int, str]]:
    with path.open("rb") as file:
        for tag in json.loads(file.read(MAX_FILE_BYTES)):
            if found := re.fullmatch(r"[Vv](\d{1,4})", tag["name"]):
                yield int(found[1]), tag["zipball_url"]


def _nara_tables(archive: zipfile.ZipFile, folder: Path) -> Iterator[Path]:
    """NARA's archive also holds other tables, and may hold earlier releases."""
    named = ((_NARA_TABLE.fullmatch(one.rpartition("/")[2]), one) for one in archive.namelist())
    tables = {found[0]: (found[1], member) for found, member in named if found}
    newest = max(date for date, _ in tables.values())
    for name, (date, member) in tables.items():
        if date == newest:
            with archive.open(member) as table:
                (folder / name).write_bytes(table.read(MAX_FILE_BYTES + 1))
            yield folder / name


def schedule(node: Node) -> dict[str, dict[str, str | int]]:
    """For each publisher that has one, the `days` between updates and when the next is `due`."""
    with node.store.local() as connection:
        return read_state(connection, _SCHEDULE) or {}


def set_schedule(node: Node, actor: Actor, days: dict[str, int]) -> None:
    """0 days is never. A new or changed schedule starts at once."""
    actor.require(ADMINISTRATOR)
    held = schedule(node)
    kept = {
        name: held[name] if held.get(name, {}).get("days") == n else {"days": n, "due": dates.now()}
        for name, n in days.items()
        if n
    }
    with node.store.local() as connection:
        write_state(connection, _SCHEDULE, kept)
        log_event(connection, "policy", actor.name, f"updates={days}")


def update_due(node: Node) -> None:
    for job in import_jobs.find_jobs(node, status=import_jobs.FETCHING):
        import_jobs.supply(node, job, partial(fetch, node))
    for publisher, planned in schedule(node).items():
        if str(planned["due"]) <= dates.now():
            _postpone(node, publisher, _RETRY)
            if _update_and_note(node, publisher):
                _postpone(node, publisher, timedelta(days=int(planned["days"])))


def _postpone(node: Node, publisher: str, span: timedelta) -> None:
    with node.store.local() as connection:
        if publisher in (held := read_state(connection, _SCHEDULE) or {}):
            held[publisher]["due"] = dates.after(span)
            write_state(connection, _SCHEDULE, held)


def _update_and_note(node: Node, publisher: str) -> bool:
    try:
        outcomes = [one for report in update(node, publisher) for one in report.outcomes]
    except PortalError as error:
        said = getattr(error, "message", None) or Message("%(cause)s", {"cause": str(error)})
        runs.note_run(node, runs.UPDATE, publisher, [said], went_well=False)
        return False
    new = sum(one.is_new for one in outcomes)
    counts = {"new": new, "changed": len(outcomes) - new}
    said = Message(N_("New records: %(new)s. Changed: %(changed)s."), counts)
    runs.note_run(node, runs.UPDATE, publisher, [said], went_well=True)
    return True
