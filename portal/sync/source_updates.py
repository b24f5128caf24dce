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
_SCHEDULE_KEY = "updates"
_RETRY_AFTER = timedelta(hours=6)
_NARA_TABLE = re.compile(
    r"NARA_(?:File_Format_Risk|PreservationActionPlan)\w*?(?P<date>\d{8})\w*\.csv"
)
_NO_RELEASE = N_("%(host)s did not answer with a release.")


def release_url(node: Node, publisher: str) -> str:
    """Return the URL, from the settings, at which a publisher's release is downloaded."""
    return str(getattr(node.settings, f"{publisher}_url"))


def update(node: Node, publisher: str, options: ImportOptions | None = None) -> list[ImportReport]:
    """Download a publisher's current release, and import all of it or nothing."""
    node.check_writable()
    with TemporaryDirectory(dir=node.settings.home, prefix="download-") as folder:
        paths = download_release(node, publisher, Path(folder))
        return import_paths(node, paths, replace(options or ImportOptions(), publisher=publisher))


def download_release(node: Node, publisher: str, folder: Path) -> list[Path]:
    """Download a publisher's current release into a folder, and return the files to import.

    The publisher's URL gives a zip or, as GitHub's list of tags does, the URLs of several.
    """
    url = release_url(node, publisher)
    path = _download_zip(url, folder, Path(urlsplit(url).path).stem or publisher)
    try:
        if not zipfile.is_zipfile(path):
            number, newest_url = max(_read_tags(path))
            path = _download_zip(urljoin(url, newest_url), folder, f"{publisher}-V{number}")
        with zipfile.ZipFile(path) as archive:
            if publisher == NARA:
                return list(_extract_nara_tables(archive, folder))
            return [path]
    except (ValueError, TypeError, LookupError, RecursionError, zipfile.BadZipFile):
        raise Refused(_NO_RELEASE, host=urlsplit(url).hostname) from None


def _download_zip(url: str, folder: Path, name: str) -> Path:
    safe_name = re.sub(r"[^A-Za-z0-9_-]", "_", name)[:60]
    path = folder / f"{safe_name}.zip"
    with path.open("wb") as file:
        download(url, file, MAX_BYTES)
    return path


def _read_tags(path: Path) -> Iterator[tuple[int, str]]:
    """Yield the number and the URL of each release in a list of tags from GitHub."""
    with path.open("rb") as file:
        for tag in json.loads(file.read(MAX_FILE_BYTES)):
            if match := re.fullmatch(r"[Vv](\d{1,4})", tag["name"]):
                yield int(match[1]), tag["zipball_url"]


def _extract_nara_tables(archive: zipfile.ZipFile, folder: Path) -> Iterator[Path]:
    """Extract the newest release. NARA's zip also has other tables, and may have older releases."""
    tables = {}
    for member in archive.namelist():
        file_name = member.rpartition("/")[2]
        if match := _NARA_TABLE.fullmatch(file_name):
            tables[file_name] = (match["date"], member)

    newest_date = max(date for date, _ in tables.values())
    for file_name, (date, member) in tables.items():
        if date == newest_date:
            path = folder / file_name
            with archive.open(member) as table:
                path.write_bytes(table.read(MAX_FILE_BYTES + 1))
            yield path


def schedule(node: Node) -> dict[str, dict[str, str | int]]:
    """Return, by publisher, the `days` between scheduled updates and when the next is `due`."""
    with node.store.local() as connection:
        return read_state(connection, _SCHEDULE_KEY) or {}


def set_schedule(node: Node, actor: Actor, days_by_publisher: dict[str, int]) -> None:
    """Set the days between updates, where 0 is never. A new or changed schedule starts at once."""
    actor.require(ADMINISTRATOR)
    old_schedule = schedule(node)
    new_schedule = {}
    for publisher, days in days_by_publisher.items():
        if not days:
            continue
        if old_schedule.get(publisher, {}).get("days") == days:
            new_schedule[publisher] = old_schedule[publisher]
        else:
            new_schedule[publisher] = {"days": days, "due": dates.now()}

    with node.store.local() as connection:
        write_state(connection, _SCHEDULE_KEY, new_schedule)
        log_event(connection, "policy", actor.name, f"updates={days_by_publisher}")


def update_due(node: Node) -> None:
    """Download the releases that import jobs wait for, and run the scheduled updates now due."""
    for job in import_jobs.find_jobs(node, status=import_jobs.FETCHING):
        import_jobs.run_download(node, job, partial(download_release, node))

    for publisher, timing in schedule(node).items():
        if str(timing["due"]) <= dates.now():
            _postpone(node, publisher, _RETRY_AFTER)  # this stands if the update fails
            if _run_scheduled_update(node, publisher):
                _postpone(node, publisher, timedelta(days=int(timing["days"])))


def _postpone(node: Node, publisher: str, delay: timedelta) -> None:
    with node.store.local() as connection:
        stored_schedule = read_state(connection, _SCHEDULE_KEY) or {}
        if publisher in stored_schedule:
            stored_schedule[publisher]["due"] = dates.after(delay)
            write_state(connection, _SCHEDULE_KEY, stored_schedule)


def _run_scheduled_update(node: Node, publisher: str) -> bool:
    """Update from a publisher, log the run, and return whether it succeeded."""
    try:
        reports = update(node, publisher)
    except PortalError as error:
        message = getattr(error, "message", None) or Message("%(cause)s", {"cause": str(error)})
        runs.record_run(node, runs.UPDATE, publisher, [message], succeeded=False)
        return False

    outcomes = [outcome for report in reports for outcome in report.outcomes]
    new_count = sum(outcome.is_new for outcome in outcomes)
    counts = {"new": new_count, "changed": len(outcomes) - new_count}
    message = Message(N_("New records: %(new)s. Changed: %(changed)s."), counts)
    runs.record_run(node, runs.UPDATE, publisher, [message], succeeded=True)
    return True
