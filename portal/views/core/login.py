"""Flask-Login's user: an account that a session cookie or an API token stands for.

The user id in the cookie is a session ticket, which the store checks on every request. So a
sign-out, a single logout or a new password ends the session, wherever the cookie is.
"""

from collections.abc import Callable
from functools import partial

from flask import Flask, Request, Response, g, request
from flask.sessions import SecureCookieSession, SecureCookieSessionInterface, SessionMixin
from flask_login import AnonymousUserMixin, LoginManager, UserMixin, login_user

from portal.auth import sessions
from portal.auth.accounts import Account
from portal.auth.cookie_key import cookie_key
from portal.registry.node import Node
from portal.registry.permissions import VISITOR
from portal.store.snapshot import Snapshot
from portal.views.core.context import authorization, current_node, unfiltered_snapshot


class User(UserMixin):  # type: ignore[misc]  # Flask-Login has no type annotations
    """Someone who is signed in. `ticket` is empty if they sent an API token."""

    def __init__(self, account: Account, ticket: str = "") -> None:
        self.account = account
        self.actor = account.actor
        self.ticket = ticket

    def get_id(self) -> str:
        return self.ticket


class Visitor(AnonymousUserMixin):  # type: ignore[misc]
    account = None
    actor = VISITOR


class _SessionInterface(SecureCookieSessionInterface):
    """Flask's signed cookie, under the portal's own path. Only a change to it is sent."""

    def open_session(self, app: Flask, request: Request) -> SecureCookieSession | None:
        if not request.cookies:
            return SecureCookieSession()  # most requests have no use for a signer
        return super().open_session(app, request)

    def save_session(self, app: Flask, session: SessionMixin, response: Response) -> None:
        if session.modified:
            super().save_session(app, session, response)

    def get_cookie_path(self, app: Flask) -> str:
        return request.script_root or "/"

    def get_cookie_secure(self, app: Flask) -> bool:
        return request.is_secure or current_node().settings.url.startswith("https:")


def init_app(app: Flask, node: Node) -> None:
    app.config.update(
        SECRET_KEY=cookie_key(node),
        # Browsers share cookies between ports, so the names are the node's own.
        SESSION_COOKIE_NAME=f"session-{node.name}",
        REMEMBER_COOKIE_NAME=f"remember-{node.name}",
        SESSION_COOKIE_SAMESITE="Lax",
    )
    app.session_interface = _SessionInterface()

    manager = LoginManager(app, add_context_processor=False)
    manager.anonymous_user = Visitor
    manager.session_protection = None  # it only marks sessions as stale, which no page asks about
    manager.user_loader(_load_from_session)
    manager.request_loader(_load_from_token)


def begin_session(account: Account) -> None:
    """Begin a session for an account whose password has been checked."""
    ticket = sessions.begin_session(
        current_node(), account, request.remote_addr or "", by_password=True
    )
    login_user(User(account, ticket))


def resume_session(ticket: str) -> None:
    """Give this browser a session that single sign-on has begun."""
    if user := _load_from_ticket(ticket):
        login_user(user)


def bearer_token() -> str | None:
    """The API token of this request, valid or not.

    Some SRU clients can only send it as the password of Basic authentication.
    """
    if authorization("Basic") and request.authorization:
        password = request.authorization.password or ""
        if password.startswith(sessions.TOKEN_START):
            return password
    return authorization("Bearer")


def _load_from_session(ticket: str) -> User | None:
    if bearer_token() is not None:
        return None  # a token spares the CSRF check, so a cookie must never stand in for it
    return _load_from_ticket(ticket)


def _load_from_ticket(ticket: str) -> User | None:
    account = _find_account(sessions.account_of_session, ticket)
    return User(account, ticket) if account else None


def _load_from_token(_request: Request) -> User | None:
    token = bearer_token()
    if token is None:
        return None
    account = _find_account(partial(sessions.account_of_token, current_node()), token)
    return User(account) if account else None


def _find_account(
    look_up: Callable[[Snapshot, str], Account | None], secret: str
) -> Account | None:
    """Ask the store, unless it has failed once: the error page is then made for a visitor."""
    if "store_failed" in g:
        return None
    try:
        return look_up(unfiltered_snapshot(), secret)
    except Exception:
        g.store_failed = True
        raise
