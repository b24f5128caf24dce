"""The facts that a new node starts with, and what later and older files do to them."""

import bz2
import csv
import re
import runpy

import pytest
from click.testing import CliRunner

from portal.cli.main import main
from portal.model import dates
from portal.model.collections import COLLECTIONS
from portal.model.profiles import ADDED
from portal.planning.holdings import assess
from portal.registry.importing import ImportOptions, import_paths
from portal.registry.importing.ingest import import_starter
from portal.registry.importing.releases import OlderRelease
from portal.search.commonness import EXTENSIONS_FILE
from portal.sources.starter import FACTS_FILE, read_facts
from portal.sources.statements import LACKS_TEXT
from portal.sources.texts import FACT_FIELDS
from tests.support.needs import ROOT
from tests.support.nodes import head, held, history, log_end
from tests.support.people import Person
from tests.support.planning import nara_plan
from tests.support.web import client_of, text_of

SHORTEST_SENTENCE = 6


@pytest.fixture
def new_starter(prebuilt_starter, tmp_path):
    with prebuilt_starter.copy_node(tmp_path / "node") as node:
        yield node


def facts_of(node):
    """The facts of each format, without the notes on its signatures."""
    fields = FACT_FIELDS["formats"] - {"status", "developers", "supporters"}

    def bare(value):
        if isinstance(value, list):
            return sorted(map(bare, value), key=repr)
        if isinstance(value, dict):
            return {key: bare(value[key]) for key in sorted(value.keys() - {"note", "number"})}
        return value

    return {
        key: bare({name: record.content[name] for name in fields & record.content.keys()})
        for key, record in held(node).items()
    }


def test_the_script_rebuilds_it_byte_for_byte(shared_data, tmp_path):
    runpy.run_path(str(ROOT / "scripts/build_starter.py"))["build"](shared_data, tmp_path)
    for path in (FACTS_FILE, EXTENSIONS_FILE):
        assert (tmp_path / path.name).read_bytes() == path.read_bytes()
    assert FACTS_FILE.stat().st_size + EXTENSIONS_FILE.stat().st_size < 1_500_000


def test_it_holds_no_sentence_of_a_publishers(assessed_node):
    def texts(content):
        yield from (content.get(name, "") for name in ("description", "note", "plan", "tools"))
        yield from (content.get(name, "") for name in ("source_description", "environment"))
        yield from (item.get("note", "") for item in content.get("internal_signatures", ()))
        yield from (item.get("value", "") for item in content.get("factors", ()))
        yield from (item["question"] for item in content.get("answers", ()))

    def values(value, field=""):
        if isinstance(value, dict):
            for name, inner in value.items():
                yield from values(inner, name)
        elif isinstance(value, list):
            for item in value:
                yield from values(item, field)
        elif isinstance(value, str):
            yield field, value

    records = [*held(assessed_node).values(), *held(assessed_node, "assessments").values()]
    sentences = {
        sentence.rstrip(".")
        for record in records
        for text in texts(record.content)
        for sentence in re.split(r"(?<=\.)\s+|\n", text)
        if len(sentence.split()) >= SHORTEST_SENTENCE
    }
    assert len(sentences) > 5_000
    stored = {pair for record in read_facts().records for pair in values(record.content)}
    # A few descriptions are only a name, and a name is a fact.
    repeated = {field for field, value in stored if value.rstrip(".") in sentences}
    assert repeated <= {"name", "aliases", "tools", "possible_tools", "targets"}
    assert not {"description", "note", "plan", "question", "title"} & {field for field, _ in stored}
    assert max(len(value.split()) for field, value in stored if field != "value") < 35
    assert b"outline record" not in bz2.decompress(FACTS_FILE.read_bytes())


def test_a_new_node_has_the_facts_of_release_123(starter_node, assessed_node):
    ours = facts_of(starter_node)
    assert len(ours) == 2557
    assert ours == facts_of(assessed_node)
    assert len(held(starter_node, "software")) == 268


def test_holdings_get_the_levels_that_naras_files_give(starter_node, assessed_node, shared_data):
    def levels(node, path):
        with node.snapshot() as snapshot, path.open("rb") as report:
            profile = assess(snapshot, report, path.name)
        return {row.puid: (row.level, row.amount) for row in profile.formats}

    for path in sorted((shared_data / "holdings").iterdir()):
        assert levels(starter_node, path) == levels(assessed_node, path)


def test_release_1_0_0_knows_every_field_that_is_not_marked_as_added(starter_node):
    pinned = (ROOT / "tests/project/releases/1.0.0/interfaces.txt").read_text("utf-8")
    known = set(re.findall(r"(?m)^field (\S+)", pinned))
    for name in COLLECTIONS.keys() - {"entries"}:  # which release 1.0.0 is never offered
        used = {field for record in held(starter_node, name).values() for field in record.content}
        unknown = (field for field in used if known.isdisjoint({f"*.{field}", f"{name}.{field}"}))
        assert [field for field in unknown if ADDED not in field] == []


def test_history_and_pages_say_what_came_from_the_starter(starter_client):
    def text(path):
        return text_of(starter_client.page(path))

    assert "facts of PRONOM 123, with the texts of PRONOM 109" in text(
        "/records/pronom:fmt-44/history"
    )
    assert "facts of PRONOM 123, without its texts" in text("/records/pronom:fmt-2093/history")
    assert "PRONOM release 123" in text("/records/pronom:fmt-2093/history")
    assert "facts of NARA 2026-03-20" in text("/records/nara:NF00263/history")
    assert "The publisher’s own text has not been fetched" in text("/fmt/2093")
    assert "They are as PRONOM had them on 31 October 2022" in text("/")
    before = starter_client.get(
        "/records/pronom:fmt-44?at=2020-01-01", headers={"Accept": "text/html"}
    )
    assert before.status_code == 404
    assert "copy of the record starts on" in before.text


