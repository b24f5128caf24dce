"""The import wizard's background work: check an upload, then import it if that is confirmed."""

import json
import secrets
import shutil
from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict, dataclass
from datetime import timedelta
from pathlib import Path
from typing import IO, Any

from sqlalchemy import delete, insert, select, update

from portal.errors import PortalError
from portal.model import dates
from portal.model.messages import N_, Message
from portal.registry.importing.ingest import import_paths
from portal.registry.importing.options import ImportOptions, ImportReport
from portal.registry.node import Node
from portal.registry.permissions import ADMINISTRATOR, EDITOR, OPERATOR, Actor, Forbidden, Refused
from portal.registry.policy import local_policy
from portal.store.keys import write_private
from portal.store.local_tables import jobs

KEPT_FOR = timedelta(days=14)
CHECK, IMPORT = "check", "import"
QUEUED, RUNNING, FINISHED, FAILED = "queued", "running", "finished", "failed"
FETCHING = "fetching"
_FAULT = Message(N_("The fault is ours, and it has been logged."))


@dataclass(frozen=True)
class ImportJob:
    """`data` has the files' `names`, the `actor`, and the options of the import."""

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
        return (self.kind, self.status) == (CHECK, FINISHED)


def upload(
    node: Node,
    actor: Actor,
    files: Iterable[tuple[str, IO[bytes]]],
    options: Mapping[str, Any],
    *,
    at_once: bool = False,
) -> ImportJob:
    """With `at_once` it needs no confirming, unless policy asks for a second editor."""
    node.check_writable()
    job_id, names = secrets.token_hex(12), []
    for index, (name, stream) in enumerate(files):
        names.append(_plain_name(name))
        path = _folder(node, job_id) / str(index) / names[-1]
        path.parent.mkdir(mode=0o700, parents=True)
        with path.open("wb") as file:
            shutil.copyfileobj(stream, file)
    if not names:
        raise Refused(N_("Choose a file."), "files")
    data = {"names": names, "actor": actor.as_data(), **options}
    kind = IMPORT if at_once and not _is_held_for(node, actor) else CHECK
    return _added(node, ImportJob(job_id, kind, QUEUED, actor.id, data, dates.now()))


def order(node: Node, actor: Actor, publisher: str) -> ImportJob:
    """Ask for a publisher's release to be fetched and checked. It stays the publisher's word."""
    actor.require(ADMINISTRATOR)
    node.check_writable()
    data = {"names": [publisher], "actor": OPERATOR.as_data(), "publisher": publisher}
    return _added(
        node, ImportJob(secrets.token_hex(12), CHECK, FETCHING, actor.id, data, dates.now())
    )


def supply(node: Node, job: ImportJob, fetch: Callable[[str, Path], list[Path]]) -> None:
    """Give an ordered job its files, which `fetch` saves for a publisher in a folder."""
    folder, status, data = _folder(node, job.id), FAILED, job.data
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    try:
        paths = fetch(job.data["publisher"], folder)
        for index, path in enumerate(paths):
            (folder / str(index)).mkdir(exist_ok=True)
            path.replace(folder / str(index) / path.name)
        status, data = QUEUED, {**data, "names": [one.name for one in paths]}
    except Refused as refused:
        write_private(folder / "outcome.json", json.dumps({"failure": refused.message.as_data()}))
    finally:
        with node.store.local() as connection:
            connection.execute(update(jobs).filter_by(id=job.id).values(status=status, data=data))


def _added(node: Node, job: ImportJob) -> ImportJob:
    with node.store.local() as connection:
        connection.execute(insert(jobs), asdict(job))
    return job


def find_jobs(node: Node, **wanted: str) -> list[ImportJob]:
    with node.store.local() as connection:
        rows = connection.execute(select(jobs).filter_by(**wanted).order_by(jobs.c.time))
        return [ImportJob(**row._mapping) for row in rows]


def _is_held_for(node: Node, actor: Actor) -> bool:
    with node.store.local() as connection:
        return EDITOR in actor.roles and local_policy(connection).holds_changes


def needs_second_editor(node: Node, job: ImportJob, actor: Actor) -> bool:
    return job.account == actor.id and "publisher" not in job.data and _is_held_for(node, actor)


def may_see(node: Node, job: ImportJob, actor: Actor) -> bool:
    return job.account == actor.id or _is_held_for(node, actor)


def recheck(node: Node, job: ImportJob, actor: Actor, **options: Any) -> None:
    """Change an option, such as the transcript, and look at the upload again."""
    if job.account != actor.id:
        raise Forbidden
    _requeue(node, job, CHECK, options)


