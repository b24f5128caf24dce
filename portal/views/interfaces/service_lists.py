"""Which services there are at each of GDFR's three levels: registry, collection and item."""

from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

from flask import url_for

from portal.model.collections import FORMATS
from portal.model.definitions import DEFINITIONS
from portal.model.messages import N_
from portal.model.versions import Record

SERVICE_URI = "info:rfa/IWSA/svc_id/"


class Service(NamedTuple):
    """A link in a list of services. `name` is GDFR's name for the service, if it has one."""

    name: str
    label: str
    url: str

    @property
    def uri(self) -> str | None:
        return SERVICE_URI + self.name if self.name else None


def registry_services() -> Iterator[Service]:
    yield Service("", N_("JSON API"), url_for("api_reference.reference"))
    yield Service("", N_("OpenAPI document"), url_for("api_reference.openapi"))
    yield Service("", N_("SPARQL endpoint"), url_for("sparql.query"))
    yield Service("", N_("Terms of the linked data"), url_for("linked_data.terms"))
    yield Service("sru", N_("Search by SRU"), url_for("sru.sru"))
    yield Service("oai", N_("Harvest by OAI-PMH"), url_for("federation.oai", verb="Identify"))
    yield from _feeds("feeds.registry")
    yield Service("", N_("OpenSearch description"), url_for("discovery.opensearch"))
    openurl_example = url_for("discovery.openurl") + "?rft.title=image"
    yield Service("", N_("OpenURL look-up"), openurl_example)
    yield Service("", N_("Registry services (XML)"), url_for("registry_services.page"))
    yield Service("", N_("Signature files for DROID"), url_for("droid.page"))
    yield Service("", N_("Schema of the native XML"), url_for("federation.schema", name="native"))
    yield Service("", N_("This node’s policies (JSON)"), url_for("discovery.policies", form="json"))
    yield Service("", N_("Sitemap"), url_for("discovery.sitemap"))
    yield from _basic_services(
        list_url=url_for("services.registry", form="xml"),
        page_url=url_for("home.collections"),
        content_url=url_for("services.profile", name=DEFINITIONS, form="xml"),
        admin_data_url=url_for("services.admin_data", name=DEFINITIONS, form="xml"),
    )


def collection_services(name: str) -> Iterator[Service]:
    collection_url = partial(url_for, name=name)
    harvest_url = partial(url_for, "federation.oai", verb="ListRecords", set=f"collection:{name}")

    yield from _basic_services(
        list_url=collection_url("services.collection", form="xml"),
        page_url=collection_url("search.collection"),
        content_url=collection_url("services.profile", form="xml"),
        admin_data_url=collection_url("services.admin_data", form="xml"),
    )
    yield Service("sru", N_("Search by SRU"), collection_url("sru.sru"))
    yield Service("oai", N_("Harvest by OAI-PMH"), harvest_url(metadataPrefix="oai_dc"))
    yield from _feeds("feeds.collection", name=name)
    yield Service("update", N_("SRU Record Update"), collection_url("sru.sru"))
    yield Service("create", N_("New record"), collection_url("editing.create"))
    yield Service("formProcessor", N_("Takes a record’s form"), collection_url("editing.create"))
    yield Service("import", N_("Import files"), url_for("importing.upload"))
    yield Service(
        "lockss",
        N_("Signed versions for mirrors, in place of LOCKSS"),
        harvest_url(metadataPrefix="gdfr"),
    )
    yield Service("authenticate", N_("Sign in"), url_for("sign_in.sign_in"))


def item_services(record: Record) -> Iterator[Service]:
    record_url = partial(url_for, record_id=record.id)
    crosswalk = partial(Service, "crosswalk")

    yield from _basic_services(
        list_url=record_url("services.item", form="xml"),
        page_url=record_url("records.record"),
        content_url=record_url("records.record", form="xml"),
        admin_data_url=record_url("history.admin_data", form="xml"),
    )
    yield Service("edit", N_("Edit"), record_url("editing.edit"))
    yield Service("history", N_("History (XML)"), record_url("history.history", form="xml"))
    yield Service("diff", N_("The last change (XML)"), record_url("history.diff", form="xml"))
    yield crosswalk(N_("Dublin Core"), record_url("records.simple_dublin_core"))
    if record.collection == FORMATS.name:
        yield crosswalk(N_("PRONOM report (XML)"), record_url("records.report", form="xml"))
    yield crosswalk(N_("Spreadsheet (CSV)"), record_url("records.report", form="csv"))
    yield crosswalk(N_("Record (JSON)"), record_url("records.record", form="json"))
    yield crosswalk(N_("Turtle"), record_url("records.record", form="ttl"))
    yield crosswalk(N_("JSON-LD"), record_url("records.record", form="jsonld"))
    yield crosswalk(N_("RDF/XML"), record_url("records.record", form="rdf"))
    yield from _feeds("feeds.record", record_id=record.id)


def _basic_services(
    *, list_url: str, page_url: str, content_url: str, admin_data_url: str
) -> Iterator[Service]:
    """The four services that every level has."""
    yield Service("listServices", N_("This list (XML)"), list_url)
    yield Service("display", N_("The page"), page_url)
    yield Service("content", N_("The content (XML)"), content_url)
    yield Service("adminData", N_("Admin data (XML)"), admin_data_url)


def _feeds(endpoint: str, **values: Any) -> Iterator[Service]:
    yield Service("atom", N_("Atom feed"), url_for(endpoint, form="atom", **values))
    yield Service("rss", N_("RSS feed"), url_for(endpoint, form="rss", **values))
