"""SRU 1.2 and 1.1 over one collection: explain, searchRetrieve and scan."""

import re
from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import dataclass, replace

from portal.exports.markup import end, leaf, start
from portal.model.profiles import Profile
from portal.protocols import sru_markup as markup
from portal.protocols.sru_explain import MOST_RECORDS, USUAL_RECORDS, ZEEREX, explain
from portal.registry.node import Node
from portal.registry.records.related import records_of
from portal.search.backend import Search, SearchUnavailable
from portal.search.cql import Clause, Cql, Diagnostic, parse_cql
from portal.search.cql_queries import INDEXES, index_named, query_of
from portal.search.freetext import parse_free_text
from portal.search.query import all_of, term
from portal.search.tokens import exact
from portal.store.snapshot import Snapshot

MOST_TERMS = 1_000
_COMMON = {"operation", "version", "stylesheet", "recordPacking", "extraRequestData", "lang"}
_PARAMETERS = {
    "explain": set[str](),
    "scan": {"scanClause", "responsePosition", "maximumTerms"},
    "searchRetrieve": {
        "query", "startRecord", "maximumRecords", "recordSchema", "recordXPath", "resultSetTTL",
        "sortKeys",
    },
}  # fmt: skip
_NEWEST_FIRST = ("released", "changed")


