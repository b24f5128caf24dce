"""Replacing a forgotten password, by a link that is sent by e-mail."""

from flask import Blueprint, redirect, request, url_for
from flask.typing import ResponseReturnValue

from portal.auth import resets
from portal.forms.accounts.sign_in import ForgottenPasswordForm, ResetForm
from portal.mail.accounts import request_reset
from portal.model.messages import N_, Message
from portal.views.accounts.email import require_mail
from portal.views.core.access import Permission, requires
from portal.views.core.context import current_node
from portal.views.core.errors import HttpError
from portal.views.core.forms import errors_shown_on, render_form
from portal.views.core.locales import current_translator

blueprint = Blueprint("resets", __name__, url_prefix="/reset-password")


@blueprint.route("", methods=["GET", "POST"])
@requires(Permission.ANYONE, in_person=True)
def ask() -> ResponseReturnValue:
    require_mail()
    form = ForgottenPasswordForm()
    if form.validate_on_submit():
        with errors_shown_on(form):
            address = request.remote_addr or ""
            request_reset(current_node(), current_translator(), form.username.data, address)
            return redirect(url_for("sign_in.sign_in", done="reset-asked"), 303)
    return render_form(form)


@blueprint.route("/<secret>", methods=["GET", "POST"])
@requires(Permission.ANYONE, in_person=True)
def reset(secret: str) -> ResponseReturnValue:
    node = current_node()
    account = resets.account_to_reset(node, secret)
    if account is None:
        raise HttpError(404, Message(N_("This link has expired or has been used.")))

    form = ResetForm()
    if form.validate_on_submit():
        with errors_shown_on(form):
            resets.reset_password(node, secret, form.password.data)
            return redirect(url_for("sign_in.sign_in", done="reset"), 303)
    return render_form(form, subject=account.subject)