def attach(
    node: Node, job: ImportJob, actor: Actor, files: Iterable[tuple[str, IO[bytes]]]
) -> list[Any]:
    """Keep files for a transcript as soon as they come, since a form cannot be given them back."""
    if job.account != actor.id or not job.awaits_confirmation:
        raise Forbidden
    added = (
        {"name": _plain_name(name), "sha256": node.files.add(stream)[0]} for name, stream in files
    )
    attachments = list(
        {one["name"]: one for one in (*job.data.get("attachments", ()), *added)}.values()
    )
    with node.store.local() as connection:
        connection.execute(
            update(jobs).filter_by(id=job.id).values(data={**job.data, "attachments": attachments})
        )
    return attachments


def _plain_name(name: str) -> str:
    last = name.replace("\\", "/").rpartition("/")[2]
    return (
        "".join(c if c.isalnum() or c in " ._-()" else "_" for c in last)[-60:].strip(". ")
        or "file"
    )


def confirm(node: Node, job: ImportJob, actor: Actor, *, take_duplicates: bool) -> None:
    if needs_second_editor(node, job, actor):
        raise Forbidden(N_("A second editor must confirm this import."))
    _requeue(node, job, IMPORT, {"take_duplicates": take_duplicates})


def _requeue(node: Node, job: ImportJob, kind: str, options: Mapping[str, Any]) -> None:
    waiting = update(jobs).filter_by(id=job.id, kind=CHECK, status=FINISHED)
    with node.store.local() as connection:
        if not connection.execute(
            waiting.values(kind=kind, status=QUEUED, data={**job.data, **options})
        ).rowcount:
            raise Refused(N_("This has already been decided."))


def outcome(node: Node, job: ImportJob) -> dict[str, Any]:
    """While it is busy, `done` and `total`; then the `reports`, or a `failure`.

    These are in a file because the import's own transaction keeps SQLite's other writers waiting.
    """
    try:
        found: dict[str, Any] = json.loads((_folder(node, job.id) / "outcome.json").read_bytes())
    except FileNotFoundError:
        return {}
    return found


def run_queued(node: Node) -> None:
    for job in find_jobs(node, status=QUEUED):
        if _moved(node, job, QUEUED, RUNNING):
            status = FAILED
            try:
                status = _run(node, job)
            finally:
                _moved(node, job, RUNNING, status)


def requeue_interrupted(node: Node) -> None:
    """An import is one transaction, so one that died with its process can simply run again."""
    for job in find_jobs(node, status=RUNNING):
        _moved(node, job, RUNNING, QUEUED)


def forget_old(node: Node) -> None:
    for job in find_jobs(node):
        if job.time < dates.after(-KEPT_FOR) and not job.is_busy:
            shutil.rmtree(_folder(node, job.id), ignore_errors=True)
            with node.store.local() as connection:
                connection.execute(delete(jobs).filter_by(id=job.id))


def _moved(node: Node, job: ImportJob, old: str, new: str) -> bool:
    with node.store.local() as connection:
        return bool(
            connection.execute(
                update(jobs).filter_by(id=job.id, status=old).values(status=new)
            ).rowcount
        )


def _run(node: Node, job: ImportJob) -> str:
    folder, data = _folder(node, job.id), job.data
    paths = [folder / str(index) / name for index, name in enumerate(data["names"])]

    def note(**said: object) -> None:
        text = json.dumps(said, default=str, ensure_ascii=False)
        for path in paths:  # people know their file by its name, not by where it is kept
            text = text.replace(json.dumps(str(path), ensure_ascii=False)[1:-1], path.name)
        write_private(folder / "outcome.json", text)

    options = ImportOptions(
        collection=data.get("collection") or None,
        dry_run=job.kind == CHECK,
        allow_older=data.get("allow_older", False),
        progress=lambda _stage, done, total: note(done=done, total=total),
        take_duplicates=data.get("take_duplicates", False),
        actor=Actor.from_data(data["actor"]),
        vetting=data.get("vetting"),
        publisher=data.get("publisher", ""),
    )
    try:
        note(reports=[_as_data(report) for report in import_paths(node, paths, options)])
    except Exception as error:
        note(failure=getattr(error, "message", _FAULT).as_data())
        if isinstance(error, PortalError) and hasattr(error, "message"):
            return FAILED
        raise
    if job.kind == IMPORT:
        for path in paths:
            path.unlink()
    return FINISHED


def _as_data(report: ImportReport) -> dict[str, Any]:
    return {
        "outcomes": [asdict(one) for one in report.outcomes],
        "unchanged": report.unchanged.total(),
        "problems": [one.message.as_data() for one in report.problems],
        "warnings": [one.message.as_data() for one in report.warnings],
    }


def _folder(node: Node, job_id: str) -> Path:
    return node.settings.home / "uploads" / job_id
