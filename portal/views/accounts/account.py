"""A person's own account: their password, their API tokens and what they follow."""

from urllib.parse import urlencode

from flask import Blueprint, Response, abort, request

from portal.auth import passwords, sessions
from portal.auth.accounts import Account, set_own_email
from portal.forms.accounts import account as forms
from portal.mail.digests import can_send
from portal.model.messages import N_, Message
from portal.registry.accounts import follows
from portal.registry.permissions import Refused
from portal.views.accounts.sign_in import signed_in
from portal.views.core.access import Permission, requires
from portal.views.core.context import current_account, current_node, current_snapshot
from portal.views.core.errors import HttpError
from portal.views.core.forms import SHOW_AND_SUBMIT, handle, see, typed
from portal.views.core.locales import current_translator
from portal.views.core.lookups import record_or_404
from portal.views.core.rendering import render
from portal.views.core.urls import own_parameters
from portal.views.search.pages import valid_criteria
from portal.views.search.results import describe_criteria

blueprint = Blueprint("account", __name__)


def _account() -> Account:
    return current_account() or abort(401)


@blueprint.get("/account")
@requires(Permission.SIGNED_IN)
def overview(new_token: str = "") -> Response:
    node, account = current_node(), _account()
    return render(
        "accounts/account.html",
        account=account,
        tokens=sessions.list_tokens(node, account.id),
        follows=follows.find_follows(node, account=account.id),
        frequencies=follows.FREQUENCIES,
        new_token=new_token,
    )


@blueprint.route("/account/password", methods=SHOW_AND_SUBMIT)
@requires(Permission.SIGNED_IN)
def password() -> Response:
    node, account = current_node(), _account()
    if account.provider:
        abort(404)

    def act() -> Response:
        try:
            passwords.check_password(
                node, account.subject, request.form.get("current", ""), account.id
            )
        except Refused as refused:
            refused.field = "current"
            raise
        passwords.set_password(node, account.actor, account, request.form.get("password", ""))
        return signed_in(account, "/account?done=saved")

    return handle(forms.PASSWORD, act)


@blueprint.route("/account/tokens", methods=SHOW_AND_SUBMIT)
@requires(Permission.SIGNED_IN)
def new_token() -> Response:
    node, account = current_node(), _account()
    return handle(
        forms.TOKEN,
        lambda: overview(sessions.create_token(node, account.actor, account, typed("name"))),
    )


@blueprint.post("/account/tokens/<hex:token_id>/revoke")
@requires(Permission.SIGNED_IN)
def revoke_token(token_id: str) -> Response:
    sessions.revoke_token(current_node(), _account().actor, _account().id, token_id)
    return see("/account", done="saved")


@blueprint.route("/follow", methods=SHOW_AND_SUBMIT)
@blueprint.route("/records/<record_id>/follow", methods=SHOW_AND_SUBMIT)
@requires(Permission.SIGNED_IN)
def follow(record_id: str = "") -> Response:
    node, account, wording = current_node(), _account(), current_translator()
    if not can_send(node.settings):
        raise HttpError(404, Message(N_("This node is not set up to send e-mail.")))
    if record_id:
        search, title = "", record_or_404(record_id).title
    else:
        criteria = valid_criteria()
        kept = own_parameters("page", "lang", "collection")
        search = urlencode([("collection", criteria.profile.name), *kept])
        words = describe_criteria(current_snapshot(), criteria, wording)
        title = " – ".join(filter(None, (wording.translate(criteria.profile.label), words)))

    def act() -> Response:
        set_own_email(node, account, typed("email"))
        days = 7 if typed("days") == "7" else 1
        follows.follow(node, account.actor, record_id, search, title[:300], wording.language, days)
        return see("/account", done="saved")

    return handle(forms.FOLLOW, act, {"email": account.email}, subject=title)


@blueprint.route("/unsubscribe/<hex:follow_id>", methods=SHOW_AND_SUBMIT)
@requires(Permission.ANYONE, cross_site=True)
def unsubscribe(follow_id: str) -> Response:
    """A GET only asks, because mail scanners open links."""
    found = follows.find_follows(current_node(), id=follow_id)
    if not found:
        raise HttpError(404, Message(N_("This link has expired or has been used.")))

    def act() -> Response:
        follows.unfollow(current_node(), follow_id)
        return see("/account" if current_account() else "/", done="unfollowed")

    return handle(forms.UNSUBSCRIBE, act, subject=found[0].title)
