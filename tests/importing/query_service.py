"""A real SPARQL engine on loopback, which holds items in Wikidata's own shape of RDF."""

import threading
from collections import deque
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from time import monotonic
from typing import NamedTuple
from urllib.parse import parse_qs

from pyoxigraph import Literal, NamedNode, Quad, QueryResultsFormat, RdfFormat, Store

PREFIXES = """
@prefix wd: <http://www.wikidata.org/entity/> .
@prefix wdt: <http://www.wikidata.org/prop/direct/> .
@prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .
@prefix skos: <http://www.w3.org/2004/02/skos/core#> .
@prefix schema: <http://schema.org/> .
"""
# The facts are the tests' own.
ITEMS = """
wd:Q1572121 wdt:P279 wd:Q235557 . wd:Q900 wdt:P279 wd:Q1572121 .

wd:Q178051 wdt:P31 wd:Q900, wd:Q26085352;
  rdfs:label "Portable Network Graphics"@en, "Portable Network Graphics"@de, "بي إن جي"@ar,
    "PNG"@zh-x-classic;
  skos:altLabel "PNG"@en, "PNG-Datei"@de;
  wdt:P1195 "png"; wdt:P1163 "image/png", <http://www.wikidata.org/.well-known/genid/68ff>;
  wdt:P2748 "fmt/11"; wdt:P3266 "fdd000153"; wdt:P11167 "NF00325"; wdt:P3381 "PNG (image)";
  wdt:P4152 "89504E47" .
<https://en.wikipedia.org/wiki/PNG> schema:about wd:Q178051;
  schema:isPartOf <https://en.wikipedia.org/> .
<https://en.wikiquote.org/wiki/PNG> schema:about wd:Q178051;
  schema:isPartOf <https://en.wikiquote.org/> .
wd:Q901 wdt:P31 wd:Q235557; rdfs:label "Dessin"@fr; wdt:P1195 "des" .
wd:Q902 wdt:P2748 "x-fmt/1"; rdfs:label "Unclassed"@mul .

wd:Q8038 wdt:P31 wd:Q7397; rdfs:label "GIMP"@mul; wdt:P1195 "xcf";
  wdt:P1072 wd:Q178051, wd:Q901; wdt:P1073 wd:Q178051 .
wd:Q903 wdt:P31 wd:Q7397; rdfs:label "Viewer"@en;
  wdt:P1072 wd:Q178051, <http://www.wikidata.org/.well-known/genid/07dd> .

wd:Q904 wdt:P31 wd:Q900; rdfs:label "Under the class, but with no format's property"@en .
wd:Q905 wdt:P31 wd:Q7397; rdfs:label "A program with an extension alone"@en; wdt:P1195 "own" .
wd:Q42 wdt:P31 wd:Q5; rdfs:label "Douglas Adams"@en .
wd:P2748 wdt:P2748 "fmt/1" .
"""
FETCHED = {"Q178051", "Q901", "Q902", "Q8038", "Q903"}
_STACK_TRACE = b"SPARQL-QUERY: queryStr=SELECT\njava.util.concurrent.TimeoutException\n"


class Request(NamedTuple):
    query: str
    agent: str
    time: float


class QueryService:
    """Each of `faults` spoils one request, as `fault(handler, body)`. None lets one through."""

    def __init__(self):
        self.store = Store()
        self.url = ""
        self.requests = []
        self.faults = deque()
        self.is_too_heavy = lambda _query: False

    def add(self, turtle):
        self.store.load(PREFIXES + turtle, RdfFormat.TURTLE)

    def add_formats(self, items, puid_links=()):
        """Add the extract's items, and its pairs of a PUID and an item."""

        def claim(item_id, name, value):
            return Quad(_entity(item_id), NamedNode(_DIRECT + name), value)

        quads = [claim(item_id, "P2748", Literal(puid)) for puid, item_id in puid_links]
        for item in items:
            item_id = item["qid"]
            quads.append(claim(item_id, "P31", _entity("Q235557")))
            if item["label"] != item_id:
                quads.append(Quad(_entity(item_id), _LABEL, Literal(item["label"], language="en")))
            quads += [claim(item_id, "P1195", Literal(value)) for value in item["extensions"]]
            quads += [claim(item_id, "P1163", Literal(value)) for value in item["media_types"]]
        self.store.extend(quads)

    def answer(self, handler):
        form = parse_qs(handler.rfile.read(int(handler.headers["Content-Length"])).decode())
        (query,) = form["query"]
        self.requests.append(Request(query, handler.headers["User-Agent"], monotonic()))
        assert "SERVICE" not in query.upper()  # the engine would call out for it
        body = self.store.query(query).serialize(format=QueryResultsFormat.JSON)
        fault = self.faults.popleft() if self.faults else None
        if self.is_too_heavy(query):
            fault = cut_off
        (fault or send)(handler, body)


_DIRECT = "http://www.wikidata.org/prop/direct/"
_LABEL = NamedNode("http://www.w3.org/2000/01/rdf-schema#label")


def _entity(item_id):
    return NamedNode(f"http://www.wikidata.org/entity/{item_id}")


def send(handler, body, status=200, **headers):
    handler.send_response(status)
    for name, value in ({"Content_Length": len(body)} | headers).items():
        handler.send_header(name.replace("_", "-"), str(value))
    handler.end_headers()
    handler.wfile.write(body)


def cut_off(handler, body):
    send(handler, body[: len(body) // 2] + _STACK_TRACE)


def error_500(handler, _body):
    send(handler, _STACK_TRACE, 500)


def hang_up(handler, body):
    send(handler, body[:20], Content_Length=len(body))


def stay_silent(handler, _body):
    handler.rfile.read(1)  # until the client gives up


def too_many_requests(retry_after):
    return lambda handler, _body: send(handler, b"", 429, Retry_After=retry_after)


@contextmanager
def serving_queries():
    service = QueryService()

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            service.answer(self)

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        service.url = f"http://127.0.0.1:{server.server_port}/sparql"
        try:
            yield service
        finally:
            server.shutdown()
