"""Signing in and out: with a password, by SAML, and by the first administrator's link."""

import re
import secrets
from urllib.parse import urlsplit

from flask import Blueprint, Response, abort, g, request, session

from portal.auth import passwords, sessions
from portal.auth.accounts import Account
from portal.auth.metadata import is_loopback
from portal.auth.providers import list_providers
from portal.auth.saml import ServiceProvider
from portal.forms.accounts import account as forms
from portal.model.messages import N_, Message
from portal.views.core.access import Permission, is_https, requires
from portal.views.core.context import current_account, current_node, public_url, session_cookie
from portal.views.core.errors import HttpError
from portal.views.core.forms import SHOW_AND_SUBMIT, handle, see, typed
from portal.views.core.rendering import render

blueprint = Blueprint("signing_in", __name__)


@blueprint.route("/sign-in", methods=SHOW_AND_SUBMIT)
@requires(Permission.ANYONE)
def sign_in() -> Response:
    node = current_node()

    def act() -> Response:
        password = request.form.get("password", "")
        account = passwords.check_password(node, typed("username"), password, _client())
        return signed_in(account, _destination())

    return handle(
        forms.SIGN_IN,
        act,
        template="accounts/sign_in.html",
        providers=list_providers(node),
        destination=_destination(),
    )


@blueprint.post("/sign-out")
@requires(Permission.ANYONE)
def sign_out() -> Response:
    onward = None
    if account := current_account():
        secret = request.cookies.get(session_cookie(), "")
        saml = sessions.end_session(current_node(), account.actor, secret)
        onward = service_provider().logout_address(account, saml) if saml else None
        g.account = None
    response = render("accounts/signed_out.html", onward=onward)
    response.delete_cookie(session_cookie(), path=request.script_root or "/")
    return response


@blueprint.route("/setup/<secret>", methods=SHOW_AND_SUBMIT)
@requires(Permission.ANYONE)
def setup(secret: str) -> Response:
    node = current_node()
    if not passwords.is_setup_secret(node, secret):
        raise HttpError(404, Message(N_("This link has expired or has been used.")))

    def act() -> Response:
        account, password = (
            Account(typed("username"), typed("name")),
            request.form.get("password", ""),
        )
        return signed_in(
            passwords.make_first_administrator(node, secret, account, password), "/admin"
        )

    return handle(forms.SETUP, act)


@blueprint.get("/saml/metadata")
@requires(Permission.ANYONE)
def metadata() -> Response:
    return Response(service_provider().metadata(), mimetype="application/samlmetadata+xml")


@blueprint.get("/saml/login/<provider_id>")
@requires(Permission.ANYONE)
def saml_login(provider_id: str) -> Response:
    provider = next(iter(list_providers(current_node(), provider_id)), None) or abort(404)
    browser = session.setdefault("browser", secrets.token_urlsafe())
    return _away(service_provider().begin(provider, browser, _destination()))


@blueprint.post("/saml/acs")
@requires(Permission.ANYONE, cross_site=True)
def saml_response() -> Response:
    return see("/saml/finish", ticket=service_provider().accept(request.form))


@blueprint.get("/saml/finish")
@requires(Permission.ANYONE)
def saml_finish() -> Response:
    ticket, browser = request.args.get("ticket", ""), session.get("browser", "")
    return _with_session(*service_provider().finish(ticket, browser, _client()))


@blueprint.get("/saml/sls")
@requires(Permission.ANYONE)
def saml_logout() -> Response:
    """A provider's reply to our own request changes nothing here: that session has ended."""
    if "SAMLRequest" not in request.args:
        return render("accounts/signed_out.html", onward=None)
    return _away(
        service_provider().answer_logout(
            request.args.to_dict(), request.query_string.decode("latin-1")
        )
    )


def service_provider() -> ServiceProvider:
    """Only on the machine itself is the request's own address trusted in place of `url`."""
    node = current_node()
    is_local = is_loopback(urlsplit(request.url_root).hostname or "") and is_loopback(_client())
    if not (node.settings.url or is_local):
        raise HttpError(
            503, Message(N_("Single sign-on needs the node’s url to be set in config.toml."))
        )
    return ServiceProvider(node, public_url())


def signed_in(account: Account, destination: str) -> Response:
    return _with_session(sessions.begin_session(current_node(), account, _client()), destination)


def _with_session(secret: str, destination: str) -> Response:
    response = see(destination)
    path = request.script_root or "/"
    response.set_cookie(
        session_cookie(), secret, path=path, secure=is_https(), httponly=True, samesite="Lax"
    )
    return response


def _away(url: str) -> Response:
    return Response(status=303, headers={"Location": url, "Cache-Control": "no-store"})


def _destination() -> str:
    """Only ever a path of this portal."""
    wanted = request.args.get("next", "")
    return wanted if re.fullmatch(r"/(?![/\\])[!-\[\]-~]{0,2000}", wanted) else "/"


def _client() -> str:
    return request.remote_addr or ""
