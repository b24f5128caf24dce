"""A person's own account: their password, their API tokens and what they follow."""

from urllib.parse import urlencode

from flask import Blueprint, abort, redirect, url_for
from flask.typing import ResponseReturnValue

from portal.auth import passwords, sessions
from portal.auth.accounts import Account
from portal.auth.emails import unconfirmed_email
from portal.forms.accounts.account import FollowForm, PasswordForm, TokenForm, UnsubscribeForm
from portal.mail.sending import can_send
from portal.model.messages import N_, Message
from portal.registry.accounts import follows
from portal.registry.planning.saved_holdings import unread_reviews
from portal.views.accounts.email import require_mail, use_address
from portal.views.core import login
from portal.views.core.access import Permission, requires
from portal.views.core.context import current_account, current_node, current_snapshot
from portal.views.core.errors import HttpError
from portal.views.core.forms import errors_shown_on, render_form
from portal.views.core.locales import current_translator
from portal.views.core.lookups import record_or_404
from portal.views.core.rendering import render_page
from portal.views.core.urls import request_parameters
from portal.views.search.pages import valid_criteria
from portal.views.search.results import describe_criteria

blueprint = Blueprint("account", __name__)

_MAX_FOLLOW_TITLE = 300


@blueprint.get("/account")
@requires(Permission.SIGNED_IN)
def overview() -> ResponseReturnValue:
    return _render_account()


@blueprint.route("/account/password", methods=["GET", "POST"])
@requires(Permission.SIGNED_IN, in_person=True)
def password() -> ResponseReturnValue:
    node = current_node()
    account = _own_account()
    if account.provider:
        abort(404)

    form = PasswordForm(node, account)
    if form.validate_on_submit():
        account = passwords.set_password(
            node, account.actor, account, form.password.data, keeps_tokens=form.wants_tokens_kept
        )
        login.begin_session(account)  # the new password has ended every session
        return redirect(url_for("account.overview", done="saved"), 303)
    return render_form(form)


@blueprint.route("/account/tokens", methods=["GET", "POST"])
@requires(Permission.SIGNED_IN, in_person=True)
def new_token() -> ResponseReturnValue:
    account = _own_account()
    form = TokenForm()
    if form.validate_on_submit():
        token = sessions.create_token(
            current_node(), account.actor, account, form.name.data, int(form.days.data)
        )
        return _render_account(token)
    return render_form(form)


@blueprint.post("/account/tokens/<hex:token_id>/revoke")
@requires(Permission.SIGNED_IN)
def revoke_token(token_id: str) -> ResponseReturnValue:
    account = _own_account()
    sessions.revoke_token(current_node(), account.actor, account.id, token_id)
    return redirect(url_for("account.overview", done="saved"), 303)


@blueprint.route("/follow", methods=["GET", "POST"])
@blueprint.route("/records/<record_id>/follow", methods=["GET", "POST"])
@requires(Permission.SIGNED_IN)
def follow(record_id: str = "") -> ResponseReturnValue:
    """Follow a record or, with no id, the search in the query string."""
    node = current_node()
    account = _own_account()
    require_mail()
    if record_id:
        query = ""
        title = record_or_404(record_id).title
    else:
        query, title = _search_and_title()

    form = FollowForm(email=account.email or unconfirmed_email(node, account))
    if form.validate_on_submit():
        with errors_shown_on(form):
            notice = use_address(account, form.email.data)
            language = current_translator().language
            short_title = title[:_MAX_FOLLOW_TITLE]
            days = int(form.days.data)
            follows.follow(node, account.actor, record_id, query, short_title, language, days)
            return redirect(url_for("account.overview", done=notice), 303)
    return render_form(form, subject=title)


@blueprint.route("/unsubscribe/<hex:follow_id>", methods=["GET", "POST"])
@requires(Permission.ANYONE, cross_site=True)
def unsubscribe(follow_id: str) -> ResponseReturnValue:
    """Stop following. A GET only asks, because mail scanners open links."""
    matches = follows.find_follows(current_node(), id=follow_id)
    if not matches:
        raise HttpError(404, Message(N_("This link has expired or has been used.")))

    form = UnsubscribeForm()
    if form.validate_on_submit():
        follows.unfollow(current_node(), follow_id)
        endpoint = "account.overview" if current_account() else "home.home"
        return redirect(url_for(endpoint, done="unfollowed"), 303)
    return render_form(form, subject=matches[0].title)


def _own_account() -> Account:
    return current_account() or abort(401)


def _render_account(new_token: str = "") -> ResponseReturnValue:
    node = current_node()
    account = _own_account()
    return render_page(
        "accounts/account.html",
        account=account,
        unconfirmed_email=unconfirmed_email(node, account),
        can_send=can_send(node.settings),
        tokens_lapse_at=sessions.tokens_lapse_at(node, account),
        tokens=sessions.list_tokens(node, account.id),
        follows=follows.find_follows(node, account=account.id),
        frequencies=follows.FREQUENCIES,
        changed_holdings=unread_reviews(node, current_snapshot(), account.actor),
        new_token=new_token,
    )


def _search_and_title() -> tuple[str, str]:
    """The query string of this request's search, and the search in words."""
    translator = current_translator()
    criteria = valid_criteria()
    parameters = request_parameters("page", "lang", "collection")
    query = urlencode([("collection", criteria.profile.name), *parameters])

    title = translator.translate(criteria.profile.label)
    if description := describe_criteria(current_snapshot(), criteria, translator):
        title += f" – {description}"
    return query, title