@dataclass
class Sru:
    """`url` is the node's, and `path` this database's within it."""

    node: Node
    snapshot: Snapshot
    profile: Profile
    url: str
    path: str

    def answer(self, asked: Mapping[str, str], failure: Diagnostic | None = None) -> str:
        self._asked = asked = {name: value for name, value in asked.items() if value}
        implied = (
            "searchRetrieve" if "query" in asked else "scan" if "scanClause" in asked else "explain"
        )
        operation, version = (
            asked.get("operation", implied),
            asked.get("version", markup.VERSIONS[0]),
        )
        try:
            if failure:
                raise failure
            self._check(operation, version)
            answers = {"explain": self._explain, "scan": self._scan, "searchRetrieve": self._search}
            inside = answers[operation]()
        except (Diagnostic, SearchUnavailable) as error:
            fault = (
                error
                if isinstance(error, Diagnostic)
                else Diagnostic(2, "System temporarily unavailable")
            )
            operation = operation if operation in _PARAMETERS else "explain"
            self._asked = {}
            least = {"searchRetrieve": leaf("srw:numberOfRecords", 0, 1), "scan": ""}
            inside = (
                least[operation] if operation in least else self._explain()
            ) + markup.diagnostics([fault])
        version = version if version in markup.VERSIONS else markup.VERSIONS[0]
        return markup.response(f"srw:{operation}Response", version, inside)

    def _check(self, operation: str, version: str) -> None:
        if version not in markup.VERSIONS:
            raise Diagnostic(5, "Unsupported version", markup.VERSIONS[0])
        if operation not in _PARAMETERS:
            raise Diagnostic(4, "Unsupported operation", operation)
        known = (
            _COMMON.union(*_PARAMETERS.values())
            if operation == "explain"
            else _COMMON | _PARAMETERS[operation]
        )
        for name in self._asked:
            if name not in known and not name.startswith("x-"):
                raise Diagnostic(8, "Unsupported parameter", name)
        if "recordXPath" in self._asked:
            raise Diagnostic(72, "XPath retrieval unsupported")
        if "stylesheet" in self._asked:
            raise Diagnostic(110, "Stylesheets not supported")
        if self._packing not in ("xml", "string"):
            raise Diagnostic(71, "Unsupported record packing", self._packing)

    @property
    def _packing(self) -> str:
        return self._asked.get("recordPacking", "xml")

    @property
    def _schemas(self) -> dict[str, str]:
        is_formats = self.profile.name == "formats"
        return {name: uri for name, uri in markup.SCHEMAS.items() if is_formats or name != "pronom"}

    def _cql(self, name: str) -> Cql:
        if name not in self._asked:
            raise Diagnostic(7, "Mandatory parameter not supplied", name)
        return parse_cql(self._asked[name])

    def _number(self, name: str, default: int, least: int) -> int:
        text = self._asked.get(name, str(default))
        if not (text.isdecimal() and len(text) < 10 and int(text) >= least):
            raise Diagnostic(6, "Unsupported parameter value", name)
        return int(text)

    def _search(self) -> str:
        cql, given = self._cql("query"), self._asked.get("recordSchema", "dc")
        schema = next((name for name, uri in self._schemas.items() if given in (name, uri)), None)
        if schema is None:
            raise Diagnostic(66, "Unknown schema for retrieval", given)
        first = self._number("startRecord", 1, 1)
        limit = min(self._number("maximumRecords", USUAL_RECORDS, 0), MOST_RECORDS)
        query = all_of(term("collection", self.profile.name), query_of(cql.root, self.node.name))
        search = self._sorted(Search(query, offset=first - 1, limit=limit), cql)
        found = self.node.search.run(self.snapshot, search)
        said = leaf("srw:numberOfRecords", found.total, 1)
        if limit and first > max(found.total, 1):
            return said + markup.diagnostics([Diagnostic(61, "First record position out of range")])
        records = "".join(
            markup.record(
                self._schemas[schema],
                self._packing,
                markup.written(self.snapshot, one, schema, self.url),
                position,
            )
            for position, one in enumerate(records_of(self.snapshot, found.hits), first)
        )
        said += records and start("srw:records", 1) + records + end("srw:records", 1)
        is_more = records and first + limit <= found.total
        return said + (leaf("srw:nextRecordPosition", first + limit, 1) if is_more else "")

    def _sorted(self, search: Search, cql: Cql) -> Search:
        """SRU 1.2 sorts in the query, and 1.1 by `sortKeys`. Otherwise the best come first."""
        keys = list(cql.sort_keys)
        for key in self._asked.get("sortKeys", "").split():
            path, _, ascending, *_ = f"{key},,".split(",")
            keys.append((path.strip('"'), ("descending",) if ascending == "0" else ()))
        if not keys:
            text = cql.root.term if isinstance(cql.root, Clause) else ""
            return replace(
                search, order="relevance", boosts=parse_free_text(text).boosts if text else ()
            )
        if len(keys) > 1:
            raise Diagnostic(84, "Too many sort keys to sort", "1")
        name, modifiers = keys[0]
        if not (order := INDEXES[index_named(name)].order):
            raise Diagnostic(88, "Unsupported path for sort", name)
        for modifier in set(modifiers) - {"ascending", "descending", "ignorecase", "ignoreaccents"}:
            raise Diagnostic(82, "Unsupported sort sequence", modifier)
        return replace(
            search, order=order, reverse=("descending" in modifiers) != (order in _NEWEST_FIRST)
        )

    def _scan(self) -> str:
        clause = self._cql("scanClause").root
        if not isinstance(clause, Clause):
            raise Diagnostic(10, "Query syntax error", "scan takes one clause")
        name = index_named(clause.index, dict(clause.prefixes))
        field = INDEXES["dc.title" if name == "cql.serverChoice" else name].field
        if not field:
            raise Diagnostic(16, "Unsupported index", clause.index)
        if clause.relation not in ("=", "==", "exact", "any", "all", "adj"):
            raise Diagnostic(19, "Unsupported relation", clause.relation)
        most, position = self._number("maximumTerms", 20, 1), self._number("responsePosition", 1, 0)
        if most > MOST_TERMS:
            raise Diagnostic(121, "Too many terms requested", str(MOST_TERMS))
        if position > most + 1:
            raise Diagnostic(120, "Response position out of range")
        counts = self.node.search.counts(
            self.snapshot, term("collection", self.profile.name), field
        )
        values, sought = sorted(counts, key=str.lower), exact(clause.term)
        at = bisect_left(values, sought, key=str.lower)
        begin = (
            at + (sought in map(str.lower, values[at : at + 1]))
            if position == 0
            else at - position + 1
        )
        terms = "".join(
            start("srw:term", 2)
            + leaf("srw:value", one, 3)
            + leaf("srw:numberOfRecords", counts[one], 3)
            + end("srw:term", 2)
            for one in values[max(begin, 0) : max(begin + most, 0)]
        )
        # yaz takes white space between terms for further terms, and crashes.
        return terms and "<srw:terms>" + re.sub(r">\s+<", "><", terms).strip() + "</srw:terms>\n"

    def _explain(self) -> str:
        title = f"{self.node.title}: {self.profile.label}"
        return markup.record(
            ZEEREX, self._packing, explain(self.url + self.path, title, self._schemas)
        )
