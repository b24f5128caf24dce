"""Which services there are at each of GDFR's three levels: registry, collection and item."""

from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

from flask import url_for

from portal.model.collections import FORMATS
from portal.model.messages import N_
from portal.model.versions import Record
from portal.registry.interfaces.processes import has_processes
from portal.views.core.responses import MEDIA_TYPES

SERVICE_URI = "info:rfa/IWSA/svc_id/"
WRITING_SERVICES = frozenset({"update", "create", "formProcessor", "import", "edit"})
"""The services that a mirror does not offer."""

_HTML = MEDIA_TYPES["html"]
_JSON = MEDIA_TYPES["json"]
_XML = MEDIA_TYPES["xml"]
_PROTOCOL_XML = "text/xml"  # as SRU and OAI-PMH prescribe


class Service(NamedTuple):
    """A link in a list of services. `name` is GDFR's name for the service, if it has one.

    `media_type` is that of its answer to `method`. Every one of them also answers a GET.
    """

    name: str
    label: str
    url: str
    media_type: str = _XML
    method: str = "GET"

    @property
    def uri(self) -> str | None:
        return SERVICE_URI + self.name if self.name else None


def registry_services() -> Iterator[Service]:
    other = partial(Service, "")
    opensearch_type = "application/opensearchdescription+xml"
    openurl_example = url_for("discovery.openurl") + "?rft.title=image"

    yield other(N_("JSON API"), url_for("api_reference.reference"), _HTML)
    yield other(N_("OpenAPI document"), url_for("api_reference.openapi"), _JSON)
    yield other(N_("SPARQL endpoint"), url_for("sparql.query"), _HTML)
    yield other(N_("Terms of the linked data"), url_for("linked_data.terms"), _HTML)
    yield _search(url_for("sru.sru"))
    yield _harvest(url_for("federation.oai", verb="Identify"))
    yield from _feeds("feeds.registry")
    yield other(N_("OpenSearch description"), url_for("discovery.opensearch"), opensearch_type)
    yield other(N_("OpenURL look-up"), openurl_example, _HTML)
    yield other(N_("Registry services (XML)"), url_for("registry_services.page"), _HTML)
    yield other(N_("Signature files for DROID"), url_for("droid.page"), _HTML)
    yield other(N_("Schema of the native XML"), url_for("federation.schema", name="native"))
    policies_url = url_for("discovery.policies", form="json")
    yield other(N_("This node’s policies (JSON)"), policies_url, _JSON)
    yield other(N_("Sitemap"), url_for("discovery.sitemap"))
    yield _processes(url_for("processes.registry", form="xml"))
    yield from _basic_services(
        list_url=url_for("services.registry", form="xml"),
        page_url=url_for("home.collections"),
        content_url=url_for("contents.content", form="xml"),
        admin_data_url=url_for("contents.admin_data", form="xml"),
    )
    yield _authentication()  # here too, since a closed collection's own list needs it first


def collection_services(name: str) -> Iterator[Service]:
    collection_url = partial(url_for, name=name)
    harvest_url = partial(url_for, "federation.oai", verb="ListRecords", set=f"collection:{name}")
    sru_url = collection_url("sru.sru")
    form_url = collection_url("editing.create")

    yield from _basic_services(
        list_url=collection_url("services.collection", form="xml"),
        page_url=collection_url("search.collection"),
        content_url=collection_url("services.profile", form="xml"),
        admin_data_url=collection_url("services.admin_data", form="xml"),
    )
    yield _search(sru_url)
    yield _harvest(harvest_url(metadataPrefix="oai_dc"))
    yield from _feeds("feeds.collection", name=name)
    yield Service("update", N_("SRU Record Update"), sru_url, _PROTOCOL_XML, "POST")
    yield Service("create", N_("New record"), form_url, _HTML)
    yield Service("formProcessor", N_("Takes a record’s form"), form_url, _HTML, "POST")
    import_url = collection_url("xml_services.start_import")
    yield Service("import", N_("Import files"), import_url, _XML, "POST")
    yield Service(
        "lockss",
        N_("Signed versions for mirrors, in place of LOCKSS"),
        harvest_url(metadataPrefix="gdfr"),
        _PROTOCOL_XML,
    )
    yield _authentication()


def item_services(record: Record) -> Iterator[Service]:
    record_url = partial(url_for, record_id=record.id)

    def crosswalk(label: str, endpoint: str, form: str) -> Service:
        return Service("crosswalk", label, record_url(endpoint, form=form), MEDIA_TYPES[form])

    yield from _basic_services(
        list_url=record_url("services.item", form="xml"),
        page_url=record_url("records.record"),
        content_url=record_url("records.record", form="xml"),
        admin_data_url=record_url("history.admin_data", form="xml"),
    )
    yield Service("edit", N_("Edit"), record_url("editing.edit"), _HTML)
    yield Service("history", N_("History (XML)"), record_url("history.history", form="xml"))
    yield Service("diff", N_("The last change (XML)"), record_url("history.diff", form="xml"))
    yield Service("crosswalk", N_("Dublin Core"), record_url("records.simple_dublin_core"))
    if record.collection == FORMATS.name:
        yield crosswalk(N_("PRONOM report (XML)"), "records.report", "xml")
    yield crosswalk(N_("Spreadsheet (CSV)"), "records.report", "csv")
    yield crosswalk(N_("Record (JSON)"), "records.record", "json")
    yield crosswalk(N_("Turtle"), "records.record", "ttl")
    yield crosswalk(N_("JSON-LD"), "records.record", "jsonld")
    yield crosswalk(N_("RDF/XML"), "records.record", "rdf")
    if has_processes(record):
        yield _processes(record_url("processes.item", form="xml"))
    yield from _feeds("feeds.record", record_id=record.id)


def _basic_services(
    *, list_url: str, page_url: str, content_url: str, admin_data_url: str
) -> Iterator[Service]:
    """The four services that every level has."""
    yield Service("listServices", N_("This list (XML)"), list_url)
    yield Service("display", N_("The page"), page_url, _HTML)
    yield Service("content", N_("The content (XML)"), content_url)
    yield Service("adminData", N_("Admin data (XML)"), admin_data_url)


def _search(url: str) -> Service:
    return Service("sru", N_("Search by SRU"), url, _PROTOCOL_XML)


def _harvest(url: str) -> Service:
    return Service("oai", N_("Harvest by OAI-PMH"), url, _PROTOCOL_XML)


def _processes(url: str) -> Service:
    return Service("", N_("Processes that generate formats (XML)"), url)


def _authentication() -> Service:
    url = url_for("xml_services.authenticate")
    return Service("authenticate", N_("Sign in"), url, _XML, "POST")


def _feeds(endpoint: str, **values: Any) -> Iterator[Service]:
    for form, label in (("atom", N_("Atom feed")), ("rss", N_("RSS feed"))):
        url = url_for(endpoint, form=form, **values)
        yield Service(form, label, url, f"application/{form}+xml")
