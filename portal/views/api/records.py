"""Reading, searching and writing records."""

from flask import Response, request

from portal.exports import native
from portal.model import reasons
from portal.model.messages import N_, Message
from portal.model.versions import Record
from portal.registry.editing import edits
from portal.registry.editing.changes import Change, StaleEdit
from portal.registry.permissions import Refused
from portal.registry.records import recent_changes
from portal.search.backend import ORDERS
from portal.views.api import schemas
from portal.views.api.operations import ROOT, Operation, Parameter, json_response, parse_body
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
from portal.views.core.urls import absolute
from portal.views.records import history
from portal.views.search import pages

MOST_CHANGES = 1_000
_ONE = "/records/{record_id}"
_IF_MATCH = {"If-Match": Parameter(N_("The ETag of the version that you read"), required=True)}
_VERSION = Parameter(N_("A version’s number or hash"))
_AT = Parameter(N_("As the registry stood on"))
_SEARCH = {
    "q": Parameter(N_("Name, extension, PUID or media type")),
    "collection": Parameter(N_("Collection"), {"type": "string", "default": "formats"}),
    "name": Parameter(N_("Name")),
    "ext": Parameter(N_("Extension")),
    "mime": Parameter(N_("Media type")),
    "puid": Parameter(N_("PUID")),
    "at": _AT,
    "sort": Parameter(N_("Sort by"), {"type": "string", "enum": list(ORDERS)}),
    "page": Parameter(N_("Page of the results"), {"type": "integer", "minimum": 1}),
}


@Operation(
    "GET", "/collections", N_("List the collections and their fields"), {200: schemas.Collections}
)
def list_collections() -> Response:
    snapshot = current_snapshot()
    shown = (one for name, one in snapshot.profiles.items() if name not in snapshot.hidden)
    return json_response({"collections": list(map(native.profile_data, shown))})


@Operation(
    "GET",
    "/records",
    N_("Search, with any parameter of the search pages"),
    {200: schemas.Results},
    _SEARCH,
)
def search_records() -> Response:
    return pages.results_data()


@Operation(
    "GET", _ONE, N_("Read a record"), {200: schemas.Record}, {"version": _VERSION, "at": _AT}
)
def read_record(record_id: str) -> Response:
    return _shown(require_content(requested_version(record_id).record))


@Operation(
    "POST",
    "/records",
    N_("Create a record"),
    {201: schemas.Record, 202: schemas.Waiting},
    body=schemas.NewRecord,
    permission=Permission.EDIT,
)
def create_record() -> Response:
    said = parse_body(schemas.NewRecord)
    collection = profile_or_404(said.collection).name
    return _published(
        Change(current_node().new_id(), collection, said.content, "", said.reason), 201
    )


@Operation(
    "PUT",
    _ONE,
    N_("Replace a record’s content, or amend another’s record"),
    {200: schemas.Record, 202: schemas.Waiting},
    _IF_MATCH,
    schemas.Edit,
    Permission.EDIT,
)
def update_record(record_id: str) -> Response:
    head, said = _matched(record_or_404(record_id)), parse_body(schemas.Edit)
    return _published(Change(head.id, head.collection, said.content, head.key, said.reason), 200)


@Operation(
    "DELETE",
    _ONE,
    N_("Withdraw a record"),
    {204: None, 202: schemas.Waiting},
    _IF_MATCH | {"reason": Parameter(N_("Reason"))},
    permission=Permission.EDIT,
)
def withdraw_record(record_id: str) -> Response:
    head, reason = (
        _matched(live_record_or_404(record_id)),
        request.args.get("reason") or reasons.WITHDRAWN,
    )
    return _published(Change(head.id, head.collection, None, head.key, reason), 204)


@Operation("GET", f"{_ONE}/history", N_("List a record’s versions"), {200: schemas.History})
def read_history(record_id: str) -> Response:
    return history.history(record_id, "json")


@Operation(
    "GET",
    f"{_ONE}/diff",
    N_("Compare two versions"),
    {200: schemas.Diff},
    {"from": _VERSION, "to": _VERSION},
)
def read_diff(record_id: str) -> Response:
    return history.diff(record_id, "json")


@Operation(
    "GET",
    "/changes",
    N_("List the records that have changed since a cursor"),
    {200: schemas.Changes},
    {
        "cursor": Parameter(N_("From the last answer. Leave it out to start at the beginning")),
        "limit": Parameter(
            N_("At most this many"), {"type": "integer", "minimum": 1, "maximum": MOST_CHANGES}
        ),
    },
)
def list_changes() -> Response:
    snapshot, limit = (
        current_snapshot(),
        min(max(request.args.get("limit", 100, int), 1), MOST_CHANGES),
    )
    try:
        ids, cursor, more = recent_changes.changes_after(
            snapshot, request.args.get("cursor", ""), limit
        )
    except Refused as refused:
        raise HttpError(
            410 if isinstance(refused, recent_changes.StaleCursor) else 400, refused.message
        ) from None
    held = snapshot.records(ids)
    changes = [
        {
            "id": one.id,
            "collection": one.collection,
            "version": native.version_data(one),
            "deleted": one.deleted,
        }
        for one in (held[key] for key in ids if key in held)
    ]
    return json_response({"changes": changes, "cursor": cursor, "more": more})


def _shown(record: Record, status: int = 200) -> Response:
    response = json_response(native.record_data(record), status)
    response.set_etag(record.key)
    return response


def _matched(head: Record) -> Record:
    """A proxy that compresses makes an ETag weak, so a weak one is taken too."""
    current_actor().require_editing(head.collection)
    if not request.if_match:
        raise HttpError(428, Message(N_("Send the record’s ETag as If-Match.")))
    if not request.if_match.contains_weak(head.key):
        raise HttpError(412, StaleEdit().message)
    return head


def _published(change: Change, status: int) -> Response:
    try:
        held = edits.publish_given(current_node(), current_actor(), change, merges=False)
    except StaleEdit as overtaken:
        raise HttpError(412, overtaken.message) from None
    if held:
        return json_response(
            {"id": change.record_id, "proposal": absolute(f"/proposals/{held}")}, 202
        )
    if change.content is None:
        return Response(status=status)
    current_snapshot().reread_profiles()
    response = _shown(record_or_404(change.record_id), status)
    response.headers["Location" if status == 201 else "Content-Location"] = absolute(
        f"{ROOT}/records/{change.record_id}"
    )
    return response
