"""Updating from the publishers: only when asked, or on a schedule that was set."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import timedelta
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple
from urllib.parse import urlsplit

from portal.errors import PortalError
from portal.model import dates
from portal.model.crosswalk.registries import BY_NAME, namespace_of_source
from portal.model.identifiers import LOC, NARA, PRONOM
from portal.model.messages import N_, Message
from portal.registry import runs
from portal.registry.events import log_event
from portal.registry.importing import ImportOptions, ImportReport, import_jobs, import_paths
from portal.registry.importing.options import Progress, no_progress
from portal.registry.importing.releases import is_ours_to_import
from portal.registry.node import Node
from portal.registry.permissions import ADMINISTRATOR, Actor, Refused
from portal.store.snapshot import Snapshot
from portal.store.state import read_state, write_state
from portal.sync.registries.downloads import download_registry
from portal.sync.release_downloads import download_release

SOURCES = {
    PRONOM: N_("PRONOM"),
    LOC: N_("Library of Congress"),
    NARA: N_("US National Archives (NARA)"),
}
"""The labels of the publishers that an update takes when it names none."""
ALL_SOURCES = SOURCES | {name: registry.title for name, registry in BY_NAME.items()}
_NO_ADDRESS = N_("The setting %(name)s is empty.")
_SCHEDULE_KEY = "updates"
_REQUESTS_KEY = "requested_updates"
_RETRY_AFTER = timedelta(hours=6)
_DAYS_IN_A_WEEK = 7


class UpdateStatus(NamedTuple):
    """What an administrator should know of the updates. Publishers are given by their labels.

    `offered_hosts` would be contacted by a first update, and is empty once none is on offer.
    `waiting` are being fetched, or are next. `failures` says why each last update failed.
    """

    offered_hosts: list[str]
    waiting: list[str]
    failures: dict[str, Message]


def release_url(node: Node, publisher: str) -> str:
    """Return the URL, from the settings, at which a publisher's release is downloaded."""
    return str(getattr(node.settings, f"{publisher}_url"))


def update(node: Node, publisher: str, options: ImportOptions | None = None) -> list[ImportReport]:
    """Download a publisher's current release, and import all of it or nothing."""
    node.check_writable()
    options = replace(options or ImportOptions(), publisher=namespace_of_source(publisher))
    with TemporaryDirectory(dir=node.settings.home, prefix="download-") as folder:
        paths = _download(node, publisher, Path(folder), options.progress)
        reports = import_paths(node, paths, options)
    if not options.dry_run:
        import_jobs.record_update(node, publisher, reports)
    return reports


def _download(
    node: Node, publisher: str, folder: Path, progress: Progress = no_progress
) -> list[Path]:
    if not release_url(node, publisher):
        raise Refused(_NO_ADDRESS, name=f"{publisher}_url")
    if publisher in BY_NAME:
        return [download_registry(node.settings, BY_NAME[publisher], folder, progress)]
    return download_release(release_url(node, publisher), publisher, folder)


def update_status(node: Node, snapshot: Snapshot) -> UpdateStatus:
    """Return how the updates stand. A first one is on offer until one succeeds or is scheduled."""
    publishers = _own_publishers(node, snapshot, SOURCES)
    requested = _requested_publishers(node)
    update_runs = runs.recent_runs(node, len(ALL_SOURCES) * runs.RUNS_KEPT, kind=runs.UPDATE)

    last_runs = {run.peer: run for run in reversed(update_runs)}
    failures = {}
    for name in _own_publishers(node, snapshot, ALL_SOURCES):
        if name in last_runs and not last_runs[name].succeeded and name not in requested:
            failures[ALL_SOURCES[name]] = last_runs[name].messages[0]

    hosts = []
    kept_current = {*schedule(node), *(run.peer for run in update_runs if run.succeeded)}
    if not requested and kept_current.isdisjoint(SOURCES):
        hosts = [urlsplit(release_url(node, name)).hostname or "" for name in publishers]
    waiting = [SOURCES[name] for name in publishers if name in requested]
    return UpdateStatus(list(dict.fromkeys(hosts)), waiting, failures)


def _own_publishers(node: Node, snapshot: Snapshot, names: Iterable[str]) -> list[str]:
    """Keep the publishers that have an address, and whose records do not come from a peer."""
    if node.is_mirror:
        return []
    return [
        name
        for name in names
        if release_url(node, name) and is_ours_to_import(snapshot, namespace_of_source(name))
    ]


def request_updates(node: Node, actor: Actor, *, weekly: bool) -> None:
    """Have the scheduler update from the usual publishers now and, if `weekly`, each week after."""
    actor.require(ADMINISTRATOR)
    node.check_writable()
    with node.store.reading() as snapshot:
        publishers = _own_publishers(node, snapshot, SOURCES)
    if weekly:
        scheduled = {name: int(timing["days"]) for name, timing in schedule(node).items()}
        set_schedule(node, actor, scheduled | dict.fromkeys(publishers, _DAYS_IN_A_WEEK))
    with node.store.local() as connection:
        write_state(connection, _REQUESTS_KEY, publishers)


def _requested_publishers(node: Node) -> list[str]:
    with node.store.local() as connection:
        return read_state(connection, _REQUESTS_KEY) or []


def _forget_request(node: Node, publisher: str) -> None:
    with node.store.local() as connection:
        publishers = read_state(connection, _REQUESTS_KEY) or []
        if publisher in publishers:
            publishers.remove(publisher)
            write_state(connection, _REQUESTS_KEY, publishers)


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
    """Download the releases that import jobs wait for, and run the updates requested or due."""
    for job in import_jobs.find_jobs(node, status=import_jobs.FETCHING):
        import_jobs.run_download(node, job, partial(_download, node))

    timings = schedule(node)
    due = [name for name, timing in timings.items() if str(timing["due"]) <= dates.now()]
    for publisher in dict.fromkeys([*_requested_publishers(node), *due]):
        _postpone(node, publisher, _RETRY_AFTER)  # this stands if the update fails
        try:
            if _run_update(node, publisher):
                _postpone(node, publisher)
        finally:
            _forget_request(node, publisher)


def _postpone(node: Node, publisher: str, delay: timedelta | None = None) -> None:
    """Move a publisher's scheduled update, if it has one. The default delay is its interval."""
    with node.store.local() as connection:
        stored_schedule = read_state(connection, _SCHEDULE_KEY) or {}
        if timing := stored_schedule.get(publisher):
            timing["due"] = dates.after(delay or timedelta(days=timing["days"]))
            write_state(connection, _SCHEDULE_KEY, stored_schedule)


def _run_update(node: Node, publisher: str) -> bool:
    """Update from a publisher, log a failure as a run, and return whether it succeeded."""
    try:
        update(node, publisher)
    except PortalError as error:
        message = getattr(error, "message", None) or Message("%(cause)s", {"cause": str(error)})
        runs.record_run(node, runs.UPDATE, publisher, [message], succeeded=False)
        if (wait := timedelta(seconds=getattr(error, "retry_after", 0))) > _RETRY_AFTER:
            _postpone(node, publisher, wait)
        return False
    except Exception:
        runs.record_run(node, runs.UPDATE, publisher, [import_jobs.INTERNAL_ERROR], succeeded=False)
        raise
    return True
