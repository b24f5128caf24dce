"""Writes the ZeeRex record in which an SRU database describes itself."""

from collections.abc import Iterator, Mapping
from urllib.parse import urlsplit

from portal.exports.markup import end, leaf, start
from portal.search.cql_queries import CONTEXT_SETS, INDEXES

ZEEREX = "http://explain.z3950.org/dtd/2.0/"
DEFAULT_RECORDS = 10
MAX_RECORDS = 200


def explain_xml(url: str, title: str, schemas: Mapping[str, str]) -> str:
    """Describe the database at `url`. `schemas` has the URI of each record schema, by name."""
    parts = [
        start("explain", 0, xmlns=ZEEREX),
        *_server_info(url),
        start("databaseInfo", 1),
        leaf("title", title, 2),
        end("databaseInfo", 1),
        *_index_info(),
        *_schema_info(schemas),
        *_config_info(),
        end("explain", 0),
    ]
    return "".join(parts)


def _server_info(url: str) -> Iterator[str]:
    parts = urlsplit(url)
    default_port = 443 if parts.scheme == "https" else 80
    yield start("serverInfo", 1, protocol="SRU", version="1.2", transport=parts.scheme)
    yield leaf("host", parts.hostname, 2)
    yield leaf("port", parts.port or default_port, 2)
    yield leaf("database", parts.path.lstrip("/"), 2)
    yield end("serverInfo", 1)


def _index_info() -> Iterator[str]:
    yield start("indexInfo", 1)
    for name, uri in CONTEXT_SETS.items():
        yield leaf("set", "", 2, name=name, identifier=uri)

    for name, index in INDEXES.items():
        context_set, _, short_name = name.partition(".")
        yield start("index", 2, search=True, scan=bool(index.field), sort=bool(index.order))
        yield leaf("title", index.title, 3)
        yield start("map", 3)
        yield leaf("name", short_name, 4, set=context_set)
        yield end("map", 3)
        yield end("index", 2)
    yield end("indexInfo", 1)


def _schema_info(schemas: Mapping[str, str]) -> Iterator[str]:
    yield start("schemaInfo", 1)
    for name, uri in schemas.items():
        yield start("schema", 2, name=name, identifier=uri)
        yield leaf("title", name, 3)
        yield end("schema", 2)
    yield end("schemaInfo", 1)


def _config_info() -> Iterator[str]:
    yield start("configInfo", 1)
    yield leaf("default", DEFAULT_RECORDS, 2, type="numberOfRecords")
    yield leaf("default", "dc", 2, type="retrieveSchema")
    yield leaf("setting", MAX_RECORDS, 2, type="maximumRecords")
    yield end("configInfo", 1)
