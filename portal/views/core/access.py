"""Every route declares who may use it. One that does not is refused."""

from collections.abc import Callable
from enum import Enum
from typing import NamedTuple, TypeVar

from flask import Flask, Response, abort, current_app, g, request
from flask_wtf.csrf import CSRFProtect

from portal.model.messages import N_
from portal.registry.editing.deposits import MAX_BYTES
from portal.registry.permissions import ADMINISTRATOR, EDITOR, USER, Forbidden
from portal.views.core.context import current_account, current_actor
from portal.views.core.login import bearer_token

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


class _AccessRule(NamedTuple):
    permission: Permission
    uploads: bool
    cross_site: bool
    in_person: bool


def requires(
    permission: Permission,
    *,
    uploads: bool = False,
    cross_site: bool = False,
    in_person: bool = False,
) -> Callable[[_View], _View]:
    """Declare who may use a view.

    With `uploads`, it takes large bodies from those who may use it. A `cross_site` view takes
    requests from other sites, with no CSRF check, so only an API token can let one write. An
    `in_person` view refuses API tokens: it can make or change credentials, which would outlive the
    token.
    """

    def declare(view: _View) -> _View:
        view.__dict__["access_rule"] = _AccessRule(permission, uploads, cross_site, in_person)
        return view

    return declare


def declared_permission(view: Callable[..., object]) -> Permission | None:
    rule = getattr(view, "access_rule", None)
    return rule.permission if rule else None


def refuse_tokens() -> None:
    """Raise Forbidden if this request came with an API token."""
    if bearer_token() is not None:
        raise Forbidden(N_("An API token cannot do this. Sign in, or use the command line."))


def init_app(app: Flask) -> None:
    app.config.update(
        MAX_CONTENT_LENGTH=_MAX_FORM_BYTES,
        MAX_FORM_MEMORY_SIZE=_MAX_FORM_BYTES,
        WTF_CSRF_CHECK_DEFAULT=False,  # `_check_access` decides, once the size limit is set
        WTF_CSRF_SSL_STRICT=False,
        WTF_CSRF_TIME_LIMIT=None,  # an editor may leave a form open over lunch
    )
    CSRFProtect(app)
    app.before_request(_check_access)
    app.after_request(_limit_caching)


def _check_access() -> None:
    is_signed_in = current_account() is not None
    has_token = bearer_token() is not None
    if has_token and not is_signed_in:
        abort(401)
    if request.endpoint is None or request.method == "OPTIONS":
        return

    view = current_app.view_functions[request.endpoint]
    rule: _AccessRule = getattr(view, "access_rule", None) or abort(403)
    roles = _ROLES.get(rule.permission)
    is_allowed = roles is None or current_actor().has_any(roles)
    if is_signed_in and not is_allowed:
        abort(403)

    if rule.uploads:
        if not is_allowed:
            abort(401)
        request.max_content_length = MAX_BYTES

    if rule.in_person:
        refuse_tokens()
    if request.method not in ("GET", "HEAD") and not has_token:
        _check_origin(rule)

    # Last, so that the sign-in page can offer again a form that has passed the CSRF check.
    if not is_allowed:
        abort(401)


def _check_origin(rule: _AccessRule) -> None:
    """Refuse a write that another site could have made with this browser's cookie."""
    if not rule.cross_site:
        current_app.extensions["csrf"].protect()
    elif rule.permission in _ROLES:
        abort(401)


def _limit_caching(response: Response) -> Response:
    """No cache may reuse an answer without asking, since a record can be closed or redacted."""
    if "Cache-Control" not in response.headers:
        is_private = current_account() or g.get("peer")
        response.headers["Cache-Control"] = "private, no-cache" if is_private else "no-cache"
    return response
