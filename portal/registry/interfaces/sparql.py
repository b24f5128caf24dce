"""Running SPARQL queries. They see only public records, whoever asks."""

from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from portal import bounded
from portal.graph import checksums
from portal.graph.vocabulary import prefixes
from portal.model.messages import N_
from portal.registry.node import Node
from portal.registry.permissions import VISITOR, Refused
from portal.registry.policy import as_seen_by

MAX_CHARACTERS = 20_000
TABLE_TYPES = (
    "application/sparql-results+json",
    "application/sparql-results+xml",
    "text/csv",
    "text/tab-separated-values",
)
GRAPH_TYPES = ("text/turtle", "application/ld+json", "application/rdf+xml", "application/n-triples")
_BUILD_WAIT_SECONDS = 50
_LIMIT_MESSAGES = {
    "seconds": N_("The query was stopped at the limit of %(seconds)s seconds."),
    "megabytes": N_("The query was stopped at the limit of %(megabytes)s MB of memory."),
    "output_bytes": N_("The results are larger than %(output_bytes)s bytes. Use LIMIT."),
    "crash": N_("The query is too complex to be run."),
}


class Busy(Refused):
    """The query cannot be run now, but may be tried again soon."""

    def __init__(self) -> None:
        super().__init__(
            N_("The graph is busy or still being prepared. Try again in a minute."), "query"
        )


def check_query_length(query: str) -> None:
    if not 0 < len(query.strip()) <= MAX_CHARACTERS:
        text = N_("Use from %(least)s to %(most)s characters.")
        raise Refused(text, "query", least=1, most=MAX_CHARACTERS)


@dataclass(frozen=True)
class SparqlQuery:
    """A query, with the media types to use if its result is a table and if it is a graph."""

    query: str
    table_type: str = TABLE_TYPES[0]
    graph_type: str = GRAPH_TYPES[0]


def _has_rotted(store: Path) -> bool:
    """Read all of a triple store again. If it is damaged, the next query has it made anew."""
    checksums.forget_checksums()
    return not checksums.is_intact(store)


class SparqlEndpoint:
    """Brings the triple store up to date, and runs each query in a process that can be killed."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._builder = ThreadPoolExecutor(1)
        self._slow_build: Future[Path] | None = None

    def execute(self, sparql: SparqlQuery, node_url: str) -> tuple[str, bytes]:
        """Run a query, and return the media type and the bytes of its results."""
        from portal.graph.follower import PLACEHOLDER

        check_query_length(sparql.query)

        # The triple store has a placeholder where the node's URL belongs.
        request = vars(sparql) | {
            "query": sparql.query.replace(f"{node_url}/", f"{PLACEHOLDER}/"),
            "store": str(self._wait_for_triple_store()),
            "prefixes": prefixes(PLACEHOLDER),
        }
        media_type, results = self._run_worker(request)
        return media_type, results.replace(f"{PLACEHOLDER}/".encode(), f"{node_url}/".encode())

    def _run_worker(self, request: dict[str, object]) -> tuple[str, bytes]:
        settings = self._node.settings
        bounds = bounded.Bounds(settings.sparql_seconds, settings.sparql_megabytes)
        try:
            return bounded.run("portal.graph.worker", request, bounds)
        except bounded.Stopped as error:
            if error.limit == "busy":
                raise Busy from None
            if error.limit == "crash" and _has_rotted(Path(str(request["store"]))):
                raise Busy from None
            raise Refused(_LIMIT_MESSAGES[error.limit], "query", **bounds._asdict()) from None
        except ValueError as error:
            text = N_("The query cannot be run: %(cause)s")
            raise Refused(text, "query", cause=str(error)[:300]) from None

    def _wait_for_triple_store(self) -> Path:
        """Return the path of a current triple store. A slow build goes on in the background."""
        if self._slow_build and not self._slow_build.done():
            raise Busy
        build = self._builder.submit(self._build_triple_store)
        try:
            return build.result(_BUILD_WAIT_SECONDS)
        except TimeoutError:
            self._slow_build = build
            raise Busy from None

    def _build_triple_store(self) -> Path:
        # Imported only now: the engine is large, and most workers never need it.
        from portal.graph.follower import checkpoint

        with self._node.store.reading() as snapshot:
            return checkpoint(as_seen_by(snapshot, VISITOR), self._node.settings.home / "graph")
