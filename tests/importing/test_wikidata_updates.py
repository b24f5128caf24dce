"""Wikidata's real queries, against a real SPARQL engine on loopback."""

import csv
import gzip
import json
import time
from contextlib import ExitStack
from datetime import timedelta
from email.utils import formatdate

import pytest
from click.testing import CliRunner

from portal.cli.main import main
from portal.model import dates
from portal.registry.permissions import OPERATOR, Refused
from portal.settings import Settings
from portal.sources.bundles import read_bundle
from portal.sources.files import find_bundles
from portal.sources.registries.entries import combined
from portal.sync import source_updates
from portal.sync.registries import wikidata, wikidata_service
from tests.importing import query_service as faults
from tests.importing.query_service import FETCHED, ITEMS, serving_queries
from tests.support.nodes import head, held, log_end, new_node, put

MANY = [
    {"qid": f"Q{number}", "label": f"Format {number}", "extensions": ["x"], "media_types": []}
    for number in range(1, 41)
]


@pytest.fixture
def service(monkeypatch):
    monkeypatch.setattr(wikidata, "PAUSE_SECONDS", 0)
    with serving_queries() as service:
        yield service


@pytest.fixture
def node(service, tmp_path):
    service.add(ITEMS)
    options = {"wikidata_url": service.url, "contact_email": "keeper@example.org"}
    with new_node(tmp_path / "node", **options) as node:
        yield node


def update(node):
    return source_updates.update(node, "wikidata")


def held_items(node):
    return {record_id.partition(":")[2] for record_id in held(node, "entries")}


def test_the_command_fetches_formats_and_programs_and_nothing_else(node, service):
    put(node, "pronom:fmt-11", {"name": "PNG", "version": "1.0"})
    environment = {"GDFR_HOME": str(node.settings.home), "GDFR_WIKIDATA_URL": service.url}
    result = CliRunner(env=environment).invoke(main, ["update", "wikidata"])
    assert "entries: 5 new" in result.output, result.output
    assert held_items(node) == FETCHED

    assert head(node, "3p-wikidata:Q178051").content == {
        "name": "Portable Network Graphics",
        "kind": "Format",
        "aliases": ["PNG"],
        "translations": [{"language": "ar", "name": "بي إن جي"}],
        "identifiers": [
            {"type": "Wikidata QID Identifier", "value": "Q178051"},
            {"type": "MIME", "value": "image/png"},
            {"type": "URL", "value": "https://en.wikipedia.org/wiki/PNG"},
            {"type": "URL", "value": "http://fileformats.archiveteam.org/wiki/PNG_(image)"},
        ],
        "external_signatures": [{"type": "File extension", "value": "png"}],
        "formats": ["pronom:fmt-11"],
        "assessments": ["loc:fdd000153", "nara:NF00325"],
    }
    assert head(node, "3p-wikidata:Q901").title == "Dessin"
    assert head(node, "3p-wikidata:Q8038").content["kind"] == "Program"
    with node.store.reading() as snapshot:
        programs = snapshot.crosswalks(["pronom:fmt-11"])["pronom:fmt-11"].programs
    roles = [(program.title, program.role) for program in programs]
    assert roles == [("GIMP", "Render"), ("Viewer", "Render"), ("GIMP", "Create")]


def test_every_query_says_who_is_asking(node, service):
    update(node)
    (agent,) = {request.agent for request in service.requests}
    assert agent.startswith("gdfr-portal-bot/")
    assert "keeper@example.org" in agent


def test_an_update_changes_only_what_wikidata_has_changed(node, service, monkeypatch):
    update(node)
    end = log_end(node)
    monkeypatch.setattr(wikidata, "ITEMS_LISTED", 2)
    monkeypatch.setattr(wikidata, "ITEMS_DESCRIBED", 1)
    update(node)
    assert log_end(node) == end

    service.store.update('DELETE WHERE { ?a ?b "x-fmt/1" }; DELETE WHERE { ?a ?b "fmt/11" }')
    update(node)
    assert held_items(node) == FETCHED - {"Q902"}
    assert "formats" not in head(node, "3p-wikidata:Q178051").content


