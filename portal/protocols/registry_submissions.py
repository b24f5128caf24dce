"""A submission: it is logged, and each of its requests succeeds or fails by itself."""

from collections.abc import Iterator
from dataclasses import replace

from lxml import etree
from ulid import ULID

from portal.errors import PortalError
from portal.exports.markup import end, leaf, start
from portal.model import dates
from portal.model.fields import Content
from portal.model.identifiers import urn_of
from portal.model.impacts import entry_of, impacts_of
from portal.model.messages import N_
from portal.protocols import registry_markup as markup
from portal.protocols.registry_requests import Requests
from portal.registry.editing import edits
from portal.registry.editing.changes import Change
from portal.registry.node import Node
from portal.registry.permissions import EDITOR, SUBMITTER, Actor, Forbidden, Refused
from portal.registry.submissions import submitters
from portal.registry.submissions.registration import organisation_urn
from portal.registry.submissions.validation import NotValid
from portal.sources.parsers import Element
from portal.store.database import StoreError

MAX_REQUESTS = 1_000
_XML_KEPT = 20_000
_APPLICATION = "RegisterSubmittingOrg"


def submit(node: Node, actor: Actor, root: Element) -> str:
    """`root` is valid by the schema."""
    requests = root.findall("Request")
    _admit(node, actor, root, requests)
    logged = submitters.Submission(
        str(ULID()),
        actor.id,
        actor.organisation or node.title,
        _contacts(root),
        [
            {
                "code": markup.REQUEST_CODES[str(one[0].tag)],
                "contacts": _contacts(one),
                "status": "received",
                "xml": etree.tostring(one, encoding="unicode")[:_XML_KEPT],
            }
            for one in requests
        ],
        dates.now(),
    )
    submitters.log_submission(node, logged)
    earlier: dict[str, str] = {}
    try:
        for number, (request, noted) in enumerate(zip(requests, logged.requests, strict=True), 1):
            admin = {"request": f"{logged.id}-{number}", "request_code": noted["code"]}
            noted |= _outcome(node, actor, request, admin, earlier)
            earlier |= {f"#{number}": noted["entry"]} if "entry" in noted else {}
    finally:
        submitters.log_submission(node, logged)
    return "".join(_result(logged))


def _admit(node: Node, actor: Actor, root: Element, requests: list[Element]) -> None:
    node.check_writable()
    if len(requests) > MAX_REQUESTS:
        raise Refused(N_("Give at most %(limit)s values."), limit=MAX_REQUESTS)
    if any(one[0].tag != _APPLICATION for one in requests):
        if not actor.has_any((SUBMITTER, EDITOR)):
            raise Forbidden(N_("Your organisation must first be approved as a submitter."))
        if root.get("SubmitOrgURN") != (own := organisation_urn(actor.owner_key(node.name))):
            raise Forbidden(N_("Your SubmitOrgURN is %(urn)s."), urn=own)


def _contacts(parent: Element) -> list[Content]:
    return [markup.read_part(one, markup.CONTACT) for one in parent.iterfind("Contact")]


def _outcome(
    node: Node, actor: Actor, request: Element, admin: dict[str, str], earlier: dict[str, str]
) -> Content:
    try:
        if request[0].tag == _APPLICATION:
            given = request[0][0]
            submitters.apply(
                node,
                actor,
                markup.read_part(given, markup.ORGANISATION) | {"contacts": _contacts(given)},
            )
            return {"status": "pending"}
        # A submitter edits only through these requests, which check who owns what.
        editor = replace(actor, roles=actor.roles | {EDITOR})
        with node.store.reading() as snapshot:
            changes = Requests(node, snapshot, editor, earlier).changes(request[0])
        reason = request.findtext("Comment", "").strip() or str(request[0].tag)
        return _published(
            node, editor, [replace(one, reason=reason, request=admin) for one in changes]
        )
    except StoreError:
        raise
    except NotValid as invalid:
        return {"status": "failure", "errors": [list(one) for one in invalid.faults]}
    except PortalError as error:
        return {"status": "failure", "errors": [[None, str(error)]]}


def _published(node: Node, actor: Actor, changes: list[Change]) -> Content:
    is_held, impacts = edits.publish_together(node, actor, changes), []
    with node.store.reading() as snapshot:
        timelines = snapshot.timelines(one.record_id for one in changes)
    for moments in timelines.values():
        before, (cause, state) = moments[-2].state if moments[1:] else None, moments[-1]
        if cause.admin.get("request") == changes[0].request["request"]:
            impacts += [[code, entry_of(before, state)] for code in impacts_of(before, state)]
    entry = (
        impacts[0][1]
        if changes[0].collection == "annotations" and impacts
        else changes[0].record_id
    )
    return {"status": "pending" if is_held else "success", "entry": entry, "impacts": impacts}


def _result(logged: submitters.Submission) -> Iterator[str]:
    yield start("SubmissionResult", 0, submissionID=logged.id, received=logged.time)
    for number, one in enumerate(logged.requests, 1):
        said = {
            "requestNbr": number,
            "requestCode": one["code"],
            "requestID": f"{logged.id}-{number}",
        }
        urn = urn_of(one["entry"]) if "entry" in one else None
        yield start("RequestResult", 1, **said, status=one["status"], assignedURN=urn)
        yield from (leaf("Error", text, 2, line=line) for line, text in one.get("errors", ()))
        for code, entry in one.get("impacts", ()):
            yield leaf("Impact", "", 2, impactCode=code, assignedURN=urn_of(entry))
        yield end("RequestResult", 1)
    yield end("SubmissionResult", 0)
