"""Error pages, and the same errors as data for the addresses that programs use."""

import logging
from collections.abc import Mapping

from flask import Flask, Response, request
from flask_wtf.csrf import CSRFError
from sqlalchemy.exc import InterfaceError, OperationalError
from sqlalchemy.exc import TimeoutError as PoolTimeout
from werkzeug.exceptions import HTTPException, MethodNotAllowed, TooManyRequests

from portal.errors import PortalError
from portal.model.messages import N_, Message
from portal.model.profiles import InvalidRecord
from portal.registry.permissions import Forbidden
from portal.registry.rate_limits import RateLimitExceeded
from portal.search.backend import SearchUnavailable
from portal.store.database import StoreError
from portal.sync.tokens import InvalidToken
from portal.views.core.locales import current_translator
from portal.views.core.rendering import render
from portal.views.core.responses import data_response, negotiate_format

_log = logging.getLogger(__name__)

_GENERAL = {
    400: (N_("This address has a mistake"), N_("Check the address and try again.")),
    401: (N_("Please sign in"), N_("You need to sign in to open this page.")),
    413: (N_("That is too large"), N_("An upload can be up to 500 MB, and a form up to 4 MB.")),
    403: (N_("You cannot open this page"), N_("This node does not allow it.")),
    404: (N_("Page not found"), N_("Check the address, or search for what you need.")),
    429: (N_("Too many requests"), N_("Please try again in a few minutes.")),
    500: (N_("Something went wrong"), N_("The fault is ours, and it has been logged.")),
    503: (N_("The registry is unavailable"), N_("Please try again in a few minutes.")),
}


class HttpError(Exception):
    """Ends a request with an error that says exactly what is wrong."""

    def __init__(self, status: int, message: Message) -> None:
        self.status, self.message = status, message

    def response(self) -> Response:
        return _answer(self.status, self.message)


def install(app: Flask) -> None:
    app.register_error_handler(HttpError, HttpError.response)
    app.register_error_handler(InvalidRecord, _invalid)
    app.register_error_handler(PortalError, _refused)
    app.register_error_handler(CSRFError, _stale_form)
    app.register_error_handler(HTTPException, _http_error)
    app.register_error_handler(SearchUnavailable, _search_unavailable)
    for failure in (StoreError, OperationalError, InterfaceError, PoolTimeout, OSError):
        app.register_error_handler(failure, _store_unavailable)


def _http_error(error: HTTPException) -> Response:
    response = _answer(error.code or 500)
    if isinstance(error, MethodNotAllowed):
        response.headers["Allow"] = ", ".join(error.valid_methods or ())
    if isinstance(error, TooManyRequests):
        response.headers["Retry-After"] = str(error.retry_after)
    return response


def _refused(error: PortalError) -> Response:
    if isinstance(error, InvalidToken | RateLimitExceeded):
        return _answer(429 if isinstance(error, RateLimitExceeded) else 401, error.message)
    if isinstance(error, Forbidden):
        return _answer(403, error.message)
    cause = Message("%(cause)s", {"cause": str(error)})
    return _answer(409, getattr(error, "message", cause), N_("This cannot be done"))


def _invalid(error: InvalidRecord) -> Response:
    path, problem = next(iter(error.problems.items()))
    first = Message(N_("%(label)s: %(value)s"), {"label": path, "value": problem})
    return _answer(422, first, N_("This cannot be done"), error.problems)


def _stale_form(_error: CSRFError) -> Response:
    advice = N_("The form did not come from this portal, or its cookie is gone. Open it again.")
    return _answer(400, Message(advice), N_("This cannot be done"))


def _search_unavailable(error: SearchUnavailable) -> Response:
    _log.warning("Search is unavailable: %s", error)
    advice = Message(N_("Record pages still work. Please try searching again in a few minutes."))
    return _answer(503, advice, N_("Search is unavailable"))


def _store_unavailable(error: Exception) -> Response:
    _log.error("The store is unavailable: %s", getattr(error, "orig", error))
    return _answer(503)


def _answer(
    status: int,
    message: Message | None = None,
    title: str = "",
    errors: Mapping[str, Message] | None = None,
) -> Response:
    usual_title, advice = _GENERAL.get(status) or _GENERAL[400 if status < 500 else 500]
    title, message = title or usual_title, message or Message(advice)
    suffix = request.path.rpartition(".")[2]
    form = suffix if suffix in ("json", "xml") else negotiate_format()
    is_api = request.path.startswith("/api/") or (
        request.path == "/sparql"
        and not request.accept_mimetypes["text/html"] > request.accept_mimetypes["application/json"]
    )
    form = "json" if is_api else form
    if form == "html":
        response = render(
            "core/unauthorized.html" if status == 401 else "core/error.html",
            status,
            title=title,
            message=message,
        )
    else:
        wording = current_translator()
        problem: dict[str, object] = {
            "status": status,
            "title": wording.translate(title),
            "detail": wording.say(message),
        }
        if is_api:
            problem["type"] = "about:blank"
            problem["errors"] = {path: wording.say(one) for path, one in (errors or {}).items()}
        response = data_response(form, "error", problem, status)
        response.mimetype = "application/problem+json" if is_api else response.mimetype or ""
    if status == 401:
        response.headers["WWW-Authenticate"] = "Bearer"
    if status in (429, 503):
        response.headers["Retry-After"] = "30"
    return response
