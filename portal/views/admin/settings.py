"""The settings pages: local policy, accounts, identity providers and the log."""

from dataclasses import asdict, fields, replace

from flask import Blueprint, Response, abort, request

from portal.auth import passwords, providers
from portal.auth.accounts import Account, list_accounts, save_account
from portal.forms.accounts import account as forms
from portal.mail.digests import can_send
from portal.registry import events
from portal.registry.policy import LocalPolicy, local_policy, set_policy
from portal.views.core.access import Permission, requires
from portal.views.core.context import current_actor, current_node, current_snapshot
from portal.views.core.forms import SHOW_AND_SUBMIT, handle, see, typed
from portal.views.core.rendering import render

blueprint = Blueprint("admin", __name__, url_prefix="/admin")


@blueprint.get("")
@requires(Permission.ADMINISTER)
def overview() -> Response:
    node = current_node()
    return render(
        "admin/overview.html",
        node=node,
        policy=local_policy(current_snapshot().connection),
        accounts=list_accounts(node),
        providers=providers.list_providers(node),
        can_send=can_send(node.settings),
    )


@blueprint.route("/policy", methods=SHOW_AND_SUBMIT)
@requires(Permission.ADMINISTER)
def policy() -> Response:
    held, profiles = local_policy(current_snapshot().connection), current_snapshot().profiles

    def act() -> Response:
        closed = frozenset(request.form.getlist("closed")).intersection(profiles)
        set_policy(
            current_node(), current_actor(), LocalPolicy(closed, "holds_changes" in request.form)
        )
        return see("/admin", done="saved")

    initial = {"closed": list(held.closed), "holds_changes": "yes" * held.holds_changes}
    return handle(forms.policy_form(profiles), act, initial)


@blueprint.route("/accounts/new", methods=SHOW_AND_SUBMIT)
@requires(Permission.ADMINISTER)
def new_account() -> Response:
    def act() -> Response:
        hashed = passwords.hash_password(request.form.get("password", ""))
        return _save(Account(typed("username"), password_hash=hashed))

    return handle(forms.NEW_ACCOUNT, act)


@blueprint.route("/accounts/<account_id>", methods=SHOW_AND_SUBMIT)
@requires(Permission.ADMINISTER)
def account(account_id: str) -> Response:
    found = next(iter(list_accounts(current_node(), id=account_id)), None) or abort(404)

    def act() -> Response:
        if password := "" if found.provider else request.form.get("password", ""):
            passwords.hash_password(password)  # a bad one must stop the other changes too
        response = _save(replace(found, is_disabled="disabled" in request.form))
        if password:
            passwords.set_password(current_node(), current_actor(), found, password)
        return response

    initial = {name: getattr(found, name) for name in ("name", "email", "organisation", "roles")}
    form = forms.PROVIDED_ACCOUNT if found.provider else forms.LOCAL_ACCOUNT
    return handle(
        form, act, initial | {"disabled": "yes" * found.is_disabled}, subject=found.subject
    )


def _save(account: Account) -> Response:
    account = replace(
        account, organisation=typed("organisation"), roles=request.form.getlist("roles")
    )
    if not account.provider:
        account = replace(account, name=typed("name"), email=typed("email"))
    save_account(current_node(), current_actor(), account)
    return see("/admin", done="saved")


@blueprint.route("/providers/new", methods=SHOW_AND_SUBMIT)
@blueprint.route("/providers/<hex:provider_id>", methods=SHOW_AND_SUBMIT)
@requires(Permission.ADMINISTER, uploads=True)
def provider(provider_id: str = "") -> Response:
    old = _provider(provider_id) if provider_id else None

    def act() -> Response:
        said = {one.name: typed(one.name) for one in fields(providers.ProviderSettings)}
        xml = request.files["file"].read() if request.files.get("file") else b""
        providers.save_provider(
            current_node(), current_actor(), providers.ProviderSettings(**said), xml, old
        )
        return see("/admin", done="saved")

    return handle(forms.PROVIDER, act, asdict(old.settings) if old else None)


@blueprint.route("/providers/<hex:provider_id>/remove", methods=SHOW_AND_SUBMIT)
@requires(Permission.ADMINISTER)
def remove_provider(provider_id: str) -> Response:
    found = _provider(provider_id)

    def act() -> Response:
        providers.remove_provider(current_node(), current_actor(), found)
        return see("/admin", done="saved")

    return handle(forms.REMOVE_PROVIDER, act, subject=found.settings.title)


def _provider(provider_id: str) -> providers.Provider:
    return next(iter(providers.list_providers(current_node(), provider_id)), None) or abort(404)


@blueprint.get("/log")
@requires(Permission.ADMINISTER)
def log() -> Response:
    before = min(max(request.args.get("before", 0, int), 0), 2**31 - 1)
    found = events.recent_events(current_node(), before)
    return render(
        "admin/log.html",
        events=found,
        labels=events.EVENTS,
        has_more=len(found) == events.PAGE_SIZE,
    )
