"""SPARQL queries: public records only, whoever asks."""

from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from portal import bounded
from portal.graph.vocabulary import prefixes
from portal.model.messages import N_
from portal.registry.node import Node
from portal.registry.permissions import VISITOR, Refused
from portal.registry.policy import as_seen_by

MAX_CHARACTERS = 20_000
TABLE_TYPES = (
    "application/sparql-results+json", "application/sparql-results+xml", "text/csv",
    "text/tab-separated-values",
)  # fmt: skip
GRAPH_TYPES = ("text/turtle", "application/ld+json", "application/rdf+xml", "application/n-triples")
_PATIENCE_SECONDS = 50
_LIMITS = {
    "seconds": N_("The query was stopped at the limit of %(seconds)s seconds."),
    "megabytes": N_("The query was stopped at the limit of %(megabytes)s MB of memory."),
    "output_bytes": N_("The results are larger than %(output_bytes)s bytes. Use LIMIT."),
    "crash": N_("The query is too complex to be run."),
}


class Busy(Refused):
    def __init__(self) -> None:
        super().__init__(N_("The graph is busy or still being prepared. Try again in a minute."))


@dataclass(frozen=True)
class SparqlQuery:
    query: str
    table_type: str = TABLE_TYPES[0]
    graph_type: str = GRAPH_TYPES[0]


class SparqlEndpoint:
    def __init__(self, node: Node) -> None:
        self._node, self._builder = node, ThreadPoolExecutor(1)
        self._slow: Future[Path] | None = None

    def ask(self, question: SparqlQuery, url: str) -> tuple[str, bytes]:
        """The media type and the results. `url` is the node's."""
        from portal.graph.follower import PLACEHOLDER

        if not 0 < len(question.query.strip()) <= MAX_CHARACTERS:
            raise Refused(
                N_("Use from %(least)s to %(most)s characters."),
                "query",
                least=1,
                most=MAX_CHARACTERS,
            )
        query = question.query.replace(f"{url}/", f"{PLACEHOLDER}/")
        asked = vars(question) | {"query": query, "store": str(self._store())}
        bounds = bounded.Bounds(
            self._node.settings.sparql_seconds, self._node.settings.sparql_megabytes
        )
        try:
            kind, results = bounded.run(
                "portal.graph.worker", asked | {"prefixes": prefixes(PLACEHOLDER)}, bounds
            )
        except bounded.Stopped as stopped:
            if stopped.limit == "busy":
                raise Busy from None
            raise Refused(_LIMITS[stopped.limit], "query", **bounds._asdict()) from None
        except ValueError as error:
            raise Refused(
                N_("The query cannot be run: %(cause)s"), "query", cause=str(error)[:300]
            ) from None
        return kind, results.replace(f"{PLACEHOLDER}/".encode(), f"{url}/".encode())

    def _store(self) -> Path:
        if self._slow and not self._slow.done():
            raise Busy
        building = self._builder.submit(self._checkpoint)
        try:
            return building.result(_PATIENCE_SECONDS)
        except TimeoutError:
            self._slow = building
            raise Busy from None

    def _checkpoint(self) -> Path:
        # Imported only now: the engine is large, and most workers never need it.
        from portal.graph.follower import checkpoint

        with self._node.store.reading() as snapshot:
            return checkpoint(as_seen_by(snapshot, VISITOR), self._node.settings.home / "graph")
