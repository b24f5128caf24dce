import csv
import io
import json
import zipfile
from collections import Counter
from datetime import datetime

import openpyxl
import pytest

from portal.model.collections import COLLECTIONS
from portal.registry.importing import ImportOptions, import_paths
from tests.support.nodes import head, held, history, log_end, new_node
from tests.support.reports import report, save
from tests.support.web import client_of, text_of

TRANSCRIPT = {
    "forum": "Formats Committee",
    "reviewers": ["Reviewer 1"],
    "decisions": [{"decision": "Approved unanimously", "date": "2024-03"}],
    "attachments": ["minutes.txt"],
}


def take(node, path, collection=None, **options):
    (result,) = import_paths(node, [path], ImportOptions(collection, **options))
    return result


def programs(node):
    agents = held(node, "agents")
    return {
        key: one.content | {"vendors": [agents[v].title for v in one.content.get("vendors", ())]}
        for key, one in held(node, "software").items()
    }


def test_pronoms_software_table_gives_programs_vendors_and_links(writable_118, pronom):
    node = writable_118
    result = take(node, pronom / "software.csv", "software")
    assert (result.problems, result.warnings) == ([], [])
    found = programs(node)
    roles = Counter(item["role"] for one in found.values() for item in one.get("capabilities", ()))
    assert (len(found), roles) == (268, {"Render": 1153, "Create": 924})
    assert head(node, "pronom:x-sfw-1").content["vendors"] == ["pronom:actor-93"]
    assert take(node, pronom / "software.csv", "software").outcomes == []
    client = client_of(node)
    assert "x-sfw-1" in client.found(
        collection="software", format="fmt/40", role="create", vendor="microsoft"
    )
    assert "Word 97 (8.0) for Windows x-sfw/1" in text_of(client.page("/fmt/40"))


def _csv(rows, encoding="utf-8", **dialect):
    text = io.StringIO()
    csv.writer(text, **dialect).writerows(rows)
    return text.getvalue().encode(encoding)


def _dated(rows, spell):
    def cell(text):
        return spell(datetime.strptime(text, "%d %b %Y").date()) if text else text  # noqa: DTZ007

    return [rows[0], *([*row[:5], *map(cell, row[5:7]), *row[7:]] for row in rows[1:])]


def _xlsx(rows):
    workbook, data = openpyxl.Workbook(), io.BytesIO()
    workbook.active.append(["Read me first"])
    sheet = workbook.create_sheet()
    for row in [["Our software"], [], *_dated(rows, lambda day: day)]:
        sheet.append(row)
    workbook.save(data)
    return data.getvalue()


SAVED_AS = {
    "excel in France": lambda rows: _csv(
        _dated(rows, lambda d: f"{d:%d/%m/%Y}"), "cp1252", delimiter=";"
    ),
    "excel in America": lambda rows: _csv(
        _dated(rows, lambda d: f"{d.month}/{d.day}/{d.year}"), "utf-8-sig"
    ),
    "short years": lambda rows: _csv(_dated(rows, lambda d: f"{d:%d-%b-%y}")),
    "unicode text": lambda rows: _csv(rows, "utf-16", delimiter="\t"),
    "titled and padded": lambda rows: _csv(
        [["Software, 2012"], [], [f" {h.upper()} " for h in rows[0]], [""] * 9, *rows[1:]]
    ),
    "columns reversed": lambda rows: _csv([row[::-1] for row in rows], lineterminator="\r"),
    "xlsx": _xlsx,
}


@pytest.fixture(scope="module")
def clean_programs(tmp_path_factory, pronom):
    with new_node(tmp_path_factory.mktemp("clean")) as node:
        take(node, pronom / "software.csv", "software")
        return programs(node)


@pytest.mark.parametrize("way", SAVED_AS)
def test_the_table_gives_the_same_records_however_it_is_saved(
    node, pronom, tmp_path, clean_programs, way
):
    rows = list(csv.reader(io.StringIO((pronom / "software.csv").read_text("utf-8"))))
    (tmp_path / "table").write_bytes(SAVED_AS[way](rows))
    assert take(node, tmp_path / "table", "software").problems == []
    assert programs(node) == clean_programs


