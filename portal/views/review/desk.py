"""An editor's desk, and the page of each suggestion or held change."""

from flask import Blueprint, Response, abort, redirect, request, url_for
from flask.typing import ResponseReturnValue

from portal.forms.review.desk import DecisionForm, StartForm
from portal.model.merge import Conflict, MergeConflict
from portal.model.messages import N_, Message
from portal.model.profiles import InvalidRecord
from portal.registry.amendments import deciding, offers
from portal.registry.editing import edits
from portal.registry.importing import import_jobs, import_review
from portal.registry.network.peers import Peer, list_peers
from portal.registry.permissions import Forbidden, Refused
from portal.registry.planning.saved_holdings import unread_reviews
from portal.registry.review import decisions, proposals
from portal.registry.review.proposals import Proposal
from portal.views.core.access import Permission, requires
from portal.views.core.context import current_actor, current_node, current_snapshot
from portal.views.core.forms import confirms_captures
from portal.views.core.lookups import profile_or_404
from portal.views.core.rendering import render_page
from portal.views.editing.record_form import conflict_choices, published
from portal.views.review.authors import is_mine, withdraw_mine

blueprint = Blueprint("desk", __name__)

_MAX_JOBS_SHOWN = 20


@blueprint.get("/desk")
@requires(Permission.EDIT)
def desk() -> ResponseReturnValue:
    """List what waits for this editor, their own unpublished work and their recent imports."""
    node = current_node()
    actor = current_actor()
    snapshot = current_snapshot()

    waiting = proposals.find_proposals(node, status=proposals.OPEN)
    returned = proposals.find_proposals(node, status=proposals.RETURNED, account=actor.id)
    declined = proposals.declined_drafts(node, actor)
    at_peers = [proposal for proposal in waiting if "peer" in proposal.terms]
    overtaken = edits.overtaken_amendments(snapshot)
    peers_amendments = [
        offer
        for offer in offers.peers_offers(snapshot)
        if (offer.undecided or offer.conflicts) and deciding.may_decide(snapshot, actor, offer)
    ]
    peers_amendments.sort(key=lambda offer: offer.amendment.time, reverse=True)
    jobs = [job for job in import_jobs.find_jobs(node) if import_review.may_see(node, job, actor)]

    return render_page(
        "review/desk.html",
        to_decide=[
            proposal for proposal in waiting if proposal.may_be_decided_by(actor, node.name)
        ],
        own_work=[
            proposal
            for proposal in (*returned, *declined, *waiting)
            if proposal.account == actor.id
        ],
        colleagues_work=[proposal for proposal in at_peers if proposal.account != actor.id],
        overtaken=[record for record in overtaken if actor.may_edit(record.collection)],
        undecided=[offer for offer in peers_amendments if offer.undecided],
        conflicts=[offer for offer in peers_amendments if offer.conflicts],
        jobs=list(reversed(jobs[-_MAX_JOBS_SHOWN:])),
        changed_holdings=unread_reviews(node, snapshot, actor),
        form=StartForm(snapshot.profiles, actor),
    )


@blueprint.post("/desk/start")
@requires(Permission.EDIT)
def start() -> ResponseReturnValue:
    """Go to the form for a new record, or reserve an identifier for one."""
    form = StartForm(current_snapshot().profiles, current_actor())
    collection = profile_or_404(form.collection.data or "formats").name
    if request.form.get("do") != "reserve":
        return redirect(url_for("editing.create", name=collection), 303)

    change = edits.reservation_change(current_node(), collection)
    proposal_id = edits.publish(current_node(), current_actor(), change)
    return published(change.record_id, proposal_id)


@blueprint.get("/proposals/<hex:proposal_id>")
@requires(Permission.READ)
def proposal(proposal_id: str) -> ResponseReturnValue:
    return _render_proposal(_proposal_or_404(proposal_id), DecisionForm())


