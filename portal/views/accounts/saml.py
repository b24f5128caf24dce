"""Single sign-on and single logout: the addresses that an identity provider sends browsers to."""

import secrets
from urllib.parse import urlsplit

from flask import Blueprint, Response, abort, redirect, request, session, url_for
from flask.typing import ResponseReturnValue

from portal.auth.metadata import is_loopback
from portal.auth.providers import Provider, list_providers
from portal.auth.saml import ServiceProvider
from portal.model.messages import N_, Message
from portal.views.core.access import Permission, requires
from portal.views.core.context import current_node, public_url
from portal.views.core.errors import HttpError
from portal.views.core.login import resume_session
from portal.views.core.rendering import render_page
from portal.views.core.urls import from_local_path, next_path

blueprint = Blueprint("saml", __name__, url_prefix="/saml")


@blueprint.get("/metadata")
@requires(Permission.ANYONE)
def metadata() -> ResponseReturnValue:
    return Response(service_provider().metadata(), mimetype="application/samlmetadata+xml")


@blueprint.get("/login/<provider_id>")
@requires(Permission.ANYONE)
def login(provider_id: str) -> ResponseReturnValue:
    provider = provider_or_404(provider_id)
    browser_id = session.setdefault("browser", secrets.token_urlsafe())
    return _redirect_to_provider(service_provider().begin(provider, browser_id, next_path()))


@blueprint.post("/acs")
@requires(Permission.ANYONE, cross_site=True)
def assertion_consumer() -> ResponseReturnValue:
    """Check the provider's response. No cookie comes with its POST, so a GET must finish."""
    ticket = service_provider().accept(request.form)
    return redirect(url_for("saml.finish", ticket=ticket), 303)


@blueprint.get("/finish")
@requires(Permission.ANYONE)
def finish() -> ResponseReturnValue:
    session_ticket, destination = service_provider().finish(
        request.args.get("ticket", ""), session.get("browser", ""), request.remote_addr or ""
    )
    resume_session(session_ticket)
    return redirect(from_local_path(destination), 303)


@blueprint.get("/sls")
@requires(Permission.ANYONE)
def single_logout() -> ResponseReturnValue:
    """End the sessions that a provider names. Its reply to our own request changes nothing."""
    if "SAMLRequest" not in request.args:
        return render_page("accounts/signed_out.html", provider_logout_url=None)
    query = request.query_string.decode("latin-1")
    return _redirect_to_provider(service_provider().answer_logout(request.args.to_dict(), query))


def provider_or_404(provider_id: str) -> Provider:
    providers = list_providers(current_node(), provider_id)
    return providers[0] if providers else abort(404)


def service_provider() -> ServiceProvider:
    """This node's side of SAML. Only on the machine itself can it do without the `url` setting."""
    node = current_node()
    host = urlsplit(request.url_root).hostname or ""
    is_local = is_loopback(host) and is_loopback(request.remote_addr or "")
    if not (node.settings.url or is_local):
        text = N_("Single sign-on needs the node’s url to be set in config.toml.")
        raise HttpError(503, Message(text))
    return ServiceProvider(node, public_url())


def _redirect_to_provider(url: str) -> Response:
    """Redirect to a signed URL exactly as it is."""
    return Response(status=303, headers={"Location": url, "Cache-Control": "no-store"})
