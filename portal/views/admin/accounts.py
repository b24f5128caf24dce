"""The pages on which an administrator adds and changes accounts."""

from dataclasses import replace

from flask import Blueprint, abort, redirect, url_for
from flask.typing import ResponseReturnValue

from portal.auth import passwords
from portal.auth.accounts import Account, list_accounts, save_account
from portal.forms.admin.accounts import AccountForm, NewAccountForm
from portal.views.core import login
from portal.views.core.access import Permission, requires
from portal.views.core.context import current_actor, current_node
from portal.views.core.forms import errors_shown_on, render_form

blueprint = Blueprint("admin_accounts", __name__, url_prefix="/admin/accounts")


@blueprint.route("/new", methods=["GET", "POST"])
@requires(Permission.ADMINISTER, in_person=True)
def new() -> ResponseReturnValue:
    form = NewAccountForm(current_node())
    if form.validate_on_submit():
        with errors_shown_on(form):
            account = Account(
                form.username.data,
                form.name.data,
                email=form.email.data,
                organisation=form.organisation.data,
                roles=form.roles.data,
                password_hash=passwords.hash_password(form.password.data),
            )
            save_account(current_node(), current_actor(), account)
            return redirect(url_for("admin.overview", done="saved"), 303)
    return render_form(form)


@blueprint.route("/<account_id>", methods=["GET", "POST"])
@requires(Permission.ADMINISTER, in_person=True)
def edit(account_id: str) -> ResponseReturnValue:
    node = current_node()
    (account,) = list_accounts(node, id=account_id) or abort(404)
    form = AccountForm(node, account)
    if form.validate_on_submit():
        with errors_shown_on(form):
            changes = form.data
            password = changes.pop("password", "")
            save_account(node, current_actor(), replace(account, **changes))
            if password:
                account = passwords.set_password(node, current_actor(), account, password)
                if account.id == current_actor().id and not account.is_disabled:
                    login.begin_session(account)
            return redirect(url_for("admin.overview", done="saved"), 303)
    return render_form(form, subject=account.subject)
