"""The import wizard's background work: check an upload, then import it if that is confirmed."""

import json
import secrets
import shutil
from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict, dataclass, fields, replace
from datetime import timedelta
from pathlib import Path
from typing import IO, Any

from sqlalchemy import delete, insert, select, update

from portal.errors import PortalError
from portal.model import dates
from portal.model.crosswalk.registries import namespace_of_source
from portal.model.messages import N_, Message
from portal.registry import runs
from portal.registry.importing.authority import NeedsAdministrator
from portal.registry.importing.ingest import import_paths
from portal.registry.importing.options import ImportOptions, ImportReport
from portal.registry.node import Node
from portal.registry.permissions import ADMINISTRATOR, OPERATOR, Actor, Forbidden, Refused
from portal.registry.policy import read_policy
from portal.registry.signatures.captures import UnconfirmedCapture
from portal.store.keys import write_private
from portal.store.local_tables import jobs

KEPT_FOR = timedelta(days=14)

# The kinds of job. A check is a dry run, which becomes an import when it is confirmed.
CHECK = "check"
IMPORT = "import"

# The statuses of a job.
FETCHING = "fetching"
QUEUED = "queued"
RUNNING = "running"
FINISHED = "finished"
FAILED = "failed"
DECLINED = "declined"

_OUTCOME_FILE = "outcome.json"
INTERNAL_ERROR = Message(N_("The fault is ours, and it has been logged."))


@dataclass(frozen=True)
class ImportJob:
    """A check or an import of some files, which runs in the background.

    `data` has the files' `names`, the `actor`, and the options of the import.
    """

    id: str
    kind: str
    status: str
    account: str
    data: Mapping[str, Any]
    time: str

    @property
    def is_busy(self) -> bool:
        return self.status in (FETCHING, QUEUED, RUNNING)

    @property
    def awaits_confirmation(self) -> bool:
        return self.kind == CHECK and self.status == FINISHED

    @property
    def awaits_administrator(self) -> bool:
        return bool(self.data.get("awaits_administrator"))

    @property
    def is_for_publisher(self) -> bool:
        return self.awaits_administrator or bool(self.data.get("as_publisher"))


def upload(
    node: Node,
    actor: Actor,
    files: Iterable[tuple[str, IO[bytes]]],
    options: Mapping[str, Any],
    *,
    at_once: bool = False,
) -> ImportJob:
    """Save uploaded files, and queue a job that checks them.

    The job may be asked to import them at once instead. It does so unless the policy asks for a
    second editor.
    """
    node.check_writable()
    if options.get("as_publisher") and ADMINISTRATOR not in actor.roles:
        raise NeedsAdministrator
    job_id = secrets.token_hex(12)
    names = []
    for index, (original_name, stream) in enumerate(files):
        name = _safe_file_name(original_name)
        names.append(name)
        path = job_folder(node, job_id) / str(index) / name
        path.parent.mkdir(mode=0o700, parents=True)
        with path.open("wb") as file:
            shutil.copyfileobj(stream, file)
    if not names:
        raise Refused(N_("Choose a file."), "files")

    data = {"names": names, "actor": actor.as_data(), **options}
    kind = IMPORT if at_once and not is_held(node) else CHECK
    return _insert(node, ImportJob(job_id, kind, QUEUED, actor.id, data, dates.now()))


def queue_download(node: Node, actor: Actor, publisher: str) -> ImportJob:
    """Create a job that fetches a publisher's release and checks it.

    The job acts as the operator, so that the versions name the publisher as their author.
    """
    actor.require(ADMINISTRATOR)
    node.check_writable()
    data = {"names": [publisher], "actor": OPERATOR.as_data(), "publisher": publisher}
    job = ImportJob(secrets.token_hex(12), CHECK, FETCHING, actor.id, data, dates.now())
    return _insert(node, job)


def run_download(node: Node, job: ImportJob, fetch: Callable[[str, Path], list[Path]]) -> None:
    """Fetch the files of a job that waits for a release, and queue the job.

    `fetch` saves a publisher's files in a folder, and returns their paths.
    """
    folder = job_folder(node, job.id)
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    status = FAILED
    data = job.data
    try:
        paths = fetch(job.data["publisher"], folder)
        for index, path in enumerate(paths):
            (folder / str(index)).mkdir(exist_ok=True)
            path.replace(folder / str(index) / path.name)
        data = {**data, "names": [path.name for path in paths]}
        status = QUEUED
    except Refused as error:
        write_private(folder / _OUTCOME_FILE, json.dumps({"failure": error.message.as_data()}))
    finally:
        with node.store.local() as connection:
            connection.execute(update(jobs).filter_by(id=job.id).values(status=status, data=data))