def test_the_wizard_shows_what_each_row_would_do_and_then_does_it(editor):
    table = (
        "Name,PUID,Released,Extensions,Colour\nFresh,,2020,frs,\nTone Sound,local/3,2001,ton,\n"
        "Latecomer,,1990,,\nBroken,,01/02/2004,,\n,,2020,,\n"
    )
    end = log_end(editor.node)
    editor.upload("mine.csv", table.encode(), collection="formats")
    rows = [text_of(row, ".") for row in editor.page.get_element_by_id("outcomes")]
    assert rows == [
        "mine.csv, line 5: Released: In “01/02/2004” the day and the month could be swapped. "
        "Write year-month-day. Invalid",
        "mine.csv, line 6: Name: This must be filled in. Invalid",
        "Latecomer · Format ≈ local:late Likely duplicate",
        "Tone Sound · Format · Released Changed",
        "Fresh · Format New",
        "mine.csv, line 1: these columns were not used: Colour Warning",
    ]
    assert log_end(editor.node) == end
    assert "Working on your files" in editor.press("Confirm").text
    assert "Imported" in editor.wait().text
    assert (log_end(editor.node), head(editor.node, "local:tone").content["released"]) == (
        end + 2,
        "2001",
    )
    assert head(editor.node, "local:tone").content["identifiers"][1]["value"] == "audio/x-tone"


def test_a_table_without_ids_twice_adds_nothing(node, tmp_path):
    path = save(tmp_path, "a.csv", "Name,Vendor\nApp,Maker\nOther,Maker\n")
    assert len(take(node, path, "software").outcomes) == 3
    assert take(node, path, "software").outcomes == []


@pytest.mark.parametrize("name", sorted(COLLECTIONS))
def test_our_own_exports_import_as_no_change(sample_node, client, tmp_path, name):
    for form in ("csv", "xml"):
        path = tmp_path / f"export.{form}"
        path.write_bytes(client.get(f"/search.{form}?collection={name}").data)
        result = take(sample_node, path, dry_run=True)
        assert (result.problems, result.outcomes) == ([], []), form
        assert result.unchanged[name] == len(held(sample_node, name))


@pytest.mark.parametrize("form", ["json", "xml"])
def test_a_record_exported_by_another_node_becomes_one_of_ours(client, tmp_path, form):
    path = save(
        tmp_path,
        "record",
        client.get(f"/records/local:pixel.{form}").text.replace("local", "far"),
    )
    with new_node(tmp_path / "near") as node:
        take(node, path)
        content = head(node, "local:far-pixel").content
        assert (content["source"], content["risk"], len(content["internal_signatures"])) == (
            "local:far-acme",
            81,
            1,
        )
        assert take(node, path).outcomes == []


@pytest.mark.parametrize(
    "content",
    [
        [],
        {"name": 3},
        {"name": "A", "identifiers": [{"type": "PUID", "value": []}, 4]},
        {"name": "A", "internal_signatures": "x"},
        {"name": "A", "internal_signatures": [{"sequences": [{"value": 1}]}]},
    ],
)
def test_malformed_content_is_a_problem_not_a_crash(node, tmp_path, content):
    assert take(
        node, save(tmp_path, "a.json", json.dumps({"collection": "formats", "content": content}))
    ).problems


def test_the_template_is_a_table_that_imports(editor):
    header = editor.client.get("/import/template.csv?collection=software").data
    assert (
        "From template · Program New"
        in editor.upload("t.csv", header + b"From template\r\n", collection="software").text
    )


def test_a_vetted_package_binds_its_transcript_to_that_version(editor, visitor):
    package = io.BytesIO()
    with zipfile.ZipFile(package, "w") as archive:
        record = {
            "id": "local:vetted",
            "collection": "formats",
            "content": {"name": "Vetted Format"},
            "vetting": TRANSCRIPT,
        }
        archive.writestr("record.json", json.dumps(record))
        archive.writestr("attachments/minutes.txt", "The minutes")
    editor.upload("package.zip", package.getvalue()).press("Confirm").wait()
    (version,) = history(editor.node, "local:vetted")
    assert (version.review, version.admin["vetting"]["forum"]) == ("vetted", "Formats Committee")
    assert "Approved unanimously" in visitor.go("/records/local:vetted").text
    assert (
        visitor.client.get(visitor.page.xpath("//a[.='minutes.txt']/@href")[0]).text
        == "The minutes"
    )
    assert visitor.client.found(q="unanimously") == ["vetted"]
    editor.edit("local:vetted", version="2")
    assert visitor.client.found(q="unanimously") == []
    assert "Approved unanimously" in visitor.go("/records/local:vetted?version=1").text


def test_a_transcript_is_typed_into_the_wizard(editor):
    editor.upload("report.xml", report().encode()).follow("Add the transcript")
    editor.press("Add: Decisions", attachments=("notes.txt", b"Notes")).press("Save", 400)
    editor.press("Save", values={"f.forum": "A list"}).wait().press("Confirm").wait()
    assert "A list" in editor.go("/fmt/9001").text
    assert editor.client.get(editor.page.xpath("//a[.='notes.txt']/@href")[0]).text == "Notes"


def test_an_upload_is_its_owners_alone_and_a_failure_says_why(editor, colleague):
    editor.upload("new.xml", report(updated="01 Feb 2024").encode()).press("Confirm").wait()
    colleague.go(editor.path, 404)
    assert "is older than what this node holds" in editor.upload("old.xml", report().encode()).text
