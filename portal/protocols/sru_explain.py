"""What an SRU database says about itself, in ZeeRex."""

from collections.abc import Mapping
from urllib.parse import urlsplit

from portal.exports.markup import end, leaf, start
from portal.search.cql_queries import CONTEXT_SETS, INDEXES

ZEEREX = "http://explain.z3950.org/dtd/2.0/"
USUAL_RECORDS, MOST_RECORDS = 10, 200


def explain(url: str, title: str, schemas: Mapping[str, str]) -> str:
    where = urlsplit(url)
    port = where.port or (443 if where.scheme == "https" else 80)
    said = "".join(
        [
            start("explain", 0, xmlns=ZEEREX),
            start("serverInfo", 1, protocol="SRU", version="1.2", transport=where.scheme),
            leaf("host", where.hostname, 2) + leaf("port", port, 2),
            leaf("database", where.path.lstrip("/"), 2) + end("serverInfo", 1),
            start("databaseInfo", 1) + leaf("title", title, 2),
            end("databaseInfo", 1) + start("indexInfo", 1),
            *(leaf("set", "", 2, name=name, identifier=uri) for name, uri in CONTEXT_SETS.items()),
        ]
    )
    for name, index in INDEXES.items():
        prefix, _, short = name.partition(".")
        said += start("index", 2, search=True, scan=bool(index.field), sort=bool(index.order))
        said += leaf("title", index.title, 3) + start("map", 3) + leaf("name", short, 4, set=prefix)
        said += end("map", 3) + end("index", 2)
    said += end("indexInfo", 1) + start("schemaInfo", 1)
    for name, uri in schemas.items():
        said += (
            start("schema", 2, name=name, identifier=uri)
            + leaf("title", name, 3)
            + end("schema", 2)
        )
    said += end("schemaInfo", 1) + start("configInfo", 1)
    said += leaf("default", USUAL_RECORDS, 2, type="numberOfRecords")
    said += leaf("default", "dc", 2, type="retrieveSchema")
    said += leaf("setting", MOST_RECORDS, 2, type="maximumRecords")
    said += end("configInfo", 1) + end("explain", 0)
    return said
