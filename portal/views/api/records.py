"""Reading, searching and writing records."""

from dataclasses import replace
from typing import Any

from flask import Response, request, url_for

from portal.exports import native
from portal.forms.core.fields import clean_text
from portal.model import reasons
from portal.model.fields import MAX_LINE
from portal.model.merge import MergeConflict
from portal.model.messages import N_, Message
from portal.model.versions import Record
from portal.registry.editing import edits
from portal.registry.editing.changes import Change, StaleEdit
from portal.registry.permissions import Refused
from portal.registry.records.recent_changes import StaleCursor, changes_after
from portal.registry.records.related import records_of
from portal.registry.takedown import actions as takedown
from portal.search.backend import ORDERS
from portal.views.api import schemas
from portal.views.api.operations import (
    CONFIRM_CAPTURES,
    Operation,
    Parameter,
    flag,
    json_response,
    parse_body,
)
from portal.views.core.access import Permission
from portal.views.core.context import current_actor, current_node, current_snapshot
from portal.views.core.errors import HttpError
from portal.views.core.lookups import (
    live_record_or_404,
    profile_or_404,
    record_or_404,
    requested_version,
    require_content,
)
from portal.views.core.responses import data_response
from portal.views.core.urls import absolute_url
from portal.views.records import history
from portal.views.search.pages import page_number, results_content, valid_criteria

_DEFAULT_CHANGES = 100
_MAX_CHANGES = 1_000
_IF_MATCH = Parameter(N_("The ETag of the version that you read"), required=True, location="header")
_VERSION = Parameter(N_("A version’s number or hash"))
_AT = Parameter(N_("As the registry stood on"))


@Operation(
    "GET",
    "/collections",
    summary=N_("List the collections and their fields"),
    responses={200: schemas.Collections},
)
def list_collections() -> Response:
    snapshot = current_snapshot()
    collections = [
        native.profile_data(profile)
        for name, profile in snapshot.profiles.items()
        if name not in snapshot.hidden
    ]
    return json_response({"collections": collections})


@Operation(
    "GET",
    "/records",
    summary=N_("Search, with any parameter of the search pages"),
    parameters={
        "q": Parameter(N_("Name, extension, PUID or media type")),
        "collection": Parameter(N_("Collection"), {"type": "string", "default": "formats"}),
        "name": Parameter(N_("Name")),
        "ext": Parameter(N_("Extension")),
        "mime": Parameter(N_("Media type")),
        "puid": Parameter(N_("PUID")),
        "at": _AT,
        "sort": Parameter(N_("Sort by"), {"type": "string", "enum": list(ORDERS)}),
        "page": Parameter(N_("Page of the results"), {"type": "integer", "minimum": 1}),
    },
    responses={200: schemas.Results},
)
def search_records() -> Response:
    snapshot = current_snapshot()
    results = current_node().search.page(snapshot, valid_criteria(), page_number())
    records = records_of(snapshot, results.page.hits)
    return data_response("json", "results", results_content(results, records))


@Operation(
    "GET",
    "/records/{record_id}",
    summary=N_("Read a record"),
    parameters={"version": _VERSION, "at": _AT},
    responses={200: schemas.Record},
)
def read_record(record_id: str) -> Response:
    return _record_response(require_content(requested_version(record_id).record))


@Operation(
    "POST",
    "/records",
    summary=N_("Create a record"),
    parameters={"confirm_captures": CONFIRM_CAPTURES},
    body=schemas.NewRecord,
    responses={201: schemas.Record, 202: schemas.Waiting},
    permission=Permission.EDIT,
)
def create_record() -> Response:
    body = parse_body(schemas.NewRecord)
    collection = profile_or_404(body.collection).name
    change = Change(current_node().new_id(), collection, body.content, "", body.reason)
    if proposal_id := _publish(change):
        return _proposal_response(change, proposal_id)
    return _saved_record_response(change, 201, "Location")


@Operation(
    "PUT",
    "/records/{record_id}",
    summary=N_("Replace a record’s content, or amend another’s record"),
    parameters={"If-Match": _IF_MATCH, "confirm_captures": CONFIRM_CAPTURES},
    body=schemas.Edit,
    responses={200: schemas.Record, 202: schemas.Waiting},
    permission=Permission.EDIT,
)
def update_record(record_id: str) -> Response:
    head = record_or_404(record_id)
    _check_preconditions(head)
    body = parse_body(schemas.Edit)
    change = Change(head.id, head.collection, body.content, head.key, body.reason)
    if proposal_id := _publish(change):
        return _proposal_response(change, proposal_id)
    return _saved_record_response(change, 200, "Content-Location")


