"""NARA's layouts over the years, in small tables of invented formats."""

import csv
import zipfile
from contextlib import ExitStack

import openpyxl
import pytest

from portal.model.record_types.assessments import risk_of
from portal.registry.importing import ImportOptions, import_paths
from portal.sources.bundles import read_bundle
from portal.sources.files import find_bundles
from tests.support.nodes import head, held

PLAN = {
    "Format Name": "Sample Image",
    "File Extension(s)": "smp|smi",
    "NARA Format ID": "NF09001",
    "PRONOM URL": "https://pronom.nationalarchives.gov.uk/x-fmt/9001",
    "docs.fileformat.com": "https://example.org/smp",
    "NARA Risk Level": "High Risk",
    "NARA Preservation Action": "Transform",
    "NARA Proposed Preservation Plan": "Transform to TIFF",
    "NARA Preferred Processing and Transformation Tool(s)": "Sample Viewer",
}
HEADINGS_OF_2021 = {heading: heading.removeprefix("NARA ") for heading in list(PLAN)[5:]}
HEADINGS_OF_2020 = HEADINGS_OF_2021 | {
    "File Extension(s)": "Extension(s)",
    "docs.fileformat.com": "wiki.fileformat.com",
    "NARA Risk Level": "Risk",
}
OLDER_MATRIX = [
    ("Numeric Risk Rating", "-13.00"),
    ("Risk Level", "High Risk"),
    ("NARA Format ID", "NF09001"),
    ("Format Name", "Sample Image"),
    ("Is it a secret? ", "-1"),
    ("Is it left unanswered?", ""),
    ("Total Disclosure Score. Highest possible score = 10; Lowest possible score = -6", "-5"),
    ("Total Adoption Score: Highest possible score = 10; Lowest possible score = -6", "2"),
    ("Total Impact of Patents Score. Highest possible score = 4", ""),
    ("When was it made?", "1993"),
    ("Risk Factor: Highest Possible score = 0", "-4"),
    ("Total Format Age Score. Highest possible score = 0", "-8"),
    ("Total Format Risk/Sustainability Factor Numeric Score ", "-13.00"),
    ("NARA TOTAL", "-20"),
]
MATRIX = [
    ("Numeric Risk Rating", "-13.00"),
    ("Risk Level", "Moderate Risk"),
    ("NARA Format ID", "NF09001"),
    ("Format Name", "Sample Image"),
    ("1.1: Is it a secret?", "-1"),
    ("1: TOTAL Disclosure Score", "-3"),
    ("5: TOTAL Impact of Patents Score", "4"),
    ("TOTAL Numeric Risk Rating", "-13.00"),
    ("Risk Level", "Moderate Risk"),
]
DEPRECATED_IDS = [["NARA Format ID", "Format Name", "When Deprecated"], ["NF09001", "Old", "2021"]]


def rows_of(columns):
    return [list(row) for row in zip(*columns, strict=True)]


