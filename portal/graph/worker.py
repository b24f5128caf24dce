"""Answers one SPARQL query, in a process that can be killed. See `portal.bounded`."""

import re
import secrets
import sys
from typing import Any

from pyoxigraph import QueryResultsFormat, QueryTriples, RdfFormat, Store

from portal.bounded import serve

_KEYWORD = re.compile("(serv)(ice)", re.I)
_ESCAPE = re.compile(r"\\u([0-9a-f]{4})|\\U00(0[0-9a-f]{5}|10[0-9a-f]{4})", re.I)


def calls_out(query: str, prefixes: dict[str, str]) -> bool:
    """The engine has no switch for SERVICE, and a pattern cannot tell the keyword from a name.

    So the word is misspelt wherever it stands. In a name, a text or a comment that is harmless,
    but if it was the keyword the query no longer parses. The misspelling is random and loses no
    letter, or the query could declare a prefix that fits only the misspelt name.
    """
    unescaped = _ESCAPE.sub(lambda found: chr(int(found[1] or found[2], 16)), query)
    if len(_KEYWORD.findall(unescaped)) != len(_KEYWORD.findall(query)):
        return True
    if not _KEYWORD.search(query):
        return False
    try:
        Store().query(_KEYWORD.sub(rf"\1x{secrets.token_hex(8)}\2", query), prefixes=prefixes)
    except SyntaxError:
        return True
    return False


def answer(asked: dict[str, Any]) -> str:
    """Writes the results, and gives their media type. ValueError says what is wrong."""
    if calls_out(asked["query"], asked["prefixes"]):
        raise ValueError("SERVICE is not allowed, or a query with that word in it is malformed")
    try:
        results = Store.read_only(asked["store"]).query(asked["query"], prefixes=asked["prefixes"])
    except SyntaxError as error:
        raise ValueError(str(error)) from None
    if isinstance(results, QueryTriples):
        results.serialize(sys.stdout.buffer, RdfFormat.from_media_type(asked["graph_type"]))
        return str(asked["graph_type"])
    results.serialize(sys.stdout.buffer, QueryResultsFormat.from_media_type(asked["table_type"]))
    return str(asked["table_type"])


if __name__ == "__main__":
    serve(answer)