@blueprint.post("/proposals/<hex:proposal_id>")
@requires(Permission.EDIT)
def decide(proposal_id: str) -> ResponseReturnValue:
    """Accept or decline a proposal as its reviewer, or take it back as its author."""
    proposal = _proposal_or_404(proposal_id)
    form = DecisionForm()
    if form.validate():
        try:
            next_id = _apply_decision(proposal, request.form.get("do", ""), form)
            return redirect(url_for("desk.proposal", proposal_id=next_id), 303)
        except Forbidden:
            raise  # gets an error page, unlike the other refusals
        except Refused as refusal:
            form.add_error(refusal.field, refusal.message)
        except InvalidRecord as invalid:
            form.form_errors.extend(invalid.problems.values())
        except MergeConflict:
            form.form_errors.append(Message(N_("Choose a value for each conflict.")))
    return _render_proposal(proposal, form)


@blueprint.post("/proposals/<hex:proposal_id>/withdraw")
@requires(Permission.READ)
def withdraw(proposal_id: str) -> ResponseReturnValue:
    withdraw_mine(_proposal_or_404(proposal_id))
    return redirect(url_for("desk.proposal", proposal_id=proposal_id), 303)


def _apply_decision(proposal: Proposal, decision: str, form: DecisionForm) -> str:
    """Return the id of the proposal to show next: a change that is sent again may get a new one."""
    node = current_node()
    actor = current_actor()
    if decision in ("again", "amend", "drop"):
        return decisions.take_back(node, actor, proposal, decision, conflict_choices())

    if decision == "accept":
        acceptance = decisions.Acceptance(
            form.reason.data, not form.is_anonymous.data, confirms_captures=confirms_captures()
        )
        decisions.accept(node, actor, proposal, form.answer.data, conflict_choices(), acceptance)
    else:
        decisions.decline(node, actor, proposal, form.answer.data)
    return proposal.id


def _proposal_or_404(proposal_id: str) -> Proposal:
    """Find a proposal. A draft is private to its author, and has no page."""
    matches = proposals.find_proposals(current_node(), id=proposal_id)
    if not matches or matches[0].kind == proposals.DRAFT:
        abort(404)
    return matches[0]


def _render_proposal(proposal: Proposal, form: DecisionForm) -> Response:
    if {proposal.collection, proposal.record_id} & current_snapshot().hidden:
        abort(401)

    # What stops the preview also stops a decision, so it replaces the form's own general errors.
    preview = None
    conflicts: list[Conflict] = []
    try:
        preview = _preview_if_undecided(proposal)
    except MergeConflict as conflict:
        conflicts = list(conflict.conflicts)
    except InvalidRecord as invalid:
        form.form_errors = list(invalid.problems.values())
    except Refused as refusal:
        form.form_errors = [refusal.message]

    return render_page(
        "review/proposal.html",
        400 if form.errors and request.method == "POST" else 200,
        proposal=proposal,
        subject=_title_of(proposal),
        statuses=proposals.STATUSES,
        preview=preview,
        conflicts=conflicts,
        form=form,
        may_decide=proposal.may_be_decided_by(current_actor(), current_node().name),
        may_revise=proposal.may_be_revised and is_mine(proposal),
        deciding_peer=_deciding_peer(proposal),
    )


def _title_of(proposal: Proposal) -> str:
    """A proposal that has been accepted no longer keeps its record's title."""
    record = None if proposal.title else current_snapshot().record(proposal.record_id)
    return record.title if record else proposal.title or proposal.record_id


def _preview_if_undecided(proposal: Proposal) -> edits.Preview | None:
    if proposal.status not in (proposals.OPEN, proposals.RETURNED):
        return None
    # A node that consults us sends the content that its editor started from.
    before = proposal.terms.get("before") if proposal.kind == proposals.CONSULTED else None
    return edits.preview(
        current_node(), current_snapshot(), current_actor(), proposal.change, before
    )


def _deciding_peer(proposal: Proposal) -> Peer | None:
    """The peer to which the proposal was sent, if it was sent to one."""
    for peer in list_peers(current_node()):
        if peer.fingerprint == proposal.terms.get("peer"):
            return peer
    return None
