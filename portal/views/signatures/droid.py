"""Signature files for DROID, at the addresses that its updater asks for."""

from collections.abc import Iterator
from datetime import datetime

from flask import Blueprint, Response, abort, request, url_for

from portal.exports import pronom_service
from portal.forms.signatures.droid import EditionForm
from portal.model.collections import FORMATS
from portal.model.dates import DateError, parse_moment
from portal.registry.signatures.signature_files import (
    Edition,
    edition_of,
    require_formats,
    signature_file,
)
from portal.sources.files import SourceError
from portal.sources.parsers import decode, local_name, parse_xml
from portal.store.snapshot import Snapshot
from portal.views.core.access import Permission, requires
from portal.views.core.context import current_snapshot
from portal.views.core.errors import HttpError
from portal.views.core.forms import render_form
from portal.views.core.lookups import profile_or_404
from portal.views.core.responses import data_response, download_response

blueprint = Blueprint("droid", __name__)


@blueprint.get("/signatures")
@requires(Permission.READ)
def page() -> Response:
    form = EditionForm(request.args)
    snapshot = _snapshot_at(form.at.data if form.validate() else "")
    edition = edition_of(snapshot)
    return render_form(
        form,
        "signatures/droid.html",
        edition=edition,
        binary_url=_binary_url(edition, snapshot.at),
        container_url=_container_url(edition, snapshot.at),
    )


@blueprint.get("/signatures.json")
@requires(Permission.READ)
def latest() -> Response:
    """Tell DROID's updater the names, places and versions of the newest files."""
    edition = edition_of(_snapshot_at())
    files = {
        "latest_signature": {
            "name": edition.file_name("droid"),
            "location": _binary_url(edition),
            "version": str(edition.version),
        },
        "latest_container_signature": {
            "name": edition.file_name("container"),
            "location": _container_url(edition),
            "version": edition.day,
        },
    }
    return data_response("json", "signatures", files)


@blueprint.get("/signatures/DROID_SignatureFile_V<int(max=2147483647):version>.xml")
@requires(Permission.READ)
def binary(version: int) -> Response:
    """Send the binary signature file of this version, which may be an earlier one."""
    snapshot = _snapshot_at(request.args.get("at", ""))
    if version == edition_of(snapshot).version:
        return _file_response("droid", snapshot)

    edition = edition_of(snapshot, version)
    if edition.version != version:
        abort(404)
    return _file_response("droid", snapshot.as_of(edition.time))


@blueprint.get("/container-signatures/container-signature-<int(fixed_digits=8):day>.xml")
@requires(Permission.READ)
def container(day: int) -> Response:
    """Send the container signature file as it was on a day, which is written as YYYYMMDD."""
    digits = f"{day:08}"
    iso_date = f"{digits[:4]}-{digits[4:6]}-{digits[6:]}"
    return _file_response("container", _snapshot_at(request.args.get("at") or iso_date))


@blueprint.get("/pronom/container-signature.xml")
@requires(Permission.READ)
def newest_container() -> Response:
    """Send the container signature file, unless the caller already has the newest."""
    snapshot = _snapshot_at()
    last_modified = datetime.fromisoformat(edition_of(snapshot).time)
    if request.if_modified_since and request.if_modified_since >= last_modified:
        response = Response(status=304)
    else:
        response = _file_response("container", snapshot)
    response.last_modified = last_modified
    return response


@blueprint.post("/pronom/service.asmx")
@requires(Permission.READ, cross_site=True)
def soap() -> Response:
    """Answer as PRONOM's SOAP service does, with the binary signature file or its version."""
    edition = edition_of(_snapshot_at())
    operations = _soap_operations()
    if pronom_service.GET_VERSION in operations:
        return Response(pronom_service.version_response(edition.version), mimetype="text/xml")
    if pronom_service.GET_FILE not in operations:
        return Response(pronom_service.FAULT, 400, mimetype="text/xml")

    response = download_response("xml", edition.file_name("droid"), _file_in_soap_envelope)
    response.mimetype = "text/xml"
    return response


def _soap_operations() -> list[str]:
    """The operations that the request's body names. There are none if it is not XML."""
    try:
        envelope = parse_xml(decode(request.get_data(), "", lambda _: None), "")
    except SourceError:
        return []
    return [local_name(element) for element in envelope.iterfind("{*}Body/*")]


def _file_in_soap_envelope(snapshot: Snapshot) -> Iterator[str]:
    return pronom_service.file_response(signature_file(snapshot, "droid", whole=False))


def _binary_url(edition: Edition, at: str | None = None) -> str:
    return url_for("droid.binary", version=edition.version, at=at)


def _container_url(edition: Edition, at: str | None = None) -> str:
    return url_for("droid.container", day=int(edition.day), at=at)


def _snapshot_at(moment: str = "") -> Snapshot:
    """The formats at a moment as someone typed it, or now if it is empty."""
    profile_or_404(FORMATS.name)
    try:
        at = parse_moment(moment) if moment.strip() else None
    except DateError as error:
        raise HttpError(400, error.message) from None
    return require_formats(current_snapshot().as_of(at))


def _file_response(kind: str, snapshot: Snapshot) -> Response:
    name = edition_of(snapshot).file_name(kind)
    at = snapshot.at
    return download_response(
        "xml", name, lambda own_snapshot: signature_file(own_snapshot.as_of(at), kind)
    )