def write_table(path, rows):
    if path.suffix == ".xlsx":
        workbook = openpyxl.Workbook()
        for row in rows:
            workbook.active.append(row)
        workbook.save(path)
    else:
        with path.open("w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows(rows)
    return path


@pytest.fixture
def read(tmp_path):
    def read_rows(rows, name="table_20230101.csv"):
        with ExitStack() as stack:
            (bundle,) = find_bundles([write_table(tmp_path / name, rows)], stack)
            return read_bundle(bundle)

    return read_rows


def contents(parsed):
    assert parsed.problems == []
    return [statement.content for statement in parsed.statements]


@pytest.mark.parametrize("headings", [HEADINGS_OF_2020, HEADINGS_OF_2021])
def test_an_older_plan_reads_as_a_current_one(read, headings):
    columns = [(headings.get(heading, heading), cell) for heading, cell in PLAN.items()]
    current = contents(read(rows_of(PLAN.items())))
    assert contents(read(rows_of(columns))) == contents(read(rows_of(columns[::-1]))) == current
    assert current[0]["subjects"] == ["pronom:x-fmt-9001"]
    assert (current[0]["tools"], current[0]["gdfr__extensions"]) == (
        "Sample Viewer",
        ["smp", "smi"],
    )


@pytest.mark.parametrize("order", [1, -1])
def test_an_older_matrix_gives_its_stated_level_and_no_number(read, order):
    (content,) = contents(read(rows_of(OLDER_MATRIX[::order])))
    assert (content["level"], content["rating"], risk_of(content)) == ("High", "-13", 83)
    assert "risk" not in content
    assert [(factor["name"], factor["score"]) for factor in content["factors"]] == [
        ("Disclosure", "-5"),
        ("Adoption", "2"),
        ("Format age", "-8"),
    ]
    assert content["points"] == [{"question": "Is it a secret?", "answer": "-1"}]


def test_an_older_matrix_leaves_no_number_from_a_current_one(node, tmp_path):
    import_paths(node, [write_table(tmp_path / "matrix_20260101.csv", rows_of(MATRIX))])
    assert head(node, "nara:NF09001").content["risk"] == 59
    older = write_table(tmp_path / "matrix_20230101.csv", rows_of(OLDER_MATRIX))
    (report,) = import_paths(node, [older], ImportOptions(allow_older=True))
    assert report.problems == []
    assert "risk" not in head(node, "nara:NF09001").content


def test_the_prioritisation_matrix_gives_a_level(read):
    header = ["NARA Format ID", "Risk Level", "Number calculated in the Risk Matrix", "TOTAL", ""]
    (content,) = contents(read([header, ["NF09001", "Moderate risk", "11", "1", ""]]))
    assert content == {"date": "2023-01-01", "level": "Moderate", "rating": "11"}


def test_a_factor_is_known_by_its_name_and_not_its_number(read):
    (content,) = contents(read(rows_of(MATRIX)))
    assert [factor["name"] for factor in content["factors"]] == ["Disclosure", "Patents"]


@pytest.mark.parametrize("order", [1, -1])
def test_of_two_levels_in_a_row_the_higher_counts(read, order):
    parsed = read(rows_of([*MATRIX[:-1], ("Risk Level", "High Risk")][::order]))
    (content,) = contents(parsed)
    assert (content["level"], content.get("risk")) == ("High", None)
    assert "more than one risk level" in str(*parsed.warnings)
    assert contents(read(rows_of([*MATRIX[:-1], ("Risk Level", "")][::order])))[0]["risk"] == 59


@pytest.mark.parametrize("name", ["matrix.csv", "matrix.xlsx"])
def test_a_header_may_have_two_rows(read, name):
    header, row = rows_of(OLDER_MATRIX)
    groups = ["Disclosure", *[""] * (len(header) - 5)]
    under_groups = [["", "", "", "", *groups], header, row]
    merged = [header[:4] + groups, ["", "", "", "", *header[4:]], row]
    expected = contents(read([header, row], name))
    assert contents(read(under_groups, name)) == contents(read(merged, name)) == expected


def test_rows_with_no_id_or_a_repeated_one_are_reported(read):
    rows = [
        ["NARA Format ID", "Risk Level", "Numeric Risk Rating"],
        ["", "Low Risk", "30"],
        ["NF09001", "High Risk", "-30"],
        ["NF09001", "Low Risk", "30"],
    ]
    parsed = read(rows)
    assert [content["level"] for content in contents(parsed)] == ["High"]
    assert "line 2: has no NARA Format ID" in str(parsed.warnings[0])
    assert "line 4: repeats NF09001" in str(parsed.warnings[1])


def test_cells_are_read_as_a_spreadsheet_leaves_them(read):
    changes = {"-13.00": "(13.00)", "-3": "(3)", "Sample Image": "Sample\nImage\n"}
    parsed = read(rows_of([(heading, changes.get(cell, cell)) for heading, cell in MATRIX]))
    assert contents(parsed) == contents(read(rows_of(MATRIX)))
    assert parsed.statements[0].fallback["name"] == "Sample Image"


def test_a_missing_column_is_named(read):
    parsed = read([["NARA Format ID", "Numeric Risk Rating"], ["NF09001", "1"]])
    assert "line 1: has no column “NARA Risk Level”" in str(*parsed.problems)


def test_an_unknown_level_is_named_under_the_files_own_heading(read):
    parsed = read([["NARA Format ID", "Risk", "Numeric Risk Rating"], ["NF09001", "Grave", "1"]])
    assert "line 2: Risk: “Grave” is not a value" in str(*parsed.problems)


@pytest.mark.parametrize("name", ["ids.csv", "ids.xlsx"])
def test_a_layout_that_is_not_understood_is_refused_by_name(read, name):
    parsed = read(DEPRECATED_IDS, name)
    assert f"{name}, line 1: has NARA Format IDs, but is neither" in str(*parsed.problems)
    assert parsed.statements == []


def test_naras_other_tables_do_not_stop_its_whole_archive(node, tmp_path):
    with zipfile.ZipFile(tmp_path / "nara.zip", "w") as archive:
        archive.write(write_table(tmp_path / "ids.csv", DEPRECATED_IDS), "ids.csv")
        archive.write(write_table(tmp_path / "plan.csv", rows_of(PLAN.items())), "plan.csv")
    (report,) = import_paths(node, [tmp_path / "nara.zip"], ImportOptions(whole_release=True))
    assert len(report.passed_over) == len(held(node, "assessments")) == 1
