"""A person's own account: their password, their API tokens and what they follow."""

from urllib.parse import urlencode

from flask import Blueprint, Response, abort, request

from portal.auth import passwords, sessions
from portal.auth.accounts import Account, set_own_email
from portal.forms import accounts as forms
from portal.model.wording import N_, Message
from portal.registry import follows
from portal.registry.permissions import Refused
from portal.sync.digests import can_send
from portal.views.access import Permission, needs
from portal.views.addresses import own_parameters
from portal.views.choosing import head_of
from portal.views.context import current_account, current_node, current_snapshot
from portal.views.errors import Problem
from portal.views.forms import SHOW_AND_SUBMIT, handle, see, typed
from portal.views.languages import current_wording
from portal.views.rendering import render
from portal.views.results import in_words
from portal.views.search import valid_criteria
from portal.views.signing_in import signed_in

blueprint = Blueprint("account", __name__)


def _account() -> Account:
    return current_account() or abort(401)


@blueprint.get("/account")
@needs(Permission.SIGNED_IN)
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
@needs(Permission.SIGNED_IN)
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
@needs(Permission.SIGNED_IN)
def new_token() -> Response:
    node, account = current_node(), _account()
    return handle(
        forms.TOKEN,
        lambda: overview(sessions.create_token(node, account.actor, account, typed("name"))),
    )


@blueprint.post("/account/tokens/<hex:token_id>/revoke")
@needs(Permission.SIGNED_IN)
def revoke_token(token_id: str) -> Response:
    sessions.revoke_token(current_node(), _account().actor, _account().id, token_id)
    return see("/account", done="saved")


@blueprint.route("/follow", methods=SHOW_AND_SUBMIT)
@blueprint.route("/records/<record_id>/follow", methods=SHOW_AND_SUBMIT)
@needs(Permission.SIGNED_IN)
def follow(record_id: str = "") -> Response:
    node, account, wording = current_node(), _account(), current_wording()
    if not can_send(node.settings):
        raise Problem(404, Message(N_("This node is not set up to send e-mail.")))
    if record_id:
        search, title = "", head_of(record_id).title
    else:
        criteria = valid_criteria()
        kept = own_parameters("page", "lang", "collection")
        search = urlencode([("collection", criteria.profile.name), *kept])
        words = in_words(current_snapshot(), criteria, wording)
        title = " – ".join(filter(None, (wording.translate(criteria.profile.label), words)))

    def act() -> Response:
        set_own_email(node, account, typed("email"))
        days = 7 if typed("days") == "7" else 1
        follows.follow(node, account.actor, record_id, search, title[:300], wording.language, days)
        return see("/account", done="saved")

    return handle(forms.FOLLOW, act, {"email": account.email}, subject=title)


@blueprint.route("/unsubscribe/<hex:follow_id>", methods=SHOW_AND_SUBMIT)
@needs(Permission.ANYONE, cross_site=True)
def unsubscribe(follow_id: str) -> Response:
    """A GET only asks, because mail scanners open links."""
    found = follows.find_follows(current_node(), id=follow_id)
    if not found:
        raise Problem(404, Message(N_("This link has expired or has been used.")))

    def act() -> Response:
        follows.unfollow(current_node(), follow_id)
        return see("/account" if current_account() else "/", done="unfollowed")

    return handle(forms.UNSUBSCRIBE, act, subject=found[0].title)
