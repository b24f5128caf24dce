"""Single sign-on and single logout: the addresses that an identity provider sends browsers to."""

import secrets
from urllib.parse import urlsplit

from flask import Blueprint, Response, abort, redirect, request, session, url_for
from flask.typing import ResponseReturnValue

from portal.auth import saml, saml_logout
from portal.auth.metadata import is_loopback
from portal.auth.providers import Provider, list_providers
from portal.auth.service_provider import ServiceProvider
from portal.model.messages import N_, Message
from portal.views.core.access import Permission, requires
from portal.views.core.context import current_node, public_url
from portal.views.core.errors import HttpError
from portal.views.core.login import resume_session
from portal.views.core.rendering import render_page
from portal.views.core.responses import allow_forms_to_other_sites
from portal.views.core.urls import from_local_path, next_path

blueprint = Blueprint("saml", __name__, url_prefix="/saml")


@blueprint.get("/metadata")
@requires(Permission.ANYONE)
def metadata() -> ResponseReturnValue:
    return Response(service_provider().metadata(), mimetype="application/samlmetadata+xml")


@blueprint.get("/login/<provider_id>")
@requires(Permission.ANYONE, in_person=True)
def login(provider_id: str) -> ResponseReturnValue:
    provider = provider_or_404(provider_id)
    return redirect_to_provider(
        saml.begin(service_provider(), provider, browser_secret(), next_path())
    )


@blueprint.post("/acs")
@requires(Permission.ANYONE, cross_site=True)
def assertion_consumer() -> ResponseReturnValue:
    """Check the provider's response. No cookie comes with its POST, so a GET must finish."""
    answer = saml.accept(service_provider(), request.form)
    endpoint = "admin_providers.test_report" if answer.is_test else "saml.finish"
    return redirect(url_for(endpoint, ticket=answer.ticket), 303)


@blueprint.get("/finish")
@requires(Permission.ANYONE, in_person=True)
def finish() -> ResponseReturnValue:
    session_ticket, destination = saml.finish(
        service_provider(),
        request.args.get("ticket", ""),
        session.get("browser", ""),
        request.remote_addr or "",
    )
    resume_session(session_ticket)
    return redirect(from_local_path(destination), 303)


@blueprint.route("/sls", methods=["GET", "POST"])
@requires(Permission.ANYONE, cross_site=True)
def single_logout() -> ResponseReturnValue:
    """End the sessions that a provider names. Its reply to our own request changes nothing."""
    if "SAMLRequest" in request.form:
        reply = saml_logout.answer_post(service_provider(), request.form)
    elif "SAMLRequest" in request.args:
        query = request.query_string.decode("latin-1")
        reply = saml_logout.answer_redirect(service_provider(), query)
    else:
        reply = None

    if reply and not reply.fields:
        return redirect_to_provider(reply.url)
    return render_signed_out(reply)


def render_signed_out(onward: saml_logout.Onward | None) -> Response:
    """The page after signing out, with the way on to the provider if there is one."""
    if onward and onward.fields:
        allow_forms_to_other_sites()
    return render_page("accounts/signed_out.html", onward=onward)


def browser_secret() -> str:
    """What ties a provider's answer to the browser that asked for it."""
    secret: str = session.setdefault("browser", secrets.token_urlsafe())
    return secret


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


def redirect_to_provider(url: str) -> Response:
    """Redirect to a signed URL exactly as it is."""
    return Response(status=303, headers={"Location": url, "Cache-Control": "no-store"})
