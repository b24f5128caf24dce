"""Answers one SPARQL query, in a process that can be killed. See `portal.bounded`."""

import re
import secrets
import sys
from typing import Any

from pyoxigraph import QueryResultsFormat, QueryTriples, RdfFormat, Store

from portal.bounded import serve

_SERVICE = re.compile("(serv)(ice)", re.I)
_UNICODE_ESCAPE = re.compile(r"\\u([0-9a-f]{4})|\\U00(0[0-9a-f]{5}|10[0-9a-f]{4})", re.I)


def uses_service(query: str, prefixes: dict[str, str]) -> bool:
    """Tell whether a query may use SERVICE, which would make the node call another host.

    The engine has no switch for SERVICE, and a pattern cannot tell the keyword from a name. So the
    word is misspelt wherever it stands. In a name, a text or a comment that is harmless, but if it
    was the keyword the query no longer parses. The misspelling is random and loses no letter, or
    the query could declare a prefix that fits only the misspelt name.
    """
    unescaped = _UNICODE_ESCAPE.sub(lambda match: chr(int(match[1] or match[2], 16)), query)
    if len(_SERVICE.findall(unescaped)) != len(_SERVICE.findall(query)):
        return True
    if not _SERVICE.search(query):
        return False

    misspelt_query = _SERVICE.sub(rf"\1x{secrets.token_hex(8)}\2", query)
    try:
        Store().query(misspelt_query, prefixes=prefixes)
    except SyntaxError:
        return True
    return False


def run_query(request: dict[str, Any]) -> str:
    """Write a query's results to standard output, and return their media type.

    Raise ValueError if the query is malformed or not allowed.
    """
    query = request["query"]
    prefixes = request["prefixes"]
    if uses_service(query, prefixes):
        raise ValueError("SERVICE is not allowed, or a query with that word in it is malformed")
    try:
        results = Store.read_only(request["store"]).query(query, prefixes=prefixes)
    except SyntaxError as error:
        raise ValueError(str(error)) from None

    if isinstance(results, QueryTriples):
        media_type: str = request["graph_type"]
        results.serialize(sys.stdout.buffer, RdfFormat.from_media_type(media_type))
    else:
        media_type = request["table_type"]
        results.serialize(sys.stdout.buffer, QueryResultsFormat.from_media_type(media_type))
    return media_type


if __name__ == "__main__":
    serve(run_query)
