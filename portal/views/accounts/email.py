"""Changing and confirming the e-mail address of one's own account."""

from flask import Blueprint, abort, redirect, url_for
from flask.typing import ResponseReturnValue

from portal.auth import emails
from portal.auth.accounts import Account
from portal.forms.accounts.account import ConfirmEmailForm, EmailForm
from portal.mail.accounts import send_confirmation, warn_old_address
from portal.mail.sending import can_send
from portal.model.messages import N_, Message
from portal.views.core.access import Permission, refuse_tokens, requires
from portal.views.core.context import current_account, current_node
from portal.views.core.errors import HttpError
from portal.views.core.forms import errors_shown_on, render_form
from portal.views.core.locales import current_translator

blueprint = Blueprint("email", __name__, url_prefix="/account/email")


@blueprint.route("", methods=["GET", "POST"])
@requires(Permission.SIGNED_IN, in_person=True)
def change() -> ResponseReturnValue:
    require_mail()
    node = current_node()
    account = current_account() or abort(401)
    form = EmailForm(email=emails.unconfirmed_email(node, account) or account.email)
    if form.validate_on_submit():
        with errors_shown_on(form):
            if form.email.data == account.email:
                emails.cancel_confirmation(node, account)
                return redirect(url_for("account.overview", done="saved"), 303)
            send_confirmation(node, current_translator(), account, form.email.data)
            return redirect(url_for("account.overview", done="confirm-email"), 303)
    return render_form(form)


@blueprint.route("/<secret>", methods=["GET", "POST"])
@requires(Permission.SIGNED_IN, in_person=True)
def confirm(secret: str) -> ResponseReturnValue:
    """Confirm an address. A GET only asks, because mail scanners open links."""
    node = current_node()
    account = current_account() or abort(401)
    email = emails.email_to_confirm(node, account, secret)
    if not email:
        text = N_("This link has expired, has been used, or is for another account.")
        raise HttpError(404, Message(text))

    form = ConfirmEmailForm()
    if form.validate_on_submit():
        confirmed = emails.confirm_email(node, account, secret)
        warn_old_address(node, current_translator(), account, confirmed)
        return redirect(url_for("account.overview", done="saved"), 303)
    return render_form(form, subject=email)


def require_mail() -> None:
    """End the request unless the node can send e-mail."""
    if not can_send(current_node().settings):
        raise HttpError(404, Message(N_("This node is not set up to send e-mail.")))


def use_address(account: Account, email: str) -> str:
    """Take the address from a form that follows something, and return the notice to show.

    A new address is sent a link, unless it has one already.
    """
    if email == account.email:
        return "saved"
    refuse_tokens()
    if email != emails.unconfirmed_email(current_node(), account):
        send_confirmation(current_node(), current_translator(), account, email)
    return "confirm-email"
