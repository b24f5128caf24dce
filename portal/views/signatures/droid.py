"""Signature files for DROID, at the addresses that its updater asks for."""

from collections.abc import Iterator
from datetime import datetime

from flask import Blueprint, Response, abort, request

from portal.exports import pronom_service
from portal.model.collections import FORMATS
from portal.model.dates import DateError, parse_moment
from portal.registry.signatures.signature_files import (
    KINDS,
    edition_of,
    require_a_past,
    signature_file,
)
from portal.sources.files import SourceError
from portal.sources.parsers import decode, local_name, parse_xml
from portal.store.snapshot import Snapshot
from portal.views.core.access import Permission, requires
from portal.views.core.context import current_snapshot, public_url
from portal.views.core.errors import HttpError
from portal.views.core.lookups import profile_or_404
from portal.views.core.rendering import render_page
from portal.views.core.responses import data_response, download_response
from portal.views.core.urls import address

blueprint = Blueprint("droid", __name__)
_PATHS = {"droid": "/signatures/{}.xml", "container": "/container-signatures/{}.xml"}


@blueprint.get("/signatures")
@requires(Permission.READ)
def page() -> Response:
    snapshot = _snapshot(request.args.get("at", ""))
    edition = edition_of(snapshot)
    files = {
        kind: address(_PATHS[kind].format(edition.file_name(kind)), at=snapshot.at)
        for kind in KINDS
    }
    return render_page("signatures/droid.html", edition=edition, files=files, url=public_url())


@blueprint.get("/signatures.json")
@requires(Permission.READ)
def latest() -> Response:
    edition = edition_of(_snapshot())

    def described(kind: str, version: object) -> dict[str, str]:
        location = address(_PATHS[kind].format(name := edition.file_name(kind)))
        return {"name": name, "location": location, "version": str(version)}

    listed = {
        "latest_signature": described("droid", edition.version),
        "latest_container_signature": described("container", edition.day),
    }
    return data_response("json", "signatures", listed)


@blueprint.get("/signatures/DROID_SignatureFile_V<int(max=2147483647):version>.xml")
@requires(Permission.READ)
def binary(version: int) -> Response:
    snapshot = _snapshot(request.args.get("at", ""))
    if version == edition_of(snapshot).version:
        return _file("droid", snapshot)
    edition = edition_of(snapshot, version)
    return (
        _file("droid", snapshot.as_of(edition.time)) if edition.version == version else abort(404)
    )


@blueprint.get("/container-signatures/container-signature-<int(fixed_digits=8):day>.xml")
@requires(Permission.READ)
def container(day: int) -> Response:
    iso = f"{day // 10_000:04}-{day // 100 % 100:02}-{day % 100:02}"
    return _file("container", _snapshot(request.args.get("at") or iso))


@blueprint.get("/pronom/container-signature.xml")
@requires(Permission.READ)
def newest_container() -> Response:
    snapshot = _snapshot()
    changed = datetime.fromisoformat(edition_of(snapshot).time)
    is_held = request.if_modified_since and request.if_modified_since >= changed
    response = Response(status=304) if is_held else _file("container", snapshot)
    response.last_modified = changed
    return response


@blueprint.post("/pronom/service.asmx")
@requires(Permission.READ, cross_site=True)
def soap() -> Response:
    edition, operations = edition_of(_snapshot()), _operations()
    if pronom_service.GET_VERSION in operations:
        return Response(pronom_service.version_response(edition.version), mimetype="text/xml")
    if pronom_service.GET_FILE not in operations:
        return Response(pronom_service.FAULT, 400, mimetype="text/xml")

    def write(snapshot: Snapshot) -> Iterator[str]:
        return pronom_service.file_response(signature_file(snapshot, "droid", whole=False))

    response = download_response("xml", edition.file_name("droid"), write)
    response.mimetype = "text/xml"
    return response


def _operations() -> list[str]:
    try:
        envelope = parse_xml(decode(request.get_data(), "", lambda _: None), "")
    except SourceError:
        return []
    return [local_name(one) for one in envelope.iterfind("{*}Body/*")]


def _snapshot(moment: str = "") -> Snapshot:
    profile_or_404(FORMATS.name)
    try:
        at = parse_moment(moment) if moment.strip() else None
    except DateError as error:
        raise HttpError(400, error.message) from None
    return require_a_past(current_snapshot().as_of(at))


def _file(kind: str, wanted: Snapshot) -> Response:
    name = edition_of(wanted).file_name(kind)
    return download_response(
        "xml", name, lambda snapshot: signature_file(snapshot.as_of(wanted.at), kind)
    )
