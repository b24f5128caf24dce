"""The operations that take files: importing and identifying."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from tempfile import SpooledTemporaryFile
from typing import BinaryIO, cast

from flask import Response, request

from portal.exports.identification import siegfried_file, siegfried_head
from portal.identify.byte_reader import BLOCK
from portal.identify.engine import HASHES
from portal.model.collections import FORMATS
from portal.model.messages import N_, Message
from portal.registry.importing import import_jobs
from portal.registry.permissions import Refused
from portal.views.api import schemas
from portal.views.api.operations import ROOT, Operation, Parameter, json_response
from portal.views.core.access import Permission
from portal.views.core.context import current_actor, current_node
from portal.views.core.errors import HttpError
from portal.views.core.legacy_forms import status_of, uploaded
from portal.views.core.locales import current_translator
from portal.views.core.lookups import profile_or_404
from portal.views.core.urls import absolute
from portal.views.importing.wizard import job_named
from portal.views.signatures.identify import identified

_NAME = Parameter(N_("File name"))
_FLAG = {"type": "boolean", "default": False}


@contextmanager
def _files() -> Iterator[list[tuple[str, BinaryIO]]]:
    """Those of a form, or one file as the whole body."""
    with SpooledTemporaryFile(BLOCK) as body:
        if request.mimetype == "multipart/form-data":
            files = uploaded()
        else:
            shutil.copyfileobj(request.stream, body)
            files = [(request.args.get("name", ""), cast(BinaryIO, body))] if body.tell() else []
            body.seek(0)
        try:
            yield files
        except Refused as refused:
            raise HttpError(status_of(refused), refused.message) from None


@Operation(
    "POST",
    "/identify",
    N_("Identify files"),
    {200: schemas.Identified},
    {
        "name": _NAME,
        "hash": Parameter(N_("A checksum to add"), {"type": "string", "enum": list(HASHES)}),
    },
    uploads=True,
)
def identify() -> Response:
    profile_or_404(FORMATS.name)
    hashes = [one.lower() for one in request.args.getlist("hash")]
    if not set(hashes) <= set(HASHES):
        text = N_("%(name)s must be one of %(options)s.")
        raise HttpError(400, Message(text, {"name": "hash", "options": ", ".join(HASHES)}))
    with _files() as files:
        found = [siegfried_file(one) for one in identified(files, hashes)]
    return json_response(siegfried_head(current_node().name) | {"files": found})


@Operation(
    "POST",
    "/imports",
    N_("Start an import"),
    {202: schemas.Import},
    {
        "name": _NAME,
        "collection": Parameter(N_("Needed for a spreadsheet")),
        "dry_run": Parameter(N_("Only say what would change"), _FLAG),
        "allow_older": Parameter(N_("Allow a release older than the one held"), _FLAG),
    },
    permission=Permission.EDIT,
    uploads=True,
)
def start_import() -> Response:
    def is_set(name: str) -> bool:
        return request.args.get(name, "false").lower() not in ("false", "0", "no")

    options = {
        "collection": request.args.get("collection", "")[:100],
        "allow_older": is_set("allow_older"),
    }
    with _files() as files:
        job = import_jobs.upload(
            current_node(), current_actor(), files, options, at_once=not is_set("dry_run")
        )
    response = _state(job, 202)
    response.headers["Location"] = absolute(f"{ROOT}/imports/{job.id}")
    return response


@Operation(
    "GET",
    "/imports/{job_id}",
    N_("See how an import went"),
    {200: schemas.Import},
    permission=Permission.EDIT,
)
def read_import(job_id: str) -> Response:
    return _state(job_named(job_id), 200)


def _state(job: import_jobs.ImportJob, status: int) -> Response:
    outcome = {} if job.is_busy else import_jobs.outcome(current_node(), job)
    reports, translator = outcome.get("reports", ()), current_translator()

    def said(name: str) -> list[str]:
        return [
            translator.say(Message.from_data(one)) for report in reports for one in report[name]
        ]

    ended = "checked" if job.awaits_confirmation else "imported" if reports else "failed"
    content = {
        "id": job.id,
        "status": "working" if job.is_busy else ended,
        "failure": translator.say(Message.from_data(outcome["failure"]))
        if "failure" in outcome
        else None,
        "records": [one for report in reports for one in report["outcomes"]],
        "unchanged": sum(report["unchanged"] for report in reports),
    }
    return json_response(
        content | {"problems": said("problems"), "warnings": said("warnings")}, status
    )
