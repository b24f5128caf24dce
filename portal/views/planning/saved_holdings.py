"""An organisation's saved holdings: the list, what has changed for each, and comparing two."""

from flask import Blueprint, abort, redirect, request, url_for
from flask.typing import ResponseReturnValue

from portal.auth.emails import unconfirmed_email
from portal.forms.accounts.account import FollowForm
from portal.forms.planning.saved_holdings import CompareForm, RemoveForm, SaveForm
from portal.mail.sending import can_send
from portal.model.versions import Record
from portal.planning.holdings import profile_of
from portal.planning.saved import comparison
from portal.registry.accounts import follows
from portal.registry.planning import saved_holdings
from portal.registry.planning.saved_holdings import Review, SavedHoldings
from portal.views.accounts.email import require_mail, use_address
from portal.views.core.access import Permission, requires
from portal.views.core.context import current_account, current_actor, current_node, current_snapshot
from portal.views.core.forms import errors_shown_on, render_form
from portal.views.core.locales import current_translator
from portal.views.core.rendering import render_page

blueprint = Blueprint("holdings", __name__, url_prefix="/holdings")


@blueprint.get("")
@requires(Permission.SIGNED_IN)
def overview() -> ResponseReturnValue:
    holdings = saved_holdings.find_saved(current_node(), current_actor())
    return render_page(
        "planning/saved_list.html",
        reviews=list(saved_holdings.review(current_node(), current_snapshot(), holdings)),
        form=CompareForm(holdings) if len(holdings) > 1 else None,
    )


@blueprint.post("")
@requires(Permission.SIGNED_IN)
def save() -> ResponseReturnValue:
    """Keep the counts that a profile's page sends. Whoever saves them follows them, if they can."""
    node = current_node()
    account = current_account() or abort(401)
    form = SaveForm()
    if form.validate():
        with errors_shown_on(form):
            package = _package(form.package.data)
            profile = profile_of(current_snapshot(), form.counts.tally, "", package)
            saved = saved_holdings.save_profile(node, account.actor, form.name.data, profile)
            if account.email and can_send(node.settings) and follows.has_room(node, account.actor):
                _follow(saved, days=1)
            return redirect(url_for("holdings.profile", holdings_id=saved.id, done="saved"), 303)
    return render_form(form)


@blueprint.get("/<hex:holdings_id>")
@requires(Permission.SIGNED_IN)
def profile(holdings_id: str) -> ResponseReturnValue:
    return _render_review(_review_or_404(holdings_id))


@blueprint.post("/<hex:holdings_id>")
@requires(Permission.SIGNED_IN)
def mark_as_read(holdings_id: str) -> ResponseReturnValue:
    """Mark the changes as read, unless more has changed than the page showed."""
    review = _review_or_404(holdings_id)
    if request.form.get("shown") != review.standing.fingerprint:
        return _render_review(review, is_overtaken=True)
    saved_holdings.mark_as_read(current_node(), current_actor(), review)
    return redirect(url_for("holdings.profile", holdings_id=holdings_id), 303)


@blueprint.get("/compare")
@requires(Permission.SIGNED_IN)
def compare() -> ResponseReturnValue:
    first = _saved_or_404(request.args.get("first", ""))
    second = _saved_or_404(request.args.get("second", ""))
    snapshot = current_snapshot()
    return render_page(
        "planning/saved_comparison.html",
        first=first,
        second=second,
        comparison=comparison.compare(first.profile(snapshot), second.profile(snapshot)),
    )


@blueprint.route("/<hex:holdings_id>/follow", methods=["GET", "POST"])
@requires(Permission.SIGNED_IN)
def follow(holdings_id: str) -> ResponseReturnValue:
    node = current_node()
    account = current_account() or abort(401)
    saved = _saved_or_404(holdings_id)
    require_mail()

    form = FollowForm(email=account.email or unconfirmed_email(node, account))
    if form.validate_on_submit():
        with errors_shown_on(form):
            notice = use_address(account, form.email.data)
            _follow(saved, int(form.days.data))
            return redirect(url_for("holdings.profile", holdings_id=saved.id, done=notice), 303)
    return render_form(form, subject=saved.name)


@blueprint.route("/<hex:holdings_id>/remove", methods=["GET", "POST"])
@requires(Permission.SIGNED_IN)
def remove(holdings_id: str) -> ResponseReturnValue:
    saved = _saved_or_404(holdings_id)
    form = RemoveForm()
    if form.validate_on_submit():
        saved_holdings.remove(current_node(), current_actor(), saved)
        return redirect(url_for("holdings.overview"), 303)
    return render_form(form, subject=saved.name)


def _package(package_id: str) -> Record | None:
    record = current_snapshot().record(package_id)
    return record if record and record.collection == "packages" else None


def _follow(saved: SavedHoldings, days: int) -> None:
    language = current_translator().language
    follows.follow_holdings(current_node(), current_actor(), saved, language, days)


def _saved_or_404(holdings_id: str) -> SavedHoldings:
    """Find saved holdings. Another organisation's appear not to exist."""
    if not (holdings_id.isascii() and holdings_id.isalnum()):
        abort(404)
    matches = saved_holdings.find_saved(current_node(), current_actor(), id=holdings_id)
    return matches[0] if matches else abort(404)


def _review_or_404(holdings_id: str) -> Review:
    (review,) = saved_holdings.review(
        current_node(), current_snapshot(), [_saved_or_404(holdings_id)]
    )
    return review


def _render_review(review: Review, *, is_overtaken: bool = False) -> ResponseReturnValue:
    saved = review.saved
    return render_page(
        "planning/saved_profile.html",
        409 if is_overtaken else 200,
        saved=saved,
        review=review,
        profile=saved.profile(current_snapshot()),
        follows=follows.find_follows(
            current_node(), account=current_actor().id, holdings_id=saved.id
        ),
        is_overtaken=is_overtaken,
    )
