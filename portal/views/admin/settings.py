"""The first page of the settings, the local policy, and the log of sign-ins and settings."""

from flask import Blueprint, redirect, request, url_for
from flask.typing import ResponseReturnValue

from portal.auth.accounts import list_accounts
from portal.auth.providers import list_providers
from portal.forms.admin.policy import PolicyForm
from portal.mail.sending import can_send
from portal.registry import events
from portal.registry.policy import local_policy, set_policy
from portal.views.core.access import Permission, requires
from portal.views.core.context import current_actor, current_node, current_snapshot
from portal.views.core.forms import render_form
from portal.views.core.rendering import render_page
from portal.views.importing.sources import update_context

blueprint = Blueprint("admin", __name__, url_prefix="/admin")

_MAX_EVENT_NUMBER = 2**31 - 1


@blueprint.get("")
@requires(Permission.ADMINISTER)
def overview() -> ResponseReturnValue:
    node = current_node()
    return render_page(
        "admin/overview.html",
        node=node,
        policy=local_policy(current_snapshot()),
        accounts=list_accounts(node),
        providers=list_providers(node),
        can_send=can_send(node.settings),
        **update_context(),
    )


@blueprint.route("/policy", methods=["GET", "POST"])
@requires(Permission.ADMINISTER)
def policy() -> ResponseReturnValue:
    snapshot = current_snapshot()
    form = PolicyForm(local_policy(snapshot), snapshot.profiles)
    if form.validate_on_submit():
        set_policy(current_node(), current_actor(), form.policy())
        return redirect(url_for("admin.overview", done="saved"), 303)
    return render_form(form)


@blueprint.get("/log")
@requires(Permission.ADMINISTER)
def log() -> ResponseReturnValue:
    before = min(max(request.args.get("before", 0, int), 0), _MAX_EVENT_NUMBER)
    page = events.recent_events(current_node(), before)
    return render_page(
        "admin/log.html", events=page, labels=events.EVENTS, has_more=len(page) == events.PAGE_SIZE
    )
