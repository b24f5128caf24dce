"""GDFR's `authenticate` and `import` services, as XML over HTTP.

A GET says how to call each of them, and sends a browser to the form that does the same.
"""

import io
from collections.abc import Iterator
from contextlib import contextmanager

from flask import Blueprint, Response, redirect, request, url_for
from flask.typing import ResponseReturnValue

from portal.auth import passwords, sessions
from portal.auth.accounts import Account
from portal.identify.byte_reader import BLOCK
from portal.model.fields import Content
from portal.model.messages import N_
from portal.protocols import posted_documents as documents
from portal.registry.permissions import Forbidden
from portal.sources.files import MAX_FILE_BYTES, SourceError
from portal.sources.native import is_native
from portal.views.api.files import IMPORT_FLAGS, job_data, queue_import
from portal.views.core.access import Permission, requires
from portal.views.core.context import current_account, current_node, public_url
from portal.views.core.errors import HttpError
from portal.views.core.lookups import profile_or_404
from portal.views.core.rate_limits import limit_requests
from portal.views.core.responses import MEDIA_TYPES, data_response
from portal.views.core.urls import absolute_url, next_path
from portal.views.importing.wizard import job_named
from portal.views.interfaces.service_lists import SERVICE_URI

blueprint = Blueprint("xml_services", __name__)
blueprint.before_request(limit_requests)


@blueprint.get("/authenticate.xml")
@requires(Permission.ANYONE)
def explain_authenticate() -> ResponseReturnValue:
    """Say how to authenticate, and as whom the caller is recognised, if anyone."""
    form_url = url_for("sign_in.sign_in", next=request.args.get("next"))
    account = current_account()
    usage = {"root": ["credentials"], "parameter": ["next"], "example": documents.CREDENTIALS}
    caller = _account_data(account) if account else None
    return _explain("authenticate", form_url, usage | {"account": caller})


@blueprint.post("/authenticate.xml")
@requires(Permission.ANYONE, cross_site=True, in_person=True)
def authenticate() -> Response:
    """Exchange a user name and a password for a short-lived API token. No cookie is set."""
    if "Origin" in request.headers:
        # With no CSRF token to stop it, any site could have its visitors guess passwords here.
        raise Forbidden(N_("In a browser, use the page for signing in."))
    with _bad_documents_as_http_errors():
        credentials = documents.read_credentials(documents.parse_document(request.get_data()))

    node = current_node()
    address = request.remote_addr or ""
    try:
        account = passwords.authenticate(node, *credentials, address)
    except passwords.WrongPassword as refusal:
        raise HttpError(401, refusal.message) from None

    token, expires = sessions.begin_token_session(node, account, address)
    answer = {
        "account": _account_data(account),
        "token": token,
        "expires": expires,
        "next": public_url() + next_path() if "next" in request.args else None,
    }
    response = data_response("xml", "authentication", answer)
    response.headers["Cache-Control"] = "no-store"
    return response


@blueprint.get("/collections/<name>/import.xml")
@requires(Permission.READ)
def explain_import(name: str) -> ResponseReturnValue:
    collection = profile_or_404(name).name
    usage = {
        "root": list(documents.importable_roots(collection)),
        "parameter": list(IMPORT_FLAGS),
        "authenticate": absolute_url(url_for("xml_services.authenticate")),
    }
    return _explain("import", url_for("importing.upload", collection=collection), usage)


@blueprint.post("/collections/<name>/import.xml")
@requires(Permission.EDIT, uploads=True, cross_site=True)
def start_import(name: str) -> Response:
    """Queue the records in the request's body as an upload, which is like any other."""
    collection = profile_or_404(name).name
    body = _read_body(MAX_FILE_BYTES + 1)
    with _bad_documents_as_http_errors():
        root = documents.parse_document(body)
        documents.check_import(root, collection)

    # Others' XML brings what its records link to, such as agents, which a collection would filter.
    only = collection if is_native(root) else ""
    job = queue_import([(documents.PLACE, io.BytesIO(body))], only)
    response = data_response("xml", "import", job_data(job), 202)
    response.headers["Location"] = absolute_url(url_for("xml_services.read_import", job_id=job.id))
    return response


@blueprint.get("/import/<hex:job_id>.xml")
@requires(Permission.EDIT)
def read_import(job_id: str) -> Response:
    return data_response("xml", "import", job_data(job_named(job_id)))


def _read_body(most_bytes: int) -> bytes:
    """The start of the request's body. An upload may be far larger than any one file."""
    body = bytearray()
    while len(body) < most_bytes and (block := request.stream.read(BLOCK)):
        body += block
    return bytes(body)


def _explain(name: str, form_url: str, usage: Content) -> ResponseReturnValue:
    accepted = request.accept_mimetypes
    if accepted[MEDIA_TYPES["html"]] > accepted[MEDIA_TYPES["xml"]]:
        return redirect(form_url, 303)
    service = {
        "uri": SERVICE_URI + name,
        "method": "POST",
        "media_type": MEDIA_TYPES["xml"],
        "form": absolute_url(form_url),
    }
    return data_response("xml", "service", service | usage)


def _account_data(account: Account) -> Content:
    actor = account.actor
    return {
        "name": actor.name,
        "organisation": actor.organisation or current_node().title,
        "role": sorted(actor.roles),
    }


@contextmanager
def _bad_documents_as_http_errors() -> Iterator[None]:
    try:
        yield
    except SourceError as error:
        raise HttpError(400, error.message) from None
