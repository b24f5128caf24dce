"""Every route declares who may use it. One that does not is refused."""

from collections.abc import Callable
from enum import Enum
from typing import TypeVar

from flask import Flask, Request, Response, abort, current_app, g, request
from flask.sessions import SecureCookieSession, SecureCookieSessionInterface
from flask_wtf.csrf import CSRFProtect

from portal.registry.editing.deposits import MAX_BYTES
from portal.registry.permissions import ADMINISTRATOR, EDITOR, USER
from portal.views.core.context import bearer_token, current_account, current_actor, current_node

_View = TypeVar("_View", bound=Callable[..., object])
_MAX_FORM_BYTES = 4_000_000


class Permission(Enum):
    ANYONE = "shows no record"
    READ = "shows those records that local policy lets the reader see"
    SIGNED_IN = "needs an account"
    EDIT = "needs an editor, or for nodes and policies an administrator"
    ADMINISTER = "needs an administrator"


_ROLES = {
    Permission.SIGNED_IN: (USER,),
    Permission.EDIT: (EDITOR, ADMINISTRATOR),
    Permission.ADMINISTER: (ADMINISTRATOR,),
}


def requires(
    permission: Permission, *, uploads: bool = False, cross_site: bool = False
) -> Callable[[_View], _View]:
    """A `cross_site` route takes requests from elsewhere, so only a token can let one write."""

    def declare(view: _View) -> _View:
        view.__dict__.update(permission=permission, uploads=uploads, cross_site=cross_site)
        return view

    return declare


def declared_permission(view: Callable[..., object]) -> Permission | None:
    return getattr(view, "permission", None)


class _Sessions(SecureCookieSessionInterface):
    """Most requests have no cookie, and so no use for the signer that Flask would make."""

    def open_session(self, app: Flask, request: Request) -> SecureCookieSession | None:
        return super().open_session(app, request) if request.cookies else SecureCookieSession()


def install(app: Flask) -> None:
    node = app.extensions["node"]
    app.config.update(
        SECRET_KEY=node.store.key.derived_secret("forms"),
        SESSION_COOKIE_NAME=f"forms-{node.name}",
        SESSION_COOKIE_SAMESITE="Lax",
        SESSION_COOKIE_SECURE=node.settings.url.startswith("https:"),
        MAX_CONTENT_LENGTH=_MAX_FORM_BYTES,
        MAX_FORM_MEMORY_SIZE=_MAX_FORM_BYTES,
        WTF_CSRF_CHECK_DEFAULT=False,
        WTF_CSRF_SSL_STRICT=False,
        WTF_CSRF_TIME_LIMIT=None,  # an editor may leave a form open over lunch
    )
    app.session_interface = _Sessions()
    CSRFProtect(app)
    app.before_request(_check)
    app.after_request(_keep_private)


def is_https() -> bool:
    return request.is_secure or current_node().settings.url.startswith("https:")


def _check() -> None:
    account = current_account()  # first, so that an error page never has to ask the store
    if request.endpoint is None or request.method == "OPTIONS":
        return
    view = current_app.view_functions[request.endpoint]
    permission = declared_permission(view) or abort(403)
    is_allowed = permission not in _ROLES or current_actor().has_any(_ROLES[permission])
    if not is_allowed and account:
        abort(403)
    is_write = request.method not in ("GET", "HEAD")
    if is_write and view.__dict__["cross_site"] and permission in _ROLES and bearer_token() is None:
        abort(401)
    if view.__dict__["uploads"]:
        request.max_content_length = MAX_BYTES if is_allowed else abort(401)
    if is_write and not (view.__dict__["cross_site"] or (bearer_token() is not None and account)):
        current_app.extensions["csrf"].protect()
    if not is_allowed:
        abort(401)


def _keep_private(response: Response) -> Response:
    if "Cache-Control" not in response.headers and (g.get("account") or g.get("peer")):
        response.headers["Cache-Control"] = "private, no-cache"
    return response