def record_update(node: Node, publisher: str, reports: Iterable[ImportReport]) -> None:
    """Log a publisher's release that has been fetched and imported as a run."""
    outcomes = [outcome for report in reports for outcome in report.outcomes]
    new_count = sum(outcome.is_new for outcome in outcomes)
    withdrawn_count = sum(outcome.is_withdrawn for outcome in outcomes)
    counts = {"new": new_count, "changed": len(outcomes) - new_count - withdrawn_count}
    messages = [Message(N_("New records: %(new)s. Changed: %(changed)s."), counts)]
    if withdrawn_count:
        messages.append(Message(N_("Withdrawn: %(count)s."), {"count": withdrawn_count}))
    runs.record_run(node, runs.UPDATE, publisher, messages, succeeded=True)


def find_jobs(node: Node, **filters: str) -> list[ImportJob]:
    """Return the jobs whose columns have these values, oldest first."""
    with node.store.local() as connection:
        rows = connection.execute(select(jobs).filter_by(**filters).order_by(jobs.c.time))
        return [ImportJob(**row._mapping) for row in rows]


def recheck(node: Node, job: ImportJob, actor: Actor, **options: Any) -> None:
    """Change an option, such as the transcript, and check the upload again."""
    if job.account != actor.id:
        raise Forbidden
    move_on(node, job, CHECK, options)


def attach(
    node: Node, job: ImportJob, actor: Actor, files: Iterable[tuple[str, IO[bytes]]]
) -> list[Any]:
    """Store files for a job's transcript, and return all of its attachments.

    They are stored as soon as they come, since a form that is shown again cannot keep its files.
    """
    if job.account != actor.id or not job.awaits_confirmation:
        raise Forbidden

    by_name = {attachment["name"]: attachment for attachment in job.data.get("attachments", ())}
    for original_name, stream in files:
        name = _safe_file_name(original_name)
        sha256, _ = node.files.add(stream)
        by_name[name] = {"name": name, "sha256": sha256}
    attachments = list(by_name.values())

    data = {**job.data, "attachments": attachments}
    with node.store.local() as connection:
        connection.execute(update(jobs).filter_by(id=job.id).values(data=data))
    return attachments


def job_result(node: Node, job: ImportJob) -> dict[str, Any]:
    """Return how a job stands: `done` and `total` while it runs, then `reports` or a `failure`.

    These are in a file because the import's own transaction keeps SQLite's other writers waiting.
    """
    try:
        data: dict[str, Any] = json.loads((job_folder(node, job.id) / _OUTCOME_FILE).read_bytes())
    except FileNotFoundError:
        return {}
    return data


def run_queued(node: Node) -> None:
    """Run each queued job that no other process has started."""
    for job in find_jobs(node, status=QUEUED):
        if _change_status(node, job, QUEUED, RUNNING):
            status = FAILED
            try:
                status = _run(node, job)
            finally:
                _change_status(node, job, RUNNING, status)


def requeue_interrupted(node: Node) -> None:
    """Queue the jobs whose process died. An import is one transaction, so it can run again."""
    for job in find_jobs(node, status=RUNNING):
        _change_status(node, job, RUNNING, QUEUED)


def forget_old(node: Node) -> None:
    """Delete the jobs that have ended and are older than KEPT_FOR, with their files."""
    for job in find_jobs(node):
        if job.time < dates.after(-KEPT_FOR) and not job.is_busy:
            forget(node, job)


def forget(node: Node, job: ImportJob) -> None:
    shutil.rmtree(job_folder(node, job.id), ignore_errors=True)
    with node.store.local() as connection:
        connection.execute(delete(jobs).filter_by(id=job.id))


def is_held(node: Node) -> bool:
    """Tell whether every upload waits for a second editor."""
    with node.store.local() as connection:
        return read_policy(connection).holds_changes


def _insert(node: Node, job: ImportJob) -> ImportJob:
    with node.store.local() as connection:
        connection.execute(insert(jobs), asdict(job))
    return job


