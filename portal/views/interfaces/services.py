"""GDFR's lists of services at registry, collection and item level, and a collection's profile."""

from collections.abc import Iterator
from typing import NamedTuple

from flask import Blueprint, Response

from portal import __version__
from portal.exports import native
from portal.model.definitions import DEFINITIONS, collection_of
from portal.model.messages import N_
from portal.model.versions import Record
from portal.store.record_lists import Scope, count
from portal.views.core.access import Permission, requires
from portal.views.core.context import current_snapshot
from portal.views.core.locales import current_translator
from portal.views.core.lookups import profile_or_404, record_or_404
from portal.views.core.rendering import render_page
from portal.views.core.responses import data_response, negotiate_format
from portal.views.core.urls import absolute

blueprint = Blueprint("services", __name__)
SERVICE_URI = "info:rfa/IWSA/svc_id/"


class Service(NamedTuple):
    """`name` is GDFR's for it, if it has one."""

    name: str
    label: str
    path: str


def _basics(own: str, display: str, content: str, admin: str) -> Iterator[Service]:
    yield Service("listServices", N_("This list (XML)"), f"{own}/services.xml")
    yield Service("display", N_("The page"), display)
    yield Service("content", N_("The content (XML)"), content)
    yield Service("adminData", N_("Admin data (XML)"), admin)


def registry_services() -> Iterator[Service]:
    yield Service("", N_("JSON API"), "/api/v1/")
    yield Service("", N_("OpenAPI document"), "/openapi.json")
    yield Service("", N_("SPARQL endpoint"), "/sparql")
    yield Service("", N_("Terms of the linked data"), "/terms")
    yield from _shared("/sru", "/oai?verb=Identify", "")
    yield Service("", N_("OpenSearch description"), "/opensearch.xml")
    yield Service("", N_("OpenURL look-up"), "/openurl?rft.title=image")
    yield Service("", N_("Registry services (XML)"), "/registry")
    yield Service("", N_("Signature files for DROID"), "/signatures")
    yield Service("", N_("Schema of the native XML"), "/schemas/native.xsd")
    yield Service("", N_("This node’s policies (JSON)"), "/policies.json")
    yield Service("", N_("Sitemap"), "/sitemap.xml")
    own = f"/collections/{DEFINITIONS}"
    yield from _basics("", "/collections", f"{own}/profile.xml", f"{own}/admin-data.xml")


def _shared(sru: str, oai: str, own: str) -> Iterator[Service]:
    yield Service("sru", N_("Search by SRU"), sru)
    yield Service("oai", N_("Harvest by OAI-PMH"), oai)
    yield from _feeds(own)


def _feeds(own: str) -> Iterator[Service]:
    yield Service("atom", N_("Atom feed"), f"{own}/feed.atom")
    yield Service("rss", N_("RSS feed"), f"{own}/feed.rss")


def collection_services(name: str) -> Iterator[Service]:
    own, harvest = f"/collections/{name}", f"/oai?verb=ListRecords&set=collection:{name}"
    yield from _basics(own, own, f"{own}/profile.xml", f"{own}/admin-data.xml")
    yield from _shared(f"/sru/{name}", f"{harvest}&metadataPrefix=oai_dc", own)
    yield Service("update", N_("SRU Record Update"), f"/sru/{name}")
    yield Service("create", N_("New record"), f"{own}/new")
    yield Service("formProcessor", N_("Takes a record’s form"), f"{own}/new")
    yield Service("import", N_("Import files"), "/import")
    yield Service(
        "lockss",
        N_("Signed versions for mirrors, in place of LOCKSS"),
        f"{harvest}&metadataPrefix=gdfr",
    )
    yield Service("authenticate", N_("Sign in"), "/sign-in")


def item_services(record: Record) -> Iterator[Service]:
    own = f"/records/{record.id}"
    yield from _basics(own, own, f"{own}.xml", f"{own}/admin-data.xml")
    yield Service("edit", N_("Edit"), f"{own}/edit")
    yield Service("history", N_("History (XML)"), f"{own}/history.xml")
    yield Service("diff", N_("The last change (XML)"), f"{own}/diff.xml")
    yield Service("crosswalk", N_("Dublin Core"), f"{own}/dc.xml")
    if record.collection == "formats":
        yield Service("crosswalk", N_("PRONOM report (XML)"), f"{own}/report.xml")
    yield Service("crosswalk", N_("Spreadsheet (CSV)"), f"{own}/report.csv")
    yield Service("crosswalk", N_("Record (JSON)"), f"{own}.json")
    for suffix, label in (("ttl", N_("Turtle")), ("jsonld", N_("JSON-LD")), ("rdf", N_("RDF/XML"))):
        yield Service("crosswalk", label, f"{own}.{suffix}")
    yield from _feeds(own)


@blueprint.get("/services")
@blueprint.get("/services.<any(json, xml):form>")
@requires(Permission.ANYONE)
def registry(form: str = "") -> Response:
    return _listing(form, list(registry_services()), None)


@blueprint.get("/collections/<name>/services")
@blueprint.get("/collections/<name>/services.<any(json, xml):form>")
@requires(Permission.READ)
def collection(name: str, form: str = "") -> Response:
    profile = profile_or_404(name)
    title = current_translator().translate(profile.label)
    return _listing(form, list(collection_services(profile.name)), title)


@blueprint.get("/records/<record_id>/services")
@blueprint.get("/records/<record_id>/services.<any(json, xml):form>")
@requires(Permission.READ)
def item(record_id: str, form: str = "") -> Response:
    head = record_or_404(record_id)
    return _listing(form, list(item_services(head)), head.title)


def _listing(form: str, services: list[Service], subject: str | None) -> Response:
    if (form := form or negotiate_format()) == "html":
        return render_page("interfaces/services.html", services=services, subject=subject)
    translate = current_translator().translate
    listed = [
        {
            "uri": SERVICE_URI + name if name else None,
            "description": translate(label),
            "url": absolute(path),
        }
        for name, label, path in services
    ]
    return data_response(form, "services", {"services": listed})


@blueprint.get("/collections/<name>/profile.<any(json, xml):form>")
@requires(Permission.READ)
def profile(name: str, form: str) -> Response:
    return data_response(form, "profile", native.profile_data(profile_or_404(name)))


@blueprint.get("/collections/<name>/admin-data.<any(json, xml):form>")
@requires(Permission.READ)
def admin_data(name: str, form: str) -> Response:
    snapshot, name = current_snapshot(), profile_or_404(name).name
    defining = (one for one in snapshot.collection(DEFINITIONS) if one.published)
    ours = (one for one in defining if collection_of(one.id, one.published) == name)
    versions = filter(None, (snapshot.version(one.id, one.hash) for one in ours))
    said = {
        "collection": name,
        "software": f"GDFR Portal {__version__}",
        "size": count(snapshot, Scope(collection=name)),
        "last_change": (snapshot.last_change([name]) or (0, None))[1],
        "definitions": list(map(native.admin_data, versions)),
    }
    return data_response(form, "admin-data", said)
