import csv
import io
import json
from collections import Counter
from datetime import datetime

import openpyxl
import pytest

from portal.model.collections import COLLECTIONS
from portal.registry.importing import ImportOptions, import_paths
from tests.support.nodes import head, held, new_node
from tests.support.reports import save
from tests.support.web import client_of, text_of


def import_file(node, path, collection=None, **options):
    (result,) = import_paths(node, [path], ImportOptions(collection, **options))
    return result


def programs(node):
    agents = held(node, "agents")
    return {
        key: record.content
        | {"vendors": [agents[vendor].title for vendor in record.content.get("vendors", ())]}
        for key, record in held(node, "software").items()
    }


def test_pronoms_software_table_gives_programs_vendors_and_links(writable_118, pronom):
    node = writable_118
    result = import_file(node, pronom / "software.csv", "software")
    assert (result.problems, result.warnings) == ([], [])
    imported_programs = programs(node)
    roles = Counter(
        item["role"]
        for content in imported_programs.values()
        for item in content.get("capabilities", ())
    )
    assert (len(imported_programs), roles) == (268, {"Render": 1153, "Create": 924})
    assert head(node, "pronom:x-sfw-1").content["vendors"] == ["pronom:actor-93"]
    assert import_file(node, pronom / "software.csv", "software").outcomes == []
    client = client_of(node)
    assert "x-sfw-1" in client.search_ids(
        collection="software", format="fmt/40", role="create", vendor="microsoft"
    )
    assert "Word 97 (8.0) for Windows x-sfw/1" in text_of(client.page("/fmt/40"))


def _csv(rows, encoding="utf-8", **dialect):
    text = io.StringIO()
    csv.writer(text, **dialect).writerows(rows)
    return text.getvalue().encode(encoding)


def _with_dates(rows, spell):
    def cell(text):
        return spell(datetime.strptime(text, "%d %b %Y").date()) if text else text  # noqa: DTZ007

    return [rows[0], *([*row[:5], *map(cell, row[5:7]), *row[7:]] for row in rows[1:])]


def _xlsx(rows):
    workbook = openpyxl.Workbook()
    data = io.BytesIO()
    workbook.active.append(["Read me first"])
    sheet = workbook.create_sheet()
    for row in [["Our software"], [], *_with_dates(rows, lambda day: day)]:
        sheet.append(row)
    workbook.save(data)
    return data.getvalue()


SAVED_AS = {
    "excel in France": lambda rows: _csv(
        _with_dates(rows, lambda day: f"{day:%d/%m/%Y}"), "cp1252", delimiter=";"
    ),
    "excel in America": lambda rows: _csv(
        _with_dates(rows, lambda day: f"{day.month}/{day.day}/{day.year}"), "utf-8-sig"
    ),
    "short years": lambda rows: _csv(_with_dates(rows, lambda day: f"{day:%d-%b-%y}")),
    "unicode text": lambda rows: _csv(rows, "utf-16", delimiter="\t"),
    "titled and padded": lambda rows: _csv(
        [
            ["Software, 2012"],
            [],
            [f" {heading.upper()} " for heading in rows[0]],
            [""] * 9,
            *rows[1:],
        ]
    ),
    "columns reversed": lambda rows: _csv([row[::-1] for row in rows], lineterminator="\r"),
    "xlsx": _xlsx,
}


@pytest.fixture(scope="module")
def clean_programs(tmp_path_factory, pronom):
    with new_node(tmp_path_factory.mktemp("clean")) as node:
        import_file(node, pronom / "software.csv", "software")
        return programs(node)


@pytest.mark.parametrize("way", SAVED_AS)
def test_the_table_gives_the_same_records_however_it_is_saved(
    node, pronom, tmp_path, clean_programs, way
):
    rows = list(csv.reader(io.StringIO((pronom / "software.csv").read_text("utf-8"))))
    (tmp_path / "table").write_bytes(SAVED_AS[way](rows))
    assert import_file(node, tmp_path / "table", "software").problems == []
    assert programs(node) == clean_programs


def test_a_table_without_ids_twice_adds_nothing(node, tmp_path):
    path = save(tmp_path, "a.csv", "Name,Vendor\nApp,Maker\nOther,Maker\n")
    assert len(import_file(node, path, "software").outcomes) == 3
    assert import_file(node, path, "software").outcomes == []


@pytest.mark.parametrize("name", sorted(COLLECTIONS))
def test_our_own_exports_import_as_no_change(sample_node, client, tmp_path, name):
    for form in ("csv", "xml"):
        path = tmp_path / f"export.{form}"
        path.write_bytes(client.get(f"/search.{form}?collection={name}").data)
        result = import_file(sample_node, path, dry_run=True)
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
        import_file(node, path)
        content = head(node, "local:far-pixel").content
        assert content["source"] == "local:far-acme"
        assert content["risk"] == 81
        assert len(content["internal_signatures"]) == 1
        assert import_file(node, path).outcomes == []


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
    assert import_file(
        node, save(tmp_path, "a.json", json.dumps({"collection": "formats", "content": content}))
    ).problems
