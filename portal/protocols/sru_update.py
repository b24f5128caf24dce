"""SRU Record Update: create, replace and delete, with records as native XML."""

from dataclasses import replace

from portal.exports.markup import end, leaf, start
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
from portal.sources.native import content_in
from portal.sources.parsers import Element, local_name, parse_xml
from portal.store.snapshot import Snapshot
from portal.store.writing import WriteRefused

NAMESPACE = "http://www.loc.gov/zing/srw/update/"
_ACTIONS = {f"info:srw/action/1/{one}": one for one in ("create", "replace", "delete")}


def _fault(number: int, message: str, details: object = "") -> Diagnostic:
    return Diagnostic(number, message, str(details), of_list=12)


def update(node: Node, snapshot: Snapshot, actor: Actor, profile: Profile, request: Element) -> str:
    """`profile` is for a record that does not name its collection."""
    namespace = str(request.tag)[1:].partition("}")[0] if "}" in str(request.tag) else NAMESPACE
    try:
        if not actor.id:
            raise Diagnostic(3, "Authentication error", "send an API token")
        change = _change(node, snapshot, profile, request)
        said = _carried_out(node, snapshot, actor, change)
    except Diagnostic as fault:
        said = leaf("ucp:operationStatus", "fail", 1) + markup.diagnostics([fault])
    return markup.response("ucp:updateResponse", "1.0", said, ucp=namespace)


def _carried_out(node: Node, snapshot: Snapshot, actor: Actor, change: Change) -> str:
    try:
        held = edits.publish_given(node, actor, change)
    except Forbidden as error:
        raise _fault(53, "Cannot change the record, authorization failure", error) from None
    except MergeConflict as error:
        raise _fault(55, "Cannot process update, incorrect or invalid version", error) from None
    except (InvalidRecord, Refused, WriteRefused) as error:
        raise _fault(12, "Invalid data structure: record rejected", error) from None
    said = leaf("ucp:operationStatus", "delayed" if held else "success", 1)
    said += leaf("ucp:recordIdentifier", change.record_id, 1)
    if (state := snapshot.record(change.record_id)) and not held:
        version = leaf("ucp:versionType", "versionNumber", 3) + leaf(
            "ucp:versionValue", state.label, 3
        )
        said += start("ucp:recordVersions", 1) + start("ucp:recordVersion", 2) + version
        said += end("ucp:recordVersion", 2) + end("ucp:recordVersions", 1)
    return said


def _change(node: Node, snapshot: Snapshot, profile: Profile, request: Element) -> Change:
    def text(path: str) -> str:
        return request.findtext(path, "").strip()

    if not (action := _ACTIONS.get(text("{*}action"))):
        raise _fault(100, "Invalid action", text("{*}action"))
    reason = text("{*}extraRequestData/{*}reason") or f"SRU Record Update: {action}"
    if action == "create":
        record = _record_in(request)
        named = snapshot.profiles.get(record.findtext("{*}collection", profile.name).strip())
        if named is None:
            raise _fault(12, "Invalid data structure: record rejected", "no such collection")
        return Change(node.new_id(), named.name, _content(record, named), reason=reason)
    head = _head(snapshot, text("{*}recordIdentifier"))
    version = text("{*}recordVersions/{*}recordVersion/{*}versionValue")
    base = snapshot.state(head.id, version) if version else head
    if base is None:
        raise _fault(55, "Cannot process update, incorrect or invalid version", version)
    change = Change(head.id, head.collection, None, base.key, reason)
    if action == "delete":
        return change
    return replace(change, content=_content(_record_in(request), head.profile))


def _head(snapshot: Snapshot, given: str) -> Record:
    if not given:
        raise _fault(9, "Missing mandatory element: record rejected", "recordIdentifier")
    key = pronom_id(puid) if (puid := parse_puid(given)) else id_in_urn(given)
    if not (found := snapshot.living([key] if key else [])):
        raise _fault(50, "Record not found (replacement or delete)", given)
    return found[key]


def _record_in(request: Element) -> Element:
    data = request.find("{*}record/{*}recordData")
    if data is None:
        raise _fault(9, "Missing mandatory element: record rejected", "recordData")
    try:
        record = data[0] if len(data) else parse_xml(data.text or "", "recordData")
    except SourceError as error:
        raise _fault(12, "Invalid data structure: record rejected", error) from None
    if local_name(record) != "record" or record.find("{*}content") is None:
        raise _fault(30, "Record schema unacceptable: record rejected", markup.SCHEMAS["gdfr"])
    return record


def _content(record: Element, profile: Profile) -> Content:
    return content_in(next(record.iterfind("{*}content")), profile.fields)
