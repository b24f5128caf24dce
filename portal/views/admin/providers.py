"""The pages on which an administrator adds, changes and removes identity providers."""

from flask import Blueprint, redirect, url_for
from flask.typing import ResponseReturnValue

from portal.auth.providers import remove_provider, save_provider
from portal.forms.admin.providers import ProviderForm, RemoveProviderForm
from portal.views.accounts.saml import provider_or_404
from portal.views.core.access import Permission, requires
from portal.views.core.context import current_actor, current_node
from portal.views.core.forms import errors_shown_on, render_form

blueprint = Blueprint("admin_providers", __name__, url_prefix="/admin/providers")


@blueprint.route("/new", methods=["GET", "POST"])
@blueprint.route("/<hex:provider_id>", methods=["GET", "POST"])
@requires(Permission.ADMINISTER, uploads=True)
def edit(provider_id: str = "") -> ResponseReturnValue:
    provider = provider_or_404(provider_id) if provider_id else None
    form = ProviderForm(provider)
    if form.validate_on_submit():
        with errors_shown_on(form):
            save_provider(
                current_node(), current_actor(), form.settings(), form.metadata(), provider
            )
            return redirect(url_for("admin.overview", done="saved"), 303)
    return render_form(form)


@blueprint.route("/<hex:provider_id>/remove", methods=["GET", "POST"])
@requires(Permission.ADMINISTER)
def remove(provider_id: str) -> ResponseReturnValue:
    provider = provider_or_404(provider_id)
    form = RemoveProviderForm()
    if form.validate_on_submit():
        remove_provider(current_node(), current_actor(), provider)
        return redirect(url_for("admin.overview", done="saved"), 303)
    return render_form(form, subject=provider.settings.title)
