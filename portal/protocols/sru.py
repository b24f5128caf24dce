"""Answers SRU 1.2 and 1.1 for one collection: explain, searchRetrieve and scan."""

from bisect import bisect_left
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from portal.exports.markup import end, leaf, start
from portal.model.profiles import Profile
from portal.protocols import sru_markup as markup
from portal.protocols.sru_explain import DEFAULT_RECORDS, MAX_RECORDS, ZEEREX, explain_xml
from portal.registry.node import Node
from portal.registry.records.related import records_of
from portal.search.backend import Search, SearchUnavailable, TooComplex
from portal.search.cql import Clause, Cql, Diagnostic, SortKey, parse_cql
from portal.search.cql_queries import INDEXES, query_of, resolve_index_name
from portal.search.freetext import parse_free_text
from portal.search.query import all_of, term
from portal.search.tokens import exact
from portal.store.snapshot import Snapshot

MAX_TERMS = 1_000
_COMMON_PARAMETERS = {
    "operation",
    "version",
    "stylesheet",
    "recordPacking",
    "extraRequestData",
    "lang",
}
_PARAMETERS = {
    "explain": set[str](),
    "scan": {"scanClause", "responsePosition", "maximumTerms"},
    "searchRetrieve": {
        "query", "startRecord", "maximumRecords", "recordSchema", "recordXPath", "resultSetTTL",
        "sortKeys",
    },
}  # fmt: skip
_SORT_MODIFIERS = {"ascending", "descending", "ignorecase", "ignoreaccents"}
# The index sorts these orders newest first, which SRU calls descending.
_NEWEST_FIRST = ("released", "changed")


