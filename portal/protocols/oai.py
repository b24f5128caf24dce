"""Answers the six verbs of OAI-PMH 2.0."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from portal.exports import dublin_core
from portal.exports.chains import chain_xml
from portal.exports.markup import DECLARATION, end, leaf, schema_location, start
from portal.exports.pronom_report import pronom_report
from portal.model import dates
from portal.model.collections import FORMATS
from portal.model.identifiers import id_in_urn, namespace_of, urn_of
from portal.model.versions import Record
from portal.protocols.oai_requests import (
    PREFIXES,
    ListPosition,
    OaiError,
    list_position,
    validate_arguments,
)
from portal.sources import chains
from portal.sources.pronom import report_layout
from portal.store import origins, record_lists
from portal.store.chains import chain_of
from portal.store.record_lists import ListedRecord, Scope
from portal.store.snapshot import Snapshot

PAGE_RECORDS = 200
PAGE_CHARACTERS = 4_000_000


@dataclass(frozen=True)
class Repository:
    """A node as an OAI-PMH repository. `url` is the node's, and `email` its administrator's."""

    snapshot: Snapshot
    title: str
    url: str
    email: str

    def answer(self, raw_arguments: Mapping[str, Sequence[str]]) -> str:
        """Return the XML response to a request. An error is reported inside the response."""
        now = dates.now()
        arguments: dict[str, str] = {}
        try:
            arguments = validate_arguments(raw_arguments)
            verb = arguments["verb"]
            body = start(verb, 1) + "".join(_VERBS[verb](self, arguments)) + end(verb, 1)
        except OaiError as error:
            if error.code == "badArgument":
                arguments = {}  # the protocol forbids echoing them
            body = leaf("error", error, 1, code=error.code)

        schema = schema_location(chains.OAI, f"{chains.OAI}OAI-PMH.xsd")
        return (
            DECLARATION
            + start("OAI-PMH", 0, xmlns=chains.OAI, **schema)
            + leaf("responseDate", now, 1)
            + leaf("request", f"{self.url}/oai", 1, **arguments)
            + body
            + end("OAI-PMH", 0)
        )

    def _identify(self, _arguments: Mapping[str, str]) -> Iterator[str]:
        values = {
            "repositoryName": self.title,
            "baseURL": f"{self.url}/oai",
            "protocolVersion": "2.0",
            "adminEmail": self.email,
            "earliestDatestamp": record_lists.earliest_change(self.snapshot) or dates.now(),
            "deletedRecord": "persistent",
            "granularity": "YYYY-MM-DDThh:mm:ssZ",
            "compression": "gzip",
        }
        return (leaf(name, value, 2) for name, value in values.items())

    def _list_metadata_formats(self, arguments: Mapping[str, str]) -> Iterator[str]:
        collection = FORMATS.name
        if "identifier" in arguments:
            collection = self._find_item(arguments).collection

        metadata_formats = {
            "oai_dc": (dublin_core.OAI_SCHEMA, dublin_core.OAI_NAMESPACE),
            "pronom": (f"{self.url}/schemas/pronom.xsd", report_layout.NAMESPACE),
            "gdfr": (f"{self.url}/schemas/chain.xsd", chains.NAMESPACE),
        }
        for prefix, (schema, namespace) in metadata_formats.items():
            if prefix != "pronom" or collection == FORMATS.name:
                values = {
                    "metadataPrefix": prefix,
                    "schema": schema,
                    "metadataNamespace": namespace,
                }
                yield _group_xml("metadataFormat", values)

    def _list_sets(self, arguments: Mapping[str, str]) -> Iterator[str]:
        if "resumptionToken" in arguments:
            raise OaiError("badResumptionToken", "The list of sets has only one page.")

        names = {"collection": "By collection", "namespace": "By namespace"}
        for profile in self.snapshot.profiles.values():
            if profile.name not in self.snapshot.hidden:
                names[f"collection:{profile.name}"] = profile.label
        for namespace in origins.known_namespaces(self.snapshot.connection):
            names[f"namespace:{namespace}"] = namespace

        for set_spec, name in sorted(names.items()):
            yield _group_xml("set", {"setSpec": set_spec, "setName": name})

    def _get_record(self, arguments: Mapping[str, str]) -> Iterator[str]:
        item = self._find_item(arguments)
        prefix = arguments["metadataPrefix"]
        if prefix not in PREFIXES or (prefix == "pronom" and item.collection != FORMATS.name):
            raise OaiError("cannotDisseminateFormat", f"This item cannot be given as {prefix}.")
        return (text for _, text in self._write_items([item], prefix))

    def _list_items(self, arguments: Mapping[str, str]) -> Iterator[str]:
        """Answer ListRecords or ListIdentifiers with one page, limited in items and in size."""
        place = list_position(arguments, self.snapshot.end_of_log().epoch)
        items, next_place = self._read_page(place)
        prefix = place.prefix if arguments["verb"] == "ListRecords" else ""

        size = 0
        for item, text in self._write_items(items, prefix):
            yield text
            size += len(text)
            if size > PAGE_CHARACTERS and item is not items[-1]:
                next_place = place._replace(after=(item.position, item.id))
                break

        if next_place:
            yield leaf("resumptionToken", next_place.token, 2)
        elif "resumptionToken" in arguments:
            yield leaf("resumptionToken", "", 2)

    def _read_page(self, place: ListPosition) -> tuple[list[ListedRecord], ListPosition | None]:
        """Return the next page that has visible items, and the place after it if more follow."""
        scope = place.scope
        has_more = True
        while scope and has_more:
            rows = record_lists.list_records(self.snapshot, scope, place.after, PAGE_RECORDS + 1)
            has_more = len(rows) > PAGE_RECORDS
            rows = rows[:PAGE_RECORDS]
            if has_more:
                place = place._replace(after=(rows[-1].position, rows[-1].id))

            visible_ids = set(record_lists.shareable_ids(self.snapshot, [row.id for row in rows]))
            items = [row for row in rows if row.id in visible_ids]
            if items:
                return items, place if has_more else None
        raise OaiError("noRecordsMatch", "No record matches.")

    def _find_item(self, arguments: Mapping[str, str]) -> ListedRecord:
        record_id = id_in_urn(arguments["identifier"])
        visible_ids = record_lists.shareable_ids(self.snapshot, [record_id] if record_id else [])
        items = (
            record_lists.list_records(self.snapshot, Scope(ids=visible_ids)) if visible_ids else []
        )
        if not items:
            raise OaiError("idDoesNotExist", "This node holds no such record.")
        return items[0]

    def _write_items(
        self, items: Sequence[ListedRecord], prefix: str
    ) -> Iterator[tuple[ListedRecord, str]]:
        """Yield each item with its XML: a whole record or, with no prefix, only the header."""
        ids = [item.id for item in items]
        records = self.snapshot.records(ids)
        versions_by_id = self.snapshot.chains(ids) if prefix == "gdfr" else {}
        for item in items:
            record = records.get(item.id)
            is_deleted = record is None or not record.content
            text = _header_xml(item, is_deleted=is_deleted)
            if not prefix:
                yield item, text
                continue

            if record and not is_deleted:
                if prefix == "gdfr":
                    metadata = chain_xml(record, chain_of(versions_by_id[item.id]), self.url)
                else:
                    metadata = self._metadata_xml(record, prefix)
                text += f"<metadata>\n{metadata}</metadata>\n"
            yield item, f"<record>\n{text}</record>\n"

    def _metadata_xml(self, record: Record, prefix: str) -> str:
        if prefix == "oai_dc":
            return dublin_core.dublin_core(record, self.url)
        return "".join(pronom_report(self.snapshot, [record])).removeprefix(DECLARATION)


def _header_xml(item: ListedRecord, *, is_deleted: bool) -> str:
    sets = (f"collection:{item.collection}", f"namespace:{namespace_of(item.id)}")
    return (
        start("header", 2, status="deleted" if is_deleted else None)
        + leaf("identifier", urn_of(item.id), 3)
        + leaf("datestamp", item.stored_at, 3)
        + "".join(leaf("setSpec", set_spec, 3) for set_spec in sets)
        + end("header", 2)
    )


def _group_xml(tag: str, values: Mapping[str, str]) -> str:
    children = "".join(leaf(name, value, 3) for name, value in values.items())
    return start(tag, 2) + children + end(tag, 2)


_VERBS: dict[str, Callable[[Repository, Mapping[str, str]], Iterator[str]]] = {
    "Identify": Repository._identify,
    "ListMetadataFormats": Repository._list_metadata_formats,
    "ListSets": Repository._list_sets,
    "GetRecord": Repository._get_record,
    "ListIdentifiers": Repository._list_items,
    "ListRecords": Repository._list_items,
}
