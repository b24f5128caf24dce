"""The six verbs of OAI-PMH 2.0, as XML."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from portal.exports import dublin_core
from portal.exports.chains import chain_xml
from portal.exports.markup import DECLARATION, end, leaf, located, start
from portal.exports.pronom_report import pronom_report
from portal.model import dates
from portal.model.collections import FORMATS
from portal.model.identifiers import id_in_urn, namespace_of, urn_of
from portal.model.versions import Record
from portal.protocols.oai_requests import PREFIXES, OaiError, checked_arguments, place_of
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
    snapshot: Snapshot
    title: str
    url: str
    email: str

    def answer(self, given: Mapping[str, Sequence[str]]) -> str:
        asked, now = dict[str, str](), dates.now()
        try:
            asked = checked_arguments(given)
            verb = asked["verb"]
            body = start(verb, 1) + "".join(_VERBS[verb](self, asked)) + end(verb, 1)
        except OaiError as error:
            asked = {} if error.code == "badArgument" else asked
            body = leaf("error", error, 1, code=error.code)
        schema = located(chains.OAI, f"{chains.OAI}OAI-PMH.xsd")
        head = DECLARATION + start("OAI-PMH", 0, xmlns=chains.OAI, **schema)
        request = leaf("responseDate", now, 1) + leaf("request", f"{self.url}/oai", 1, **asked)
        return head + request + body + end("OAI-PMH", 0)

    def _identify(self, _asked: Mapping[str, str]) -> Iterator[str]:
        said = {
            "repositoryName": self.title,
            "baseURL": f"{self.url}/oai",
            "protocolVersion": "2.0",
            "adminEmail": self.email,
            "earliestDatestamp": record_lists.earliest(self.snapshot) or dates.now(),
            "deletedRecord": "persistent",
            "granularity": "YYYY-MM-DDThh:mm:ssZ",
            "compression": "gzip",
        }
        return (leaf(name, value, 2) for name, value in said.items())

    def _formats(self, asked: Mapping[str, str]) -> Iterator[str]:
        collection = self._item(asked).collection if "identifier" in asked else FORMATS.name
        described = {
            "oai_dc": (dublin_core.OAI_SCHEMA, dublin_core.OAI_NAMESPACE),
            "pronom": (f"{self.url}/schemas/pronom.xsd", report_layout.NAMESPACE),
            "gdfr": (f"{self.url}/schemas/chain.xsd", chains.NAMESPACE),
        }
        for prefix, (schema, namespace) in described.items():
            if prefix != "pronom" or collection == FORMATS.name:
                said = {"metadataPrefix": prefix, "schema": schema, "metadataNamespace": namespace}
                yield _group("metadataFormat", said)

    def _sets(self, asked: Mapping[str, str]) -> Iterator[str]:
        if "resumptionToken" in asked:
            raise OaiError("badResumptionToken", "The list of sets has only one page.")
        names = {"collection": "By collection", "namespace": "By namespace"}
        visible = (
            one for one in self.snapshot.profiles.values() if one.name not in self.snapshot.hidden
        )
        names |= {f"collection:{one.name}": one.label for one in visible}
        names |= {f"namespace:{n}": n for n in origins.known_namespaces(self.snapshot.connection)}
        return (_group("set", {"setSpec": spec, "setName": names[spec]}) for spec in sorted(names))

    def _record(self, asked: Mapping[str, str]) -> Iterator[str]:
        item, prefix = self._item(asked), asked["metadataPrefix"]
        if prefix not in PREFIXES or (prefix == "pronom" and item.collection != FORMATS.name):
            raise OaiError("cannotDisseminateFormat", f"This item cannot be given as {prefix}.")
        return (text for _, text in self._written([item], prefix))

    def _list(self, asked: Mapping[str, str]) -> Iterator[str]:
        place = place_of(asked, self.snapshot.end_of_log().epoch)
        scope, prefix = place.scope, place.prefix if asked["verb"] == "ListRecords" else ""
        items, more, after = list[ListedRecord](), True, place.after
        while scope and more and not items:
            found = record_lists.listed(self.snapshot, scope, after, PAGE_RECORDS + 1)
            found, more = found[:PAGE_RECORDS], len(found) > PAGE_RECORDS
            shown = set(record_lists.without_secrets(self.snapshot, [one.id for one in found]))
            items = [one for one in found if one.id in shown]
            after = found[-1][:2] if found else after
        if not items:
            raise OaiError("noRecordsMatch", "No record matches.")
        size = 0
        for item, text in self._written(items, prefix):
            yield text
            if (size := size + len(text)) > PAGE_CHARACTERS and item is not items[-1]:
                after, more = item[:2], True
                break
        if more or "resumptionToken" in asked:
            yield leaf("resumptionToken", place._replace(after=after).token if more else "", 2)

    def _item(self, asked: Mapping[str, str]) -> ListedRecord:
        record_id = id_in_urn(asked["identifier"])
        ids = record_lists.without_secrets(self.snapshot, [record_id] if record_id else [])
        for found in record_lists.listed(self.snapshot, Scope(ids=ids)) if ids else ():
            return found
        raise OaiError("idDoesNotExist", "This node holds no such record.")

    def _written(
        self, items: Sequence[ListedRecord], prefix: str
    ) -> Iterator[tuple[ListedRecord, str]]:
        """With no prefix, only the headers."""
        ids = [one.id for one in items]
        records = self.snapshot.records(ids)
        held = self.snapshot.chains(ids) if prefix == "gdfr" else {}
        for item in items:
            record = records.get(item.id)
            is_gone = record is None or not record.content
            text = _header(item, is_gone=is_gone)
            if record and prefix and not is_gone:
                if prefix == "gdfr":
                    metadata = chain_xml(record, chain_of(held[item.id]), self.url)
                else:
                    metadata = self._described(record, prefix)
                text += f"<metadata>\n{metadata}</metadata>\n"
            yield item, f"<record>\n{text}</record>\n" if prefix else text

    def _described(self, record: Record, prefix: str) -> str:
        if prefix == "oai_dc":
            return dublin_core.dublin_core(record, self.url)
        return "".join(pronom_report(self.snapshot, [record])).removeprefix(DECLARATION)


def _header(item: ListedRecord, *, is_gone: bool) -> str:
    sets = (f"collection:{item.collection}", f"namespace:{namespace_of(item.id)}")
    return (
        start("header", 2, status="deleted" if is_gone else None)
        + leaf("identifier", urn_of(item.id), 3)
        + leaf("datestamp", item.stored_at, 3)
        + "".join(leaf("setSpec", one, 3) for one in sets)
        + end("header", 2)
    )


def _group(tag: str, said: Mapping[str, str]) -> str:
    return start(tag, 2) + "".join(leaf(name, v, 3) for name, v in said.items()) + end(tag, 2)


_VERBS: dict[str, Callable[[Repository, Mapping[str, str]], Iterator[str]]] = {
    "Identify": Repository._identify,
    "ListMetadataFormats": Repository._formats,
    "ListSets": Repository._sets,
    "GetRecord": Repository._record,
    "ListIdentifiers": Repository._list,
    "ListRecords": Repository._list,
}
