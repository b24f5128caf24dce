"""Signing in with a password, signing out, and the link that makes the first administrator."""

from flask import Blueprint, redirect, request, url_for
from flask.typing import ResponseReturnValue
from flask_login import current_user, logout_user

from portal.auth import passwords, saml_logout, sessions
from portal.auth.accounts import Account
from portal.auth.providers import list_providers
from portal.forms.accounts.sign_in import SetupForm, SignInForm
from portal.mail.sending import can_send
from portal.model.messages import N_, Message
from portal.views.accounts.saml import render_signed_out, service_provider
from portal.views.core import login
from portal.views.core.access import Permission, requires
from portal.views.core.context import current_account, current_node
from portal.views.core.errors import HttpError
from portal.views.core.forms import errors_shown_on, render_form
from portal.views.core.urls import from_local_path, next_path

blueprint = Blueprint("sign_in", __name__)


@blueprint.route("/sign-in", methods=["GET", "POST"])
@requires(Permission.ANYONE, in_person=True)
def sign_in() -> ResponseReturnValue:
    node = current_node()
    form = SignInForm()
    if form.validate_on_submit():
        with errors_shown_on(form):
            address = request.remote_addr or ""
            account = passwords.authenticate(node, form.username.data, form.password.data, address)
            login.begin_session(account)
            return redirect(from_local_path(next_path()), 303)
    return render_form(
        form,
        "accounts/sign_in.html",
        providers=list_providers(node),
        next_path=next_path(),
        can_reset=can_send(node.settings),
    )


@blueprint.post("/sign-out")
@requires(Permission.ANYONE)
def sign_out() -> ResponseReturnValue:
    onward = None
    if account := current_account():
        saml_session = sessions.end_session(current_node(), account.actor, current_user.get_id())
        if saml_session:
            onward = saml_logout.begin(service_provider(), account, saml_session)
    logout_user()
    return render_signed_out(onward)


@blueprint.route("/setup/<secret>", methods=["GET", "POST"])
@requires(Permission.ANYONE, in_person=True)
def setup(secret: str) -> ResponseReturnValue:
    node = current_node()
    if not passwords.is_setup_secret(node, secret):
        raise HttpError(404, Message(N_("This link has expired or has been used.")))

    form = SetupForm()
    if form.validate_on_submit():
        with errors_shown_on(form):
            account = Account(form.username.data, form.name.data)
            account = passwords.make_first_administrator(node, secret, account, form.password.data)
            login.begin_session(account)
            return redirect(url_for("admin.overview"), 303)
    return render_form(form)