def test_older_files_bring_texts_and_current_ones_complete_it(new_starter, pronom, assessed_node):
    node = new_starter
    facts = facts_of(node)
    lacking = sum(LACKS_TEXT in record.content for record in held(node).values())
    assert "description" not in head(node, "pronom:fmt-1900").content

    older = ["pronom-xml-v118.zip", "container-signature-20240501.xml"]
    for report in import_paths(node, [pronom / name for name in older]):
        assert report.problems == []
        assert "is older than this node’s" in str(report.warnings[0])
    assert facts_of(node) == facts
    assert "mzML" in head(node, "pronom:fmt-1900").content["description"]
    assert 0 < sum(LACKS_TEXT in record.content for record in held(node).values()) < lacking
    assert history(node, "pronom:fmt-1900")[-1].admin["reason"].startswith("Texts from pronom-xml")
    assert head(node, "pronom:release").content["release"] == 123

    import_paths(node, [pronom / "pronom-json-v123.zip"])
    expected = held(assessed_node)
    for key, record in held(node).items():
        assert not {LACKS_TEXT, "status"} & record.content.keys()
        assert record.content.get("description") == expected[key].content.get("description")
    with pytest.raises(OlderRelease):
        import_paths(node, [pronom / older[1]])


def test_naras_files_add_the_texts_and_no_stand_in_stays(new_starter, shared_data, assessed_node):
    nara_files = sorted((shared_data / "nara").glob("*.csv"))
    import_paths(new_starter, [shared_data / "loc/fddXML.zip", *nara_files])
    for collection in ("assessments", "pathways"):
        ours, theirs = (held(node, collection) for node in (new_starter, assessed_node))
        assert {key: ours[key].content for key in ours} == {
            key: theirs[key].content for key in theirs
        }
    end = log_end(new_starter)
    assert import_starter(new_starter)[0].outcomes == []
    assert log_end(new_starter) == end


def test_an_older_plan_leaves_the_newer_facts(new_starter, tmp_path):
    rows = [
        ["NARA Format ID", "Format Name", "PRONOM URL", "NARA Risk Level", "NARA Preservation Action",
         "NARA Proposed Preservation Plan", "Description and Justification"],
        ["NF00263", "Old name", "fmt/61", "High Risk", "Transform", "Transform to CSV", "Old words."],
        ["NF09001", "Since dropped", "fmt/61", "High Risk", "Transform", "Transform to CSV", ""],
    ]  # fmt: skip
    with (path := tmp_path / "plan_20230101.csv").open("w", newline="") as file:
        csv.writer(file).writerows(rows)
    before = head(new_starter, "nara:NF00263").content

    for options in (ImportOptions(), ImportOptions(whole_release=True)):
        (report,) = import_paths(new_starter, [path], options)
        assert report.problems == []
        assert head(new_starter, "nara:NF00263").content == before | {"description": "Old words."}
    assert "subjects" not in head(new_starter, "nara:NF09001").content
    assert head(new_starter, "nara:NF00263-pathway") is None
    assert client_of(new_starter).search_ids(puid="fmt/61", level="moderate") == ["fmt-61"]
    assert len(held(new_starter, "assessments")) == 758 + 567 + 1


def test_the_command_brings_an_older_node_up(writable_118, starter_node, tmp_path):
    node = writable_118
    newer_plan = tmp_path / f"plan_{dates.today().replace('-', '')}.csv"
    newer_plan.write_text(nara_plan(("NF00263", "fmt/61", "High", "Retain")))
    import_paths(node, [newer_plan])
    description = head(node, "pronom:fmt-1900").content["description"]

    runner = CliRunner(env={"GDFR_HOME": str(node.settings.home)})
    result = runner.invoke(main, ["import", "--starter"])
    assert "formats: 99 new" in result.output
    assert facts_of(node) == facts_of(starter_node)
    assert head(node, "pronom:fmt-1900").content["description"] == description
    assert head(node, "nara:NF00263").content["level"] == "High"
    assert head(node, "pronom:release").content["gdfr__text_release"] == 118
    assert runner.invoke(main, ["import"]).exit_code == 2


def test_a_media_type_resolves_to_formats_and_not_to_their_assessments(starter_client):
    assert starter_client.get("/resolve/text/csv").location.endswith("/records/pronom:x-fmt-18")


def test_its_assessments_survive_our_own_exports(starter_node, starter_client, tmp_path):
    for form in ("csv", "xml"):
        path = tmp_path / f"export.{form}"
        path.write_bytes(starter_client.get(f"/search.{form}?collection=assessments&q=excel").data)
        (report,) = import_paths(starter_node, [path], ImportOptions(dry_run=True))
        assert (report.problems, report.outcomes) == ([], [])
        assert report.unchanged["assessments"] > 10


def test_an_editors_copy_of_our_own_report_changes_only_what_they_changed(new_starter, tmp_path):
    client = client_of(new_starter)
    options = ImportOptions(actor=Person(client.application, "Editor", "editor").account.actor)
    path = tmp_path / "report.xml"
    end = log_end(new_starter)
    for address in ("/search.xml?q=html", "/search.xml?q=tiff", "/fmt/101.xml", "/fmt/44.xml"):
        path.write_text(client.get(address).text, "utf-8")
        (report,) = import_paths(new_starter, [path], options)
        assert (report.problems, log_end(new_starter)) == ([], end)

    before = head(new_starter, "pronom:fmt-44").content
    path.write_text(path.read_text("utf-8").replace(">1.02<", ">1.02a<", 1), "utf-8")
    import_paths(new_starter, [path], options)
    assert head(new_starter, "pronom:fmt-44").content == before | {"version": "1.02a"}
