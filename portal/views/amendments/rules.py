"""The settings pages of the rules that accept other nodes' amendments."""

from collections import Counter

from flask import Blueprint, abort, redirect, url_for
from flask.typing import ResponseReturnValue

from portal.forms.amendments.rules import RuleForm
from portal.registry.amendments import offers, rules
from portal.registry.policy import local_policy
from portal.views.core.access import Permission, requires
from portal.views.core.context import current_actor, current_node, current_snapshot
from portal.views.core.forms import errors_shown_on, render_form
from portal.views.core.rendering import render_page

blueprint = Blueprint("admin_amendments", __name__, url_prefix="/admin/amendments")


@blueprint.get("")
@requires(Permission.ADMINISTER)
def overview() -> ResponseReturnValue:
    snapshot = current_snapshot()
    profiles = snapshot.profiles
    fields = {field.name: field for profile in profiles.values() for field in profile.fields}
    return render_page(
        "amendments/rules.html",
        names=rules.other_nodes(snapshot),
        rules=rules.read_rules(snapshot),
        undecided=Counter(offer.node for offer in offers.peers_offers(snapshot) if offer.undecided),
        profiles=profiles,
        fields=fields | profiles["formats"].by_name,
        is_holding=local_policy(snapshot).holds_changes,
    )


@blueprint.route("/<name>", methods=["GET", "POST"])
@requires(Permission.ADMINISTER)
def rule(name: str) -> ResponseReturnValue:
    snapshot = current_snapshot()
    if name not in rules.other_nodes(snapshot):
        abort(404)
    theirs = (offer for offer in offers.peers_offers(snapshot) if offer.node == name)
    amended_fields = {field for offer in theirs for field in offer.changes}
    stored = rules.read_rules(snapshot).get(name, rules.Rule())

    form = RuleForm(stored, snapshot.profiles, amended_fields)
    if form.validate_on_submit():
        with errors_shown_on(form):
            rules.set_rule(current_node(), current_actor(), name, form.rule())
            return redirect(url_for("admin_amendments.overview", done="saved"), 303)
    return render_form(form, subject=name)
