"""Error pages, and the same errors as data for the addresses that programs use."""

import logging
from collections.abc import Mapping

from flask import Flask, Response, request
from flask_wtf.csrf import CSRFError
from werkzeug.exceptions import HTTPException, MethodNotAllowed

from portal.disk import DamagedFile
from portal.errors import PortalError
from portal.model.messages import N_, Message
from portal.model.profiles import InvalidRecord
from portal.operations.damage import DATABASE_DAMAGE
from portal.operations.health import DATABASE, RECORDS
from portal.registry.node import STORE_FAILURES
from portal.registry.permissions import Forbidden
from portal.registry.rate_limits import RateLimitExceeded
from portal.search.backend import SearchUnavailable, TooComplex
from portal.sync.tokens import InvalidToken
from portal.views.core.context import damage_watch, node_token
from portal.views.core.locales import current_translator
from portal.views.core.rendering import render_page
from portal.views.core.responses import data_response, negotiate_format

_log = logging.getLogger(__name__)

_CANNOT_BE_DONE = N_("This cannot be done")
_TITLES_AND_ADVICE = {
    400: (N_("This address has a mistake"), N_("Check the address and try again.")),
    401: (N_("Please sign in"), N_("You need to sign in to open this page.")),
    403: (N_("You cannot open this page"), N_("This node does not allow it.")),
    404: (N_("Page not found"), N_("Check the address, or search for what you need.")),
    410: (N_("Page not found"), N_("Check the address, or search for what you need.")),
    413: (N_("That is too large"), N_("An upload can be up to 500 MB, and a form up to 4 MB.")),
    429: (N_("Too many requests"), N_("Please try again in a few minutes.")),
    500: (N_("Something went wrong"), N_("The fault is ours, and it has been logged.")),
    503: (N_("The registry is unavailable"), N_("Please try again in a few minutes.")),
}


class HttpError(Exception):
    """Ends a request as `abort` does, but with a message that says exactly what is wrong."""

    def __init__(self, status: int, message: Message, title: str = "") -> None:
        self.status = status
        self.message = message
        self.title = title

    def response(self) -> Response:
        return _error_response(self.status, self.message, self.title)


def init_app(app: Flask) -> None:
    app.register_error_handler(HttpError, HttpError.response)
    app.register_error_handler(InvalidRecord, _invalid_record)
    app.register_error_handler(PortalError, _refusal)
    app.register_error_handler(RateLimitExceeded, _too_many_requests)
    app.register_error_handler(CSRFError, _stale_form)
    app.register_error_handler(HTTPException, _http_exception)
    app.register_error_handler(SearchUnavailable, _search_unavailable)
    app.register_error_handler(TooComplex, _too_complex)
    for failure in STORE_FAILURES:
        app.register_error_handler(failure, _store_unavailable)
    for damage in DATABASE_DAMAGE:
        app.register_error_handler(damage, _damaged_database)
    app.register_error_handler(DamagedFile, _damaged_file)
    app.register_error_handler(Exception, _unexpected_failure)


def _http_exception(error: HTTPException) -> Response:
    response = _error_response(error.code or 500)
    if isinstance(error, MethodNotAllowed):
        response.headers["Allow"] = ", ".join(error.valid_methods or ())
    return response


def _too_many_requests(error: RateLimitExceeded) -> Response:
    response = _error_response(429, error.message)
    response.headers["Retry-After"] = str(error.retry_after)
    return response


def _refusal(error: PortalError) -> Response:
    if isinstance(error, InvalidToken):
        return _error_response(401, error.message)
    if isinstance(error, Forbidden):
        return _error_response(403, error.message)
    untranslated = Message("%(cause)s", {"cause": str(error)})
    return _error_response(409, getattr(error, "message", untranslated), _CANNOT_BE_DONE)


def _invalid_record(error: InvalidRecord) -> Response:
    path, problem = next(iter(error.problems.items()))
    first_problem = Message(N_("%(label)s: %(value)s"), {"label": path, "value": problem})
    return _error_response(422, first_problem, _CANNOT_BE_DONE, error.problems)


def _stale_form(_error: CSRFError) -> Response:
    advice = N_("The form did not come from this portal, or its cookie is gone. Open it again.")
    return _error_response(400, Message(advice), _CANNOT_BE_DONE)


def _search_unavailable(error: SearchUnavailable) -> Response:
    _log.warning("Search is unavailable: %s", error)
    advice = Message(N_("Record pages still work. Please try searching again in a few minutes."))
    return _error_response(503, advice, N_("Search is unavailable"))


def _too_complex(error: TooComplex) -> Response:
    return _error_response(400, error.message, _CANNOT_BE_DONE)


def _store_unavailable(error: Exception) -> Response:
    _log.error("The store is unavailable: %s", getattr(error, "orig", error))
    return _error_response(503)


def _damaged_database(error: Exception) -> Response:
    _log.error("Damage: %s", error)
    damage_watch().suspect_database()
    advice = N_(
        "Part of this node’s database is damaged, and its administrator has to repair it. "
        "Other pages may still work."
    )
    return _error_response(503, Message(advice))


def _damaged_file(error: DamagedFile) -> Response:
    """Name the damage. A peer gets 404, which it takes as one file less and not a failed sync."""
    _log.error("Damage: %s", error)
    advice = N_(
        "This node’s copy of the file is damaged or missing, so it is not given out. "
        "Its administrator has to repair it."
    )
    return _error_response(404 if node_token() else 503, Message(advice), N_("A file is damaged"))


def _unexpected_failure(error: Exception) -> Response:
    """Damaged rows can make any code fail. If there are none, the failure is a fault of ours."""
    damage_watch().suspect_database()
    if {DATABASE, RECORDS}.isdisjoint(damage_watch().damaged_parts()):
        raise error
    return _damaged_database(PortalError(f"a request failed with {error!r:.200}"))


def _error_response(
    status: int,
    message: Message | None = None,
    title: str = "",
    field_errors: Mapping[str, Message] | None = None,
) -> Response:
    """An error as a page, as JSON or as XML, whichever the request asked for."""
    fallback = _TITLES_AND_ADVICE[400 if status < 500 else 500]
    usual_title, advice = _TITLES_AND_ADVICE.get(status, fallback)
    if message and status < 500 and status not in _TITLES_AND_ADVICE:
        usual_title = _CANNOT_BE_DONE  # the request is at fault, and not its address
    title = title or usual_title
    message = message or Message(advice)

    translator = current_translator()
    body = {
        "status": status,
        "title": translator.translate(title),
        "detail": translator.as_text(message),
    }
    suffix = request.path.rpartition(".")[2]
    output_format = suffix if suffix in ("json", "xml") else negotiate_format()

    if _wants_problem_details():
        errors = {path: translator.as_text(error) for path, error in (field_errors or {}).items()}
        body |= {"type": "about:blank", "errors": errors}
        response = data_response("json", "error", body, status)
        response.mimetype = "application/problem+json"
    elif output_format == "html":
        template = "core/unauthorized.html" if status == 401 else "core/error.html"
        response = render_page(template, status, title=title, message=message)
    else:
        response = data_response(output_format, "error", body, status)

    if status == 401:
        response.headers["WWW-Authenticate"] = "Bearer"
    if status in (429, 503):
        response.headers["Retry-After"] = "30"
    return response


def _wants_problem_details() -> bool:
    """Whether this is a call to the JSON API, or a program's to the SPARQL endpoint."""
    if request.path == "/sparql":
        accepted = request.accept_mimetypes
        return accepted["application/json"] >= accepted["text/html"]
    return request.path.startswith("/api/")