@pytest.mark.parametrize(
    "fault", [faults.cut_off, faults.error_500, faults.hang_up, faults.stay_silent]
)
def test_a_query_that_times_out_is_asked_again_for_less(node, service, monkeypatch, fault):
    if fault is faults.stay_silent:
        monkeypatch.setattr(wikidata_service, "ANSWER_SECONDS", 0.5)
    service.faults.append(fault)
    update(node)
    assert [request.query.split()[-1] for request in service.requests[:2]] == ["10000", "5000"]
    assert held_items(node) == FETCHED


def test_pages_shrink_until_they_fit_and_no_item_is_lost(node, service):
    service.add_formats(MANY)
    service.is_too_heavy = lambda query: query.count("wd:Q") > 16
    update(node)
    assert held_items(node) == FETCHED | {item["qid"] for item in MANY}


@pytest.mark.parametrize("is_date", [False, True])
def test_retry_after_is_obeyed(node, service, is_date):
    def fault(handler, body):
        retry_after = formatdate(time.time() + 2, usegmt=True) if is_date else 1
        faults.too_many_requests(retry_after)(handler, body)

    service.faults.append(fault)
    update(node)
    refused, repeated = service.requests[:2]
    assert repeated.query == refused.query
    assert repeated.time - refused.time >= 1
    assert held_items(node) == FETCHED


def test_a_long_wait_ends_the_update_and_puts_the_schedule_back(node, service):
    service.faults.append(faults.too_many_requests(86_400))
    source_updates.set_schedule(node, OPERATOR, {"wikidata": 7})
    source_updates.update_due(node)
    assert len(service.requests) == 1
    assert source_updates.schedule(node)["wikidata"]["due"] > dates.after(timedelta(hours=23))
    with node.store.reading() as snapshot:
        failures = source_updates.update_status(node, snapshot).failures
    assert "no more queries for 86400 seconds" in str(failures["Wikidata"])


def _answering(body, status=200):
    return lambda handler, _body: faults.send(handler, body, status)


@pytest.mark.parametrize(
    ("spoilt", "problem"),
    [
        ([None] * 5 + [faults.cut_off] * 8, "ran out of time or failed on 8 queries"),
        ([faults.too_many_requests(1)] * 2, "is busy"),
        ([None] * 5 + [_answering(b"", 403)], "error 403"),
        ([_answering(b"<html>Sign in")], "did not answer with a query’s results"),
        ([_answering(b'{"results": {"bindings": []}}')], "lists no formats"),
        (
            [_answering(b'{"results": {"bindings": [{"uri": {"value": "Q1"}}]}}')] * 2,
            "did not answer with a query’s results",
        ),
    ],
    ids=["last page", "always busy", "banned", "not the service", "empty", "no progress"],
)
def test_an_update_that_fails_changes_nothing(node, service, monkeypatch, spoilt, problem):
    monkeypatch.setattr(wikidata_service, "MAX_WAITS", 1)
    service.faults.extend(spoilt)
    with pytest.raises(Refused, match=problem):
        update(node)
    assert (log_end(node), len(service.requests)) == (0, len(spoilt))


def _contents(paths):
    with ExitStack() as stack:
        (parsed,) = map(read_bundle, find_bundles(paths, stack))
    assert parsed.problems == []
    statements = combined(item for item in parsed.statements if item.collection == "entries")
    return {statement.id: statement.content for statement in statements}


def test_the_queries_bring_back_the_whole_extract(service, shared_data, tmp_path):
    folder = shared_data / "registries/wikidata"
    files = [folder / "items-2026-07.jsonl.gz", folder / "puid-links.csv"]
    items = list(map(json.loads, gzip.decompress(files[0].read_bytes()).splitlines()))
    service.add_formats(items, list(csv.reader(files[1].read_text().splitlines()))[1:])
    service.faults.extend([faults.error_500, *[None] * 9, faults.cut_off])

    settings = Settings(home=tmp_path, wikidata_url=service.url)
    fetched = _contents([wikidata.download_wikidata(settings, tmp_path, lambda *_: None)])
    extract = _contents(files)
    assert len(fetched) > 14_300
    assert fetched == {record_id: extract[record_id] for record_id in fetched}
    assert not [
        content
        for record_id, content in extract.items()
        if record_id not in fetched and {"formats", "external_signatures"} & content.keys()
    ]
