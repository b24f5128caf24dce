"""An editor's desk, and the page of each suggestion or held change."""

from collections.abc import Mapping, Sequence

from flask import Blueprint, Response, abort, request

from portal.forms.editing.actions import REMARK
from portal.model.merge import Conflict, MergeConflict
from portal.model.messages import N_, Message
from portal.model.profiles import InvalidRecord
from portal.registry.editing import edits
from portal.registry.importing import import_jobs
from portal.registry.network.peers import list_peers
from portal.registry.permissions import Forbidden, Refused
from portal.registry.review import decisions, proposals
from portal.views.core.access import Permission, requires
from portal.views.core.context import current_actor, current_node, current_snapshot
from portal.views.core.legacy_forms import see, typed
from portal.views.core.lookups import profile_or_404
from portal.views.core.rendering import render_page
from portal.views.editing.record_form import chosen_sides, published

blueprint = Blueprint("desk", __name__)


@blueprint.get("/desk")
@requires(Permission.EDIT)
def desk() -> Response:
    node, actor = current_node(), current_actor()
    waiting = proposals.find(node, status=proposals.OPEN)
    returned = proposals.find(node, status=proposals.RETURNED, account=actor.id)
    jobs = [job for job in import_jobs.find_jobs(node) if import_jobs.may_see(node, job, actor)]
    return render_page(
        "review/desk.html",
        to_decide=[one for one in waiting if one.may_be_decided_by(actor, node.name)],
        own=[one for one in (*returned, *waiting) if one.account == actor.id],
        in_the_pen=[one for one in waiting if "peer" in one.terms and one.account != actor.id],
        overtaken=[
            one for one in edits.overtaken(current_snapshot()) if actor.may_edit(one.collection)
        ],
        jobs=jobs[::-1][:20],
    )


@blueprint.post("/desk/start")
@requires(Permission.EDIT)
def start() -> Response:
    name = profile_or_404(typed("collection") or "formats").name
    if typed("do") != "reserve":
        return see(f"/collections/{name}/new")
    change = edits.reservation(current_node(), name)
    return published(change.record_id, edits.publish(current_node(), current_actor(), change))


@blueprint.get("/proposals/<hex:proposal_id>")
@requires(Permission.READ)
def proposal(proposal_id: str) -> Response:
    return _page(_found(proposal_id), {})


@blueprint.post("/proposals/<hex:proposal_id>")
@requires(Permission.EDIT)
def decide(proposal_id: str) -> Response:
    node, actor, found = current_node(), current_actor(), _found(proposal_id)
    try:
        if typed("do") == "accept":
            decisions.accept(node, actor, found, typed("answer"), chosen_sides())
        elif typed("do") in ("again", "amend", "drop"):
            proposal_id = decisions.take_back(node, actor, found, typed("do"), chosen_sides())
        else:
            decisions.decline(node, actor, found, typed("answer"))
    except Forbidden:
        raise
    except Refused as refused:
        return _page(found, {refused.field: refused.message})
    except InvalidRecord as invalid:
        return _page(found, invalid.problems)
    except MergeConflict:
        return _page(found, {"": Message(N_("Choose a value for each conflict."))})
    return see(f"/proposals/{proposal_id}")


def _found(proposal_id: str) -> proposals.Proposal:
    found = proposals.find(current_node(), id=proposal_id)
    return next((one for one in found if one.kind != proposals.DRAFT), None) or abort(404)


def _page(found: proposals.Proposal, errors: Mapping[str, Message]) -> Response:
    snapshot, preview = current_snapshot(), None
    conflicts: Sequence[Conflict] = ()
    if found.collection in snapshot.hidden:
        abort(401)
    if found.status in (proposals.OPEN, proposals.RETURNED):
        try:
            before = found.terms.get("before") if found.kind == proposals.CONSULTED else None
            preview = edits.preview(current_node(), snapshot, current_actor(), found.change, before)
        except MergeConflict as conflict:
            conflicts = conflict.conflicts
        except InvalidRecord as invalid:
            errors = invalid.problems
        except Refused as refused:
            errors = {"": refused.message}
    return render_page(
        "review/proposal.html",
        400 if errors and request.method == "POST" else 200,
        proposal=found,
        statuses=proposals.STATUSES,
        preview=preview,
        conflicts=conflicts,
        errors=errors,
        remark=REMARK,
        may_decide=found.may_be_decided_by(current_actor(), current_node().name),
        asked=next(
            (
                one
                for one in list_peers(current_node())
                if one.fingerprint == found.terms.get("peer")
            ),
            None,
        ),
    )
