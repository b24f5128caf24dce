"""The operations that take files: identifying and importing."""

import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from tempfile import SpooledTemporaryFile
from typing import IO, Any, BinaryIO, cast

from flask import Response, request, url_for

from portal.exports.identification import siegfried_file, siegfried_head
from portal.forms.core.base import status_of
from portal.forms.core.fields import Upload
from portal.identify.byte_reader import BLOCK
from portal.identify.engine import HASHES
from portal.model.collections import FORMATS
from portal.model.messages import N_, Message
from portal.registry.importing import import_jobs, import_review
from portal.registry.importing.authority import NeedsAdministrator
from portal.registry.permissions import Refused
from portal.registry.signatures.captures import UNCONFIRMED
from portal.views.api import schemas
from portal.views.api.operations import (
    CONFIRM_CAPTURES,
    FLAG_SCHEMA,
    Operation,
    Parameter,
    flag,
    invalid_option,
    json_response,
)
from portal.views.core.access import Permission
from portal.views.core.context import current_actor, current_node
from portal.views.core.errors import HttpError
from portal.views.core.forms import uploaded_files
from portal.views.core.locales import current_translator
from portal.views.core.lookups import profile_or_404
from portal.views.core.urls import absolute_url
from portal.views.importing.wizard import job_named
from portal.views.signatures.identify import identify_files

_FILE_NAME = Parameter(N_("File name"))
IMPORT_FLAGS = {
    "dry_run": Parameter(N_("Only say what would change"), FLAG_SCHEMA),
    "allow_older": Parameter(N_("Allow a release older than the one held"), FLAG_SCHEMA),
    "as_publisher": Parameter(N_("This is the publisher’s release"), FLAG_SCHEMA),
    "confirm_captures": CONFIRM_CAPTURES,
}


@Operation(
    "POST",
    "/identify",
    summary=N_("Identify files"),
    parameters={
        "name": _FILE_NAME,
        "hash": Parameter(N_("A checksum to add"), {"type": "string", "enum": list(HASHES)}),
        "archives": Parameter(N_("Identify the files inside archives too"), FLAG_SCHEMA),
    },
    responses={200: schemas.Identified},
    uploads=True,
)
def identify() -> Response:
    profile_or_404(FORMATS.name)
    hashes = [name.lower() for name in request.args.getlist("hash")]
    if not set(hashes) <= set(HASHES):
        raise invalid_option("hash", HASHES)
    with _request_files() as files, _refusals_as_http_errors():
        answers = identify_files(files, hashes, archives=flag("archives"))
    reports = [siegfried_file(answer) for answer in answers]
    return json_response(siegfried_head(current_node().name) | {"files": reports})


@Operation(
    "POST",
    "/imports",
    summary=N_("Start an import"),
    parameters={
        "name": _FILE_NAME,
        "collection": Parameter(N_("Needed for a spreadsheet")),
        **IMPORT_FLAGS,
    },
    responses={202: schemas.Import},
    permission=Permission.EDIT,
    uploads=True,
)
def start_import() -> Response:
    with _request_files() as files:
        job = queue_import(files, request.args.get("collection", "")[:100])

    response = json_response(job_data(job), 202)
    response.headers["Location"] = absolute_url(url_for("api.read_import", job_id=job.id))
    return response


@Operation(
    "GET",
    "/imports/{job_id}",
    summary=N_("See how an import went"),
    responses={200: schemas.Import},
    permission=Permission.EDIT,
)
def read_import(job_id: str) -> Response:
    return json_response(job_data(job_named(job_id)))


def queue_import(files: Iterable[tuple[str, IO[bytes]]], collection: str) -> import_jobs.ImportJob:
    """Queue the caller's import of some files, with the `IMPORT_FLAGS` of this request."""
    options = {
        "collection": collection,
        "allow_older": flag("allow_older"),
        "as_publisher": flag("as_publisher"),
        "confirms_captures": flag("confirm_captures"),
    }
    at_once = not flag("dry_run")
    with _refusals_as_http_errors():
        return import_jobs.upload(current_node(), current_actor(), files, options, at_once=at_once)


@contextmanager
def _request_files() -> Iterator[list[Upload]]:
    """The files of a multipart form, or else the whole body as one file."""
    if request.mimetype == "multipart/form-data":
        yield uploaded_files()
        return
    with SpooledTemporaryFile(BLOCK) as body:
        shutil.copyfileobj(request.stream, body)
        is_empty = body.tell() == 0
        body.seek(0)
        yield [] if is_empty else [Upload(request.args.get("name", ""), cast(BinaryIO, body))]


@contextmanager
def _refusals_as_http_errors() -> Iterator[None]:
    """Give a refusal the status that it would have on a form."""
    try:
        yield
    except Refused as refusal:
        raise HttpError(status_of(refusal), refusal.message) from None


def job_data(job: import_jobs.ImportJob) -> dict[str, Any]:
    """How an import stands, and what it did or would do."""
    outcome = {} if job.is_busy else import_jobs.job_result(current_node(), job)
    reports = outcome.get("reports", ())
    return {
        "id": job.id,
        "status": _job_status(job, has_reports=bool(reports)),
        "failure": _translate(outcome["failure"]) if "failure" in outcome else None,
        "records": [_record_data(record) for report in reports for record in report["outcomes"]],
        "waits_for": _waits_for(job, reports),
        "unchanged": sum(report["unchanged"] for report in reports),
        "problems": [_translate(problem) for report in reports for problem in report["problems"]],
        "warnings": [_translate(warning) for report in reports for warning in report["warnings"]],
    }


def _record_data(outcome: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in outcome.items() if name not in ("old", "new")}


def _waits_for(job: import_jobs.ImportJob, reports: Any) -> str | None:
    if not job.awaits_confirmation:
        return None
    obstacle = import_review.obstacle_to_confirming(current_node(), job, current_actor())
    if job.awaits_administrator:
        obstacle = NeedsAdministrator().message.text
    elif any(report.get("has_captures") for report in reports):
        obstacle = obstacle or UNCONFIRMED
    return current_translator().as_text(Message(obstacle)) if obstacle else None


def _job_status(job: import_jobs.ImportJob, *, has_reports: bool) -> str:
    if job.is_busy:
        return "working"
    if job.awaits_confirmation:
        return "checked"
    return "imported" if has_reports else "failed"


def _translate(stored_message: Any) -> str:
    return current_translator().as_text(Message.from_data(stored_message))