def move_on(
    node: Node, job: ImportJob, kind: str, options: Mapping[str, Any], status: str = QUEUED
) -> None:
    """Give a finished check its next step, or refuse if someone else has already done so."""
    statement = (
        update(jobs)
        .filter_by(id=job.id, kind=CHECK, status=FINISHED)
        .values(kind=kind, status=status, data={**job.data, **options})
    )
    with node.store.local() as connection:
        if not connection.execute(statement).rowcount:
            raise Refused(N_("This has already been decided."))


def _change_status(node: Node, job: ImportJob, old: str, new: str) -> bool:
    """Give a job the `new` status if it still has the `old`, and return whether it had."""
    statement = update(jobs).filter_by(id=job.id, status=old).values(status=new)
    with node.store.local() as connection:
        return bool(connection.execute(statement).rowcount)


def _run(node: Node, job: ImportJob) -> str:
    """Run a job, write its outcome, and return its new status."""
    folder = job_folder(node, job.id)
    paths = [folder / str(index) / name for index, name in enumerate(job.data["names"])]

    def write_outcome(**values: object) -> None:
        text = json.dumps(values, default=str, ensure_ascii=False)
        for path in paths:  # people know their file by its name, not by where it is kept
            escaped_path = json.dumps(str(path), ensure_ascii=False)[1:-1]
            text = text.replace(escaped_path, path.name)
        write_private(folder / _OUTCOME_FILE, text)

    options = ImportOptions(
        collection=job.data.get("collection") or None,
        dry_run=job.kind == CHECK,
        allow_older=job.data.get("allow_older", False),
        progress=lambda _stage, done, total: write_outcome(done=done, total=total),
        take_duplicates=job.data.get("take_duplicates", False),
        actor=Actor.from_data(job.data["actor"]),
        vetting=job.data.get("vetting"),
        publisher=namespace_of_source(job.data.get("publisher", "")),
        as_publisher=job.data.get("as_publisher", False),
        confirmed_by=Actor.from_data(confirmer)
        if (confirmer := job.data.get("confirmed_by"))
        else None,
        confirms_captures=job.data.get("confirms_captures", False),
    )
    try:
        job, reports = _import_or_check(node, job, paths, options)
        write_outcome(reports=[_report_as_data(report) for report in reports])
    except Exception as error:
        write_outcome(failure=getattr(error, "message", INTERNAL_ERROR).as_data())
        if isinstance(error, PortalError) and hasattr(error, "message"):
            return FAILED
        raise

    if job.kind == IMPORT:
        for path in paths:
            path.unlink()
        if options.publisher:
            record_update(node, job.data["publisher"], reports)
    return FINISHED


def _import_or_check(
    node: Node, job: ImportJob, paths: list[Path], options: ImportOptions
) -> tuple[ImportJob, list[ImportReport]]:
    """Do what the job asks. If that needs someone's word, make it a check that waits for them."""
    try:
        return job, import_paths(node, paths, options)
    except NeedsAdministrator:
        job = replace(job, data={**job.data, "awaits_administrator": True})
        options = replace(options, actor=OPERATOR)
    except UnconfirmedCapture:
        pass

    job = replace(job, kind=CHECK)
    with node.store.local() as connection:
        connection.execute(update(jobs).filter_by(id=job.id).values(kind=CHECK, data=job.data))
    return job, import_paths(node, paths, replace(options, dry_run=True))


def _report_as_data(report: ImportReport) -> dict[str, Any]:
    return {
        "outcomes": [
            {field.name: getattr(outcome, field.name) for field in fields(outcome)}
            for outcome in report.outcomes
        ],
        "effects": report.effects,
        "has_captures": any(effect.is_capture for effect in report.effects or ()),
        "unchanged": report.unchanged.total(),
        "problems": [problem.message.as_data() for problem in report.problems],
        "warnings": [warning.message.as_data() for warning in report.notes + report.warnings],
    }


def _safe_file_name(name: str) -> str:
    base_name = name.replace("\\", "/").rpartition("/")[2]
    safe_name = "".join(char if char.isalnum() or char in " ._-()" else "_" for char in base_name)
    return safe_name[-60:].strip(". ") or "file"


def job_folder(node: Node, job_id: str) -> Path:
    return node.settings.home / "uploads" / job_id
