"""The pages on which an administrator adds, changes, tests and removes identity providers."""

from flask import Blueprint, redirect, request, url_for
from flask.typing import ResponseReturnValue

from portal.auth import saml
from portal.auth.providers import remove_provider, save_provider
from portal.auth.saml_reports import find_report
from portal.forms.admin.providers import ProviderForm, RemoveProviderForm
from portal.model.messages import N_, Message
from portal.views.accounts.saml import (
    browser_secret,
    provider_or_404,
    redirect_to_provider,
    service_provider,
)
from portal.views.core.access import Permission, requires
from portal.views.core.context import current_actor, current_node
from portal.views.core.errors import HttpError
from portal.views.core.forms import errors_shown_on, render_form
from portal.views.core.rendering import render_page

blueprint = Blueprint("admin_providers", __name__, url_prefix="/admin/providers")


@blueprint.route("/new", methods=["GET", "POST"])
@blueprint.route("/<hex:provider_id>", methods=["GET", "POST"])
@requires(Permission.ADMINISTER, uploads=True, in_person=True)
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


@blueprint.get("/<hex:provider_id>/test")
@requires(Permission.ADMINISTER, in_person=True)
def test(provider_id: str) -> ResponseReturnValue:
    return render_page(
        "admin/provider_test.html", provider=provider_or_404(provider_id), report=None
    )


@blueprint.get("/<hex:provider_id>/test/begin")
@requires(Permission.ADMINISTER, in_person=True)
def begin_test(provider_id: str) -> ResponseReturnValue:
    """Go to the provider. This is a link, since a form may not lead to another site."""
    provider = provider_or_404(provider_id)
    return redirect_to_provider(
        saml.begin(service_provider(), provider, browser_secret(), is_test=True)
    )


@blueprint.get("/tested")
@requires(Permission.ADMINISTER, in_person=True)
def test_report() -> ResponseReturnValue:
    report = find_report(current_node(), request.args.get("ticket", ""), browser_secret())
    if report is None:
        raise HttpError(404, Message(N_("This link has expired or has been used.")))
    provider = provider_or_404(report.provider_id)
    response = render_page("admin/provider_test.html", provider=provider, report=report)
    response.headers["Cache-Control"] = "no-store"
    return response


@blueprint.route("/<hex:provider_id>/remove", methods=["GET", "POST"])
@requires(Permission.ADMINISTER, in_person=True)
def remove(provider_id: str) -> ResponseReturnValue:
    provider = provider_or_404(provider_id)
    form = RemoveProviderForm()
    if form.validate_on_submit():
        remove_provider(current_node(), current_actor(), provider)
        return redirect(url_for("admin.overview", done="saved"), 303)
    return render_form(form, subject=provider.settings.title)