@Operation(
    "DELETE",
    "/records/{record_id}",
    summary=N_("Withdraw a record"),
    parameters={"If-Match": _IF_MATCH, "reason": Parameter(N_("Reason"))},
    responses={204: None, 202: schemas.Waiting},
    permission=Permission.EDIT,
)
def withdraw_record(record_id: str) -> Response:
    head = live_record_or_404(record_id)
    reason = clean_text(request.args.get("reason", ""))[:MAX_LINE] or reasons.WITHDRAWN
    if takedown.withdraws_as_administrator(current_snapshot(), current_actor(), head):
        _check_etag(head)
        takedown.withdraw(current_node(), current_actor(), head.id, reason)
        return Response(status=204)

    _check_preconditions(head)
    change = Change(head.id, head.collection, None, head.key, reason)
    if proposal_id := _publish(change):
        return _proposal_response(change, proposal_id)
    return Response(status=204)


@Operation(
    "GET",
    "/records/{record_id}/history",
    summary=N_("List a record’s versions"),
    responses={200: schemas.History},
)
def read_history(record_id: str) -> Response:
    return history.history(record_id, "json")


@Operation(
    "GET",
    "/records/{record_id}/diff",
    summary=N_("Compare two versions"),
    parameters={"from": _VERSION, "to": _VERSION},
    responses={200: schemas.Diff},
)
def read_diff(record_id: str) -> Response:
    return history.diff(record_id, "json")


@Operation(
    "GET",
    "/changes",
    summary=N_("List the records that have changed since a cursor"),
    parameters={
        "cursor": Parameter(N_("From the last answer. Leave it out to start at the beginning")),
        "limit": Parameter(
            N_("At most this many"), {"type": "integer", "minimum": 1, "maximum": _MAX_CHANGES}
        ),
    },
    responses={200: schemas.Changes},
)
def list_changes() -> Response:
    snapshot = current_snapshot()
    limit = min(max(request.args.get("limit", _DEFAULT_CHANGES, int), 1), _MAX_CHANGES)
    try:
        page = changes_after(snapshot, request.args.get("cursor", ""), limit)
    except StaleCursor as refusal:
        raise HttpError(410, refusal.message) from None
    except Refused as refusal:
        raise HttpError(400, refusal.message) from None

    records = snapshot.records(page.ids)
    changes = [_change_data(records[record_id]) for record_id in page.ids if record_id in records]
    return json_response({"changes": changes, "cursor": page.cursor, "more": page.has_more})


def _change_data(record: Record) -> dict[str, Any]:
    return {
        "id": record.id,
        "collection": record.collection,
        "version": native.version_data(record),
        "deleted": record.deleted,
    }


def _check_preconditions(head: Record) -> None:
    """End the request unless the caller may edit this record and has read its newest version."""
    current_actor().require_editing(head.collection)
    _check_etag(head)


def _check_etag(head: Record) -> None:
    if not request.if_match:
        raise HttpError(428, Message(N_("Send the record’s ETag as If-Match.")))
    # A proxy that compresses makes an ETag weak, so a weak one is taken too.
    if not request.if_match.contains_weak(head.key):
        raise HttpError(412, StaleEdit().message)


def _publish(change: Change) -> str | None:
    """Publish a change. If it must wait for someone's decision, return the id of its proposal."""
    change = replace(change, confirms_captures=flag("confirm_captures"))
    try:
        return edits.validate_and_publish(current_node(), current_actor(), change, merges=False)
    except (StaleEdit, MergeConflict):  # another write came between two reads
        raise HttpError(412, StaleEdit().message) from None


def _record_response(record: Record, status: int = 200) -> Response:
    response = json_response(native.record_data(record), status)
    response.set_etag(record.key)
    return response


def _saved_record_response(change: Change, status: int, url_header: str) -> Response:
    """The record as a change has left it, with its URL in the header called `url_header`."""
    current_snapshot().reread_profiles()  # the record may define a collection
    response = _record_response(record_or_404(change.record_id), status)
    url = url_for("api.read_record", record_id=change.record_id)
    response.headers[url_header] = absolute_url(url)
    return response


def _proposal_response(change: Change, proposal_id: str) -> Response:
    url = absolute_url(url_for("desk.proposal", proposal_id=proposal_id))
    return json_response({"id": change.record_id, "proposal": url}, 202)
