"""Answers SRU Record Update: create, replace and delete, with records in native XML."""

from dataclasses import replace

from portal.exports.markup import end, leaf, start
from portal.model import reasons
from portal.model.fields import Content
from portal.model.identifiers import id_in_urn, parse_puid, pronom_id
from portal.model.merge import MergeConflict
from portal.model.profiles import InvalidRecord, Profile
from portal.model.versions import Record
from portal.protocols import sru_markup as markup
from portal.registry.editing import edits
from portal.registry.editing.changes import Change
from portal.registry.node import Node
from portal.registry.permissions import Actor, Forbidden, Refused
from portal.search.cql import Diagnostic
from portal.sources.files import SourceError
from portal.sources.native import read_content
from portal.sources.parsers import Element, local_name, parse_xml
from portal.store.snapshot import Snapshot
from portal.store.writing import WriteRefused

NAMESPACE = "http://www.loc.gov/zing/srw/update/"
_ACTIONS = {f"info:srw/action/1/{name}": name for name in ("create", "replace", "delete")}
_BAD_RECORD = "Invalid data structure: record rejected"
_BAD_VERSION = "Cannot process update, incorrect or invalid version"


def _diagnostic(number: int, message: str, details: object = "") -> Diagnostic:
    """Build a diagnostic from Record Update's own list."""
    return Diagnostic(number, message, str(details), list_number=12)


def update(node: Node, snapshot: Snapshot, actor: Actor, profile: Profile, request: Element) -> str:
    """Carry out an update request, and return the response element, which reports any error.

    `profile` is used for a new record that does not name its collection.
    """
    try:
        if not actor.id:
            raise Diagnostic(3, "Authentication error", "send an API token")
        change = _read_change(node, snapshot, profile, request)
        confirmation = request.findtext("{*}extraRequestData/{*}confirmCaptures", "")
        change = replace(change, confirms_captures=confirmation.strip().lower() in ("true", "1"))
        is_delayed = _publish(node, actor, change)
        body = _outcome_xml(snapshot, change.record_id, is_delayed=is_delayed)
    except Diagnostic as diagnostic:
        body = leaf("ucp:operationStatus", "fail", 1) + markup.diagnostics_xml([diagnostic])
    return markup.response_xml("ucp:updateResponse", "1.0", body, ucp=_response_namespace(request))


def _response_namespace(request: Element) -> str:
    """Return the request's own namespace, or the standard one if it has none."""
    tag = str(request.tag)
    if "}" not in tag:
        return NAMESPACE
    return tag.removeprefix("{").partition("}")[0]


def _publish(node: Node, actor: Actor, change: Change) -> bool:
    """Publish a change, and return whether it must first wait for someone's decision."""
    try:
        return bool(edits.validate_and_publish(node, actor, change))
    except Forbidden as error:
        raise _diagnostic(53, "Cannot change the record, authorization failure", error) from None
    except MergeConflict as error:
        raise _diagnostic(55, _BAD_VERSION, error) from None
    except (InvalidRecord, Refused, WriteRefused) as error:
        raise _diagnostic(12, _BAD_RECORD, error) from None


def _outcome_xml(snapshot: Snapshot, record_id: str, *, is_delayed: bool) -> str:
    lines = [
        leaf("ucp:operationStatus", "delayed" if is_delayed else "success", 1),
        leaf("ucp:recordIdentifier", record_id, 1),
    ]
    state = snapshot.record(record_id)
    if state and not is_delayed:
        lines += [
            start("ucp:recordVersions", 1),
            start("ucp:recordVersion", 2),
            leaf("ucp:versionType", "versionNumber", 3),
            leaf("ucp:versionValue", state.label, 3),
            end("ucp:recordVersion", 2),
            end("ucp:recordVersions", 1),
        ]
    return "".join(lines)


def _read_change(node: Node, snapshot: Snapshot, profile: Profile, request: Element) -> Change:
    def text_at(path: str) -> str:
        return request.findtext(path, "").strip()

    action_uri = text_at("{*}action")
    if action_uri not in _ACTIONS:
        raise _diagnostic(100, "Invalid action", action_uri)
    action = _ACTIONS[action_uri]
    reason = text_at("{*}extraRequestData/{*}reason") or reasons.SRU_UPDATE % {"name": action}

    if action == "create":
        record = _read_record(request)
        collection = record.findtext("{*}collection", profile.name).strip()
        record_profile = snapshot.profiles.get(collection)
        if record_profile is None:
            raise _diagnostic(12, _BAD_RECORD, "no such collection")
        content = _read_content(record, record_profile)
        return Change(node.new_id(), record_profile.name, content, reason=reason)

    head = _find_head(snapshot, text_at("{*}recordIdentifier"))
    version = text_at("{*}recordVersions/{*}recordVersion/{*}versionValue")
    base = snapshot.state(head.id, version) if version else head
    if base is None:
        raise _diagnostic(55, _BAD_VERSION, version)

    if action == "delete":
        return Change(head.id, head.collection, None, base.key, reason)
    content = _read_content(_read_record(request), head.profile)
    return Change(head.id, head.collection, content, base.key, reason)


def _find_head(snapshot: Snapshot, identifier: str) -> Record:
    """Return the current record that a PUID, a record id or a URN names."""
    if not identifier:
        raise _diagnostic(9, "Missing mandatory element: record rejected", "recordIdentifier")

    puid = parse_puid(identifier)
    record_id = pronom_id(puid) if puid else id_in_urn(identifier)
    records = snapshot.live_records([record_id] if record_id else [])
    if not records:
        raise _diagnostic(50, "Record not found (replacement or delete)", identifier)
    return records[record_id]


def _read_record(request: Element) -> Element:
    """Return the request's native `record` element, whether it is packed as XML or as text."""
    data = request.find("{*}record/{*}recordData")
    if data is None:
        raise _diagnostic(9, "Missing mandatory element: record rejected", "recordData")
    try:
        record = data[0] if len(data) else parse_xml(data.text or "", "recordData")
    except SourceError as error:
        raise _diagnostic(12, _BAD_RECORD, error) from None
    if local_name(record) != "record" or record.find("{*}content") is None:
        raise _diagnostic(30, "Record schema unacceptable: record rejected", markup.SCHEMAS["gdfr"])
    return record


def _read_content(record: Element, profile: Profile) -> Content:
    return read_content(next(record.iterfind("{*}content")), profile.fields)
