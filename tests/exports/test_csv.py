import csv
import io

import pytest

from portal.exports.spreadsheet import csv_lines
from portal.model.collections import COLLECTIONS
from tests.support.samples import HOSTILE


def rows(response):
    assert response.data.startswith(b"\xef\xbb\xbf")
    assert response.headers["Content-Disposition"].startswith("attachment")
    return list(csv.DictReader(io.StringIO(response.data.decode("utf-8-sig"), newline="")))


@pytest.mark.parametrize("cell", ["=1", "+1", "-1", "@A", "\t=1", "\r=1", " =1", "\n=1", "＝1"])
def test_no_cell_runs_as_a_formula(cell):
    text = "".join(csv_lines(["a"], [[cell]]))
    assert list(csv.reader(io.StringIO(text, newline="")))[1] == [f"'{cell}"]


def test_a_cell_fits_in_excel():
    assert len("".join(csv_lines([], [["x" * 40_000]]))) < 32_767


def test_records_text_is_made_inert(client):
    (row,) = rows(client.get("/records/local:odd/report.csv"))
    assert (row["Format name"], row["External signature"]) == (f"'{HOSTILE}", "'=cmd")


def test_a_format_has_its_linked_records_in_aligned_lines(pronom_client):
    (row,) = rows(pronom_client.get("/records/pronom:fmt-44/report.csv"))
    assert row["Developer ID"].split("\n") == ["120", "125"]
    assert row["Developer name"].split("\n") == ["C-Cube Microsystems", "Independent JPEG Group"]
    assert row["Document author name"] == "Eric Hamilton / C-Cube Microsystems"
    assert row["Compression identifier"] == "x-cmp/11"
    assert row["Byte sequence position type"] == "Absolute from BOF; Absolute from EOF"
    assert (row["PUID"], row["Release date"]) == ("fmt/44", "1992-09-01")


def test_the_report_of_everything_has_a_row_for_each_format(pronom_client):
    assert len({row["PUID"] for row in rows(pronom_client.get("/search.csv"))}) == 2557


@pytest.mark.parametrize("name", COLLECTIONS)
def test_every_collection_has_its_reports(each_backend, name):
    total = each_backend.get(f"/search.json?collection={name}").json["total"]
    assert len(rows(each_backend.get(f"/search.csv?collection={name}"))) == total > 0
    tag = "<FileFormat>" if name == "formats" else "<record>"
    assert each_backend.get(f"/search.xml?collection={name}").text.count(tag) == total