@dataclass
class Sru:
    """One collection as an SRU database. `url` is the node's, and `path` the database's."""

    node: Node
    snapshot: Snapshot
    profile: Profile
    url: str
    path: str

    def answer(self, parameters: Mapping[str, str], failure: Diagnostic | None = None) -> str:
        """Return the response element for a request. An error is reported inside the response.

        `failure` is an error that the caller has already met in reading the request.
        """
        self._parameters = {name: value for name, value in parameters.items() if value}
        operation = self._read_operation()
        version = self._parameters.get("version", markup.VERSIONS[0])
        try:
            if failure:
                raise failure
            self._check_request(operation, version)
            handlers = {
                "explain": self._explain,
                "scan": self._scan,
                "searchRetrieve": self._search,
            }
            body = handlers[operation]()
        except Diagnostic as diagnostic:
            body = self._failure_body(operation, diagnostic)
        except TooComplex as error:
            body = self._failure_body(operation, _complexity_diagnostic(error))
        except SearchUnavailable:
            body = self._failure_body(operation, Diagnostic(2, "System temporarily unavailable"))

        if operation not in _PARAMETERS:
            operation = "explain"
        if version not in markup.VERSIONS:
            version = markup.VERSIONS[0]
        return markup.response_xml(f"srw:{operation}Response", version, body)

    def _read_operation(self) -> str:
        """Return the operation that the request names, or the one that its parameters imply."""
        if "operation" in self._parameters:
            return self._parameters["operation"]
        if "query" in self._parameters:
            return "searchRetrieve"
        if "scanClause" in self._parameters:
            return "scan"
        return "explain"

    def _failure_body(self, operation: str, diagnostic: Diagnostic) -> str:
        """Write a diagnostic, after the elements that the operation's response must always have."""
        self._parameters = {}  # the error may be in one of them, such as the packing
        if operation == "searchRetrieve":
            required = leaf("srw:numberOfRecords", 0, 1)
        elif operation == "scan":
            required = ""
        else:
            required = self._explain()
        return required + markup.diagnostics_xml([diagnostic])

    def _check_request(self, operation: str, version: str) -> None:
        if version not in markup.VERSIONS:
            raise Diagnostic(5, "Unsupported version", markup.VERSIONS[0])
        if operation not in _PARAMETERS:
            raise Diagnostic(4, "Unsupported operation", operation)

        if operation == "explain":
            allowed = _COMMON_PARAMETERS.union(*_PARAMETERS.values())
        else:
            allowed = _COMMON_PARAMETERS | _PARAMETERS[operation]
        for name in self._parameters:
            if name not in allowed and not name.startswith("x-"):
                raise Diagnostic(8, "Unsupported parameter", name)

        if "recordXPath" in self._parameters:
            raise Diagnostic(72, "XPath retrieval unsupported")
        if "stylesheet" in self._parameters:
            raise Diagnostic(110, "Stylesheets not supported")
        if self._packing not in ("xml", "string"):
            raise Diagnostic(71, "Unsupported record packing", self._packing)

    @property
    def _packing(self) -> str:
        return self._parameters.get("recordPacking", "xml")

    @property
    def _schemas(self) -> dict[str, str]:
        is_formats = self.profile.name == "formats"
        return {name: uri for name, uri in markup.SCHEMAS.items() if is_formats or name != "pronom"}

    def _read_cql(self, name: str) -> Cql:
        if name not in self._parameters:
            raise Diagnostic(7, "Mandatory parameter not supplied", name)
        return parse_cql(self._parameters[name])

    def _read_number(self, name: str, default: int, minimum: int) -> int:
        text = self._parameters.get(name, str(default))
        if not (text.isdecimal() and len(text) < 10 and int(text) >= minimum):
            raise Diagnostic(6, "Unsupported parameter value", name)
        return int(text)

    def _read_schema(self) -> str:
        """Return the short name of the record schema, which a request may also give as a URI."""
        requested = self._parameters.get("recordSchema", "dc")
        for name, uri in self._schemas.items():
            if requested in (name, uri):
                return name
        raise Diagnostic(66, "Unknown schema for retrieval", requested)

    def _search(self) -> str:
        cql = self._read_cql("query")
        schema = self._read_schema()
        first = self._read_number("startRecord", default=1, minimum=1)
        limit = min(self._read_number("maximumRecords", DEFAULT_RECORDS, minimum=0), MAX_RECORDS)

        query = all_of(term("collection", self.profile.name), query_of(cql.root))
        search = self._apply_sorting(Search(query, offset=first - 1, limit=limit), cql)
        page = self.node.search.run(self.snapshot, search)

        body = leaf("srw:numberOfRecords", page.total, 1)
        if limit and first > max(page.total, 1):
            diagnostic = Diagnostic(61, "First record position out of range")
            return body + markup.diagnostics_xml([diagnostic])

        records = []
        for position, record in enumerate(records_of(self.snapshot, page.hits), first):
            data = markup.record_data_xml(self.snapshot, record, schema, self.url)
            records.append(markup.record_xml(self._schemas[schema], self._packing, data, position))
        if records:
            body += start("srw:records", 1) + "".join(records) + end("srw:records", 1)
            if first + limit <= page.total:
                body += leaf("srw:nextRecordPosition", first + limit, 1)
        return body

    def _read_sort_keys(self) -> list[SortKey]:
        """Read SRU 1.1's `sortKeys`, each of which is `path,schema,ascending,...`."""
        sort_keys = []
        for key in self._parameters.get("sortKeys", "").split():
            path, _, ascending, *_ = f"{key},,".split(",")
            modifiers = ("descending",) if ascending == "0" else ()
            sort_keys.append(SortKey(path.strip('"'), modifiers))
        return sort_keys

    def _apply_sorting(self, search: Search, cql: Cql) -> Search:
        """Sort as the query (SRU 1.2) or `sortKeys` (SRU 1.1) asks, or else by relevance."""
        sort_keys = [*cql.sort_keys, *self._read_sort_keys()]
        if not sort_keys:
            text = cql.root.term if isinstance(cql.root, Clause) else ""
            boosts = parse_free_text(text).boosts if text else ()
            return replace(search, order="relevance", boosts=boosts)
        if len(sort_keys) > 1:
            raise Diagnostic(84, "Too many sort keys to sort", "1")

        index_name, modifiers = sort_keys[0]
        order = INDEXES[resolve_index_name(index_name)].order
        if not order:
            raise Diagnostic(88, "Unsupported path for sort", index_name)
        if unsupported := set(modifiers) - _SORT_MODIFIERS:
            raise Diagnostic(82, "Unsupported sort sequence", next(iter(unsupported)))

        wants_descending = "descending" in modifiers
        is_descending = order in _NEWEST_FIRST
        return replace(search, order=order, reverse=wants_descending != is_descending)

    def _scan(self) -> str:
        clause = self._read_cql("scanClause").root
        if not isinstance(clause, Clause):
            raise Diagnostic(10, "Query syntax error", "scan takes one clause")
        field = _field_to_scan(clause)

        limit = self._read_number("maximumTerms", default=20, minimum=1)
        position = self._read_number("responsePosition", default=1, minimum=0)
        if limit > MAX_TERMS:
            raise Diagnostic(121, "Too many terms requested", str(MAX_TERMS))
        if position > limit + 1:
            raise Diagnostic(120, "Response position out of range")

        in_collection = term("collection", self.profile.name)
        counts = self.node.search.counts(self.snapshot, in_collection, field)
        values = _values_around(counts, exact(clause.term), position, limit)
        return markup.terms_xml({value: counts[value] for value in values})

    def _explain(self) -> str:
        title = f"{self.node.title}: {self.profile.label}"
        data = explain_xml(self.url + self.path, title, self._schemas)
        return markup.record_xml(ZEEREX, self._packing, data)


def _complexity_diagnostic(error: TooComplex) -> Diagnostic:
    if error.is_wildcard:
        return Diagnostic(30, "Too many masking characters in term")
    return Diagnostic(38, "Too many boolean operators in query")


def _field_to_scan(clause: Clause) -> str:
    index_name = resolve_index_name(clause.index, dict(clause.prefixes))
    if index_name == "cql.serverChoice":
        index_name = "dc.title"

    field = INDEXES[index_name].field
    if not field:
        raise Diagnostic(16, "Unsupported index", clause.index)
    if clause.relation not in ("=", "==", "exact", "any", "all", "adj"):
        raise Diagnostic(19, "Unsupported relation", clause.relation)
    return field


def _values_around(values: Iterable[str], sought: str, position: int, limit: int) -> list[str]:
    """Return up to `limit` sorted values, among which `sought` would stand at `position`.

    Positions count from 1. At position 0, the values start just after `sought`.
    """
    ordered = sorted(values, key=str.lower)
    index = bisect_left(ordered, sought, key=str.lower)
    is_present = index < len(ordered) and ordered[index].lower() == sought

    first = index if position == 0 and not is_present else index - position + 1
    return ordered[max(first, 0) : max(first + limit, 0)]
