"""Carries out a submission. It is logged, and each request succeeds or fails by itself."""

from collections.abc import Iterator
from dataclasses import replace

from lxml import etree
from ulid import ULID

from portal.errors import PortalError
from portal.exports.markup import end, leaf, start
from portal.model import dates, reasons
from portal.model.fields import Content
from portal.model.identifiers import urn_of
from portal.model.impacts import affected_entry_id, impacts_of
from portal.model.messages import N_
from portal.protocols import registry_markup as markup
from portal.protocols.registry_requests import RequestReader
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
_MAX_LOGGED_XML = 20_000
_APPLICATION = "RegisterSubmittingOrg"


def submit(node: Node, actor: Actor, root: Element) -> str:
    """Carry out a Submission element, which must be valid by the schema, and return the result."""
    requests = root.findall("Request")
    _check_submission(node, actor, root, requests)

    submission = submitters.Submission(
        str(ULID()),
        actor.id,
        actor.organisation or node.title,
        markup.read_contacts(root),
        [_request_log(request) for request in requests],
        dates.now(),
    )
    submitters.log_submission(node, submission)

    earlier_entries: dict[str, str] = {}
    try:
        for n, (request, log) in enumerate(zip(requests, submission.requests, strict=True), 1):
            admin = {"request": f"{submission.id}-{n}", "request_code": log["code"]}
            log.update(_run_request(node, actor, request, admin, earlier_entries))
            if "entry" in log:
                earlier_entries[f"#{n}"] = log["entry"]
    finally:
        submitters.log_submission(node, submission)
    return "".join(_result_xml(submission))


def _check_submission(node: Node, actor: Actor, root: Element, requests: list[Element]) -> None:
    """Refuse a submission as a whole. Applying to become a submitter needs no role."""
    node.check_writable()
    if len(requests) > MAX_REQUESTS:
        raise Refused(N_("Give at most %(limit)s values."), limit=MAX_REQUESTS)
    if all(request[0].tag == _APPLICATION for request in requests):
        return

    if not actor.has_any((SUBMITTER, EDITOR)):
        raise Forbidden(N_("Your organisation must first be approved as a submitter."))
    own_urn = organisation_urn(actor.owner_key(node.name))
    if root.get("SubmitOrgURN") != own_urn:
        raise Forbidden(N_("Your SubmitOrgURN is %(urn)s."), urn=own_urn)


def _request_log(request: Element) -> Content:
    """Return what is logged about a request before it is carried out."""
    return {
        "code": markup.REQUEST_CODES[str(request[0].tag)],
        "contacts": markup.read_contacts(request),
        "status": "received",
        "xml": etree.tostring(request, encoding="unicode")[:_MAX_LOGGED_XML],
    }


def _run_request(
    node: Node,
    actor: Actor,
    request: Element,
    admin: dict[str, str],
    earlier_entries: dict[str, str],
) -> Content:
    """Carry out one request, and return its outcome for the log. Only a store failure is raised."""
    action = request[0]
    try:
        if action.tag == _APPLICATION:
            organisation = action[0]
            application = markup.read_part(organisation, markup.ORGANISATION)
            application["contacts"] = markup.read_contacts(organisation)
            submitters.apply(node, actor, application)
            return {"status": "pending"}

        # A submitter edits only through these requests, which check who owns what.
        editor = replace(actor, roles=actor.roles | {EDITOR})
        with node.store.reading() as snapshot:
            reader = RequestReader(node, snapshot, editor, earlier_entries, EDITOR in actor.roles)
            changes = reader.read_changes(action)

        comment = request.findtext("Comment", "").strip()
        reason = comment or reasons.SUBMITTED % {"name": action.tag}
        changes = [replace(change, reason=reason, request=admin) for change in changes]
        return _publish(node, editor, changes)
    except StoreError:
        raise
    except NotValid as error:
        return {"status": "failure", "errors": [list(fault) for fault in error.faults]}
    except PortalError as error:
        return {"status": "failure", "errors": [[None, str(error)]]}


def _publish(node: Node, actor: Actor, changes: list[Change]) -> Content:
    is_pending = edits.publish_together(node, actor, changes)
    impacts = _read_impacts(node, changes)

    # For a change to an annotation, the result names the entry that is annotated.
    entry_id = changes[0].record_id
    if changes[0].collection == "annotations" and impacts:
        _, entry_id = impacts[0]
    return {"status": "pending" if is_pending else "success", "entry": entry_id, "impacts": impacts}


def _read_impacts(node: Node, changes: list[Change]) -> list[list[str]]:
    """Return the code and the entry id of each impact that a request's changes have had."""
    with node.store.reading() as snapshot:
        timelines = snapshot.timelines(change.record_id for change in changes)

    request_id = changes[0].request["request"]
    impacts = []
    for timeline in timelines.values():
        cause, state = timeline[-1]
        if cause.admin.get("request") == request_id:
            previous = timeline[-2].state if len(timeline) > 1 else None
            impacts += [
                [code, affected_entry_id(previous, state)] for code in impacts_of(previous, state)
            ]
    return impacts


def _result_xml(submission: submitters.Submission) -> Iterator[str]:
    yield start("SubmissionResult", 0, submissionID=submission.id, received=submission.time)
    for number, log in enumerate(submission.requests, 1):
        yield start(
            "RequestResult",
            1,
            requestNbr=number,
            requestCode=log["code"],
            requestID=f"{submission.id}-{number}",
            status=log["status"],
            assignedURN=urn_of(log["entry"]) if "entry" in log else None,
        )
        for line, text in log.get("errors", ()):
            yield leaf("Error", text, 2, line=line)
        for code, entry_id in log.get("impacts", ()):
            yield leaf("Impact", "", 2, impactCode=code, assignedURN=urn_of(entry_id))
        yield end("RequestResult", 1)
    yield end("SubmissionResult", 0)
