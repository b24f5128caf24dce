import base64
import csv
import io
import json
import subprocess
import sys

import openpyxl
import pytest
import yaml
from click.testing import CliRunner

from portal.cli.main import main
from portal.exports.risk_profile import profile_data
from portal.planning.holdings import assess
from portal.sources.files import SourceError
from tests.support.nodes import load_samples, put
from tests.support.web import text_of

FILES = {
    "droid-gui-m.csv": 2190, "droid-gui-s.csv": 2190, "sf.csv": 2190, "sf.json": 2190,
    "sf-multi.csv": 20, "sf.yaml": 149,
}  # fmt: skip
HEADER = b"filename,filesize,namespace,id,warning\n"


def profile(node, data):
    with node.store.reading() as snapshot:
        return profile_data(assess(snapshot, io.BytesIO(data), "report"))


def sizes_by_name(path):
    text = path.read_text("utf-8")
    if path.suffix == ".csv":
        rows = [row for row in csv.DictReader(io.StringIO(text)) if row.get("TYPE") != "Folder"]
    elif text.startswith("{"):
        rows = json.loads(text)["files"]
    else:
        rows = list(yaml.safe_load_all(text))[1:]
    return {
        row.get("URI") or row["filename"]: int(row.get("SIZE") or row["filesize"]) for row in rows
    }


@pytest.mark.parametrize("name", FILES)
def test_totals_equal_an_independent_count(assessed_node, shared_data, name):
    path = shared_data / "holdings" / name
    summary = profile(assessed_node, path.read_bytes())
    sizes = sizes_by_name(path)
    assert summary["files"] == len(sizes) == FILES[name] == sum(summary["by_risk"].values())
    assert summary["bytes"] == sum(sizes.values()) == sum(summary["bytes_by_risk"].values())
    identified = sum(row["files"] for row in summary["by_format"])
    set_apart = summary["unidentified"]["files"] + summary["uncertain"]["files"]
    assert identified + set_apart == summary["files"]


def test_each_programs_two_shapes_of_report_agree(assessed_node, shared_data):
    for pair in (("droid-gui-m.csv", "droid-gui-s.csv"), ("sf.csv", "sf.json")):
        first, second = (
            profile(assessed_node, (shared_data / "holdings" / name).read_bytes()) for name in pair
        )
        assert first == second


def resave(text):
    """As Excel does in several countries: rows padded, booleans in capitals, and sorted."""
    header, *rows = csv.reader(io.StringIO(text))
    width = max(map(len, rows))
    rows = [
        [cell.upper() if cell in ("true", "false") else cell for cell in row] for row in rows[::-1]
    ]
    table = [row + [""] * (width - len(row)) for row in (["Holdings"], [], header, *rows, [])]
    for delimiter, encoding in ((",", "utf-8-sig"), (";", "cp1252"), ("\t", "utf-16")):
        buffer = io.StringIO()
        csv.writer(buffer, delimiter=delimiter).writerows(table)
        yield buffer.getvalue().encode(encoding, "replace")
    workbook = openpyxl.Workbook()
    for row in table:
        workbook.active.append(
            [int(cell) if cell.isdecimal() and cell.isascii() else cell for cell in row]
        )
    file = io.BytesIO()
    workbook.save(file)
    yield file.getvalue()


@pytest.mark.parametrize("name", [name for name in FILES if name.endswith(".csv")])
def test_a_report_saved_again_by_excel_gives_the_same(assessed_node, shared_data, name):
    def totals(data):
        summary = profile(assessed_node, data)
        concerns = [
            summary[concern]["files"] for concern in ("unidentified", "ambiguous", "mismatched")
        ]
        return summary["by_risk"], summary["bytes"], summary["by_format"], concerns

    data = (shared_data / "holdings" / name).read_bytes()
    assert [totals(copy) for copy in resave(data.decode())] == [totals(data)] * 4


def test_a_file_counts_once_under_its_riskiest_match(sample_node):
    rows = (
        b'a,"1,200",pronom,local/2,\nb,5,pronom,local/4,\na,1200,pronom,local/1,\nc,1,pronom,x/9,'
    )
    summary = profile(sample_node, HEADER + rows)
    assert summary["by_risk"] == {"low": 0, "moderate": 0, "high": 1, "unassessed": 2}
    assert (summary["bytes"], summary["ambiguous"]["files"]) == (1206, 1)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "is empty"),
        (b"a,b\n1,2", "is not a DROID CSV export"),
        (HEADER + b"a,big,pronom,fmt/1,", "line 2: “big” is not a size"),
        (HEADER + b"a,1,pronom,fmt/1,\nb,2", "line 3: the row is cut short"),
        (HEADER + b"a,1,pronom,fmt/1,\nTotal,1,,,", "line 3: the row is cut short"),
        (b'{"files":' + b"[" * 100, "nests too deeply"),
        (HEADER + b'"a,1', "is not valid CSV"),
        (HEADER + b"a,1,loc,fdd000001,", "holds no PRONOM"),
        (b'{"files": [{"filename": "a", "filesize": 1, "matches": []}, {"fil', "not valid JSON"),
        (b'{"files": [1]}', "file number 1 lacks"),
        (b"x" * 2_000_000, "has a line of more than"),
    ],
    ids=range(11),
)
def test_a_bad_report_is_refused_with_its_cause(sample_node, data, message):
    with pytest.raises(SourceError, match=message):
        profile(sample_node, data)


def test_the_page_shows_the_profile_and_keeps_no_upload(visitor):
    visitor.go("/assess")  # the first request makes the files of the rate limits
    before = set(visitor.node.settings.home.rglob("*"))
    report = (
        HEADER + b"=a,5,pronom,local/1,extension mismatch\nb,7,pronom,local/2,\nc,1,pronom,UNKNOWN,"
    )
    visitor.press("Assess", report=("r.csv", report), package="local:accepted")
    assert "High risk 1 5" in text_of(visitor.page, "//*[@id='by-risk']//tr/*")
    assert text_of(visitor.page, "//*[@id='outside']").startswith("2 files")
    (link,) = visitor.page.xpath("//a[@download='risk-profile.csv']/@href")
    assert '"mismatched","\'=a"' in base64.b64decode(link.partition(",")[2]).decode()
    assert set(visitor.node.settings.home.rglob("*")) == before
    assert (
        "r.csv: is empty" in visitor.go("/assess").press("Assess", 400, report=("r.csv", b" ")).text
    )


def test_the_command_reads_what_identify_writes(sample_node, tmp_path):
    (tmp_path / "files").mkdir()
    (tmp_path / "files/a.pix").write_bytes(b"\0\1")
    runner = CliRunner(env={"GDFR_HOME": str(sample_node.settings.home)})
    for shape in ("--csv", "--json"):
        report = runner.invoke(main, ["identify", shape, str(tmp_path / "files")]).stdout_bytes
        summary = json.loads(runner.invoke(main, ["assess", "-", "--json"], report).stdout)
        assert (summary["files"], summary["by_risk"]["low"]) == (1, 1)
    assert "PixelPaint Image 2.0 (low" in runner.invoke(main, ["assess", "-"], report).stdout


def test_the_command_takes_a_package_by_its_name_or_its_id(node):
    load_samples(node)
    runner = CliRunner(env={"GDFR_HOME": str(node.settings.home)})
    report = "filename,filesize,id\na,5,local/3"

    def assess_with(package):
        return runner.invoke(main, ["assess", "-", "--package", package], report).output

    assert "Outside Accepted formats" in assess_with("accepted FORMATS")
    assert "This node holds: Accepted formats (local:accepted)" in assess_with("local:pixel")
    put(node, "local:again", {"name": "Accepted formats"}, "packages")
    assert "(local:accepted), Accepted formats (local:again)" in assess_with("Accepted formats")
    assert "Outside Accepted formats" in assess_with("local:again")


@pytest.mark.parametrize("size", ["9" * 19, "9" * 5_000, "1e999999999", "1" + " 000" * 2_000])
@pytest.mark.parametrize(
    "report",
    [
        "filename,filesize,id\na,%s,local/1",
        "NAME,SIZE,PUID\na,%s,local/1",
        '{"files": [{"filename": "a", "filesize": "%s", "matches": []}]}',
        "filename : a\nfilesize : %s\nmatches :",
    ],
)
def test_a_size_that_no_file_has_is_refused(sample_node, report, size):
    with sample_node.store.reading() as snapshot, pytest.raises(SourceError, match="size"):
        assess(snapshot, io.BytesIO((report % size).encode()), "report")


def test_a_json_number_is_not_worked_out_to_a_thousand_million_digits(sample_node):
    report = b'{"files": [{"filename": "a", "filesize": 1e999999999, "matches": []}]}'
    with sample_node.store.reading() as snapshot, pytest.raises(SourceError, match="not a size"):
        assess(snapshot, io.BytesIO(report), "report")


def test_rows_far_apart_are_one_file_unless_their_sizes_differ(sample_node):
    report = b"filename,filesize,id\na,5,local/2\nb,1,local/2\na,7,local/2\na,5,local/1"
    with sample_node.store.reading() as snapshot:
        summary = profile_data(assess(snapshot, io.BytesIO(report), "report"))
    assert summary["bytes_by_risk"] == {"low": 8, "moderate": 0, "high": 5, "unassessed": 0}
    assert summary["ambiguous"]["listed"] == [{"name": "a", "puids": ("local/1", "local/2")}]


def test_reading_a_report_leaves_nothing_to_complain_of_at_exit():
    """Python reports a failure to close a file in development mode, and from 3.13 always."""
    program = (
        "import sys; from portal.sources.holdings import read_report; "
        "print(len(list(read_report(sys.stdin.buffer, 'report'))), sys.stdin.closed)"
    )
    report = HEADER + b"a,1,pronom,fmt/1,"
    command = [sys.executable, "-X", "dev", "-c", program]
    result = subprocess.run(command, input=report, capture_output=True, check=True)
    assert (result.stdout.split(), result.stderr) == ([b"1", b"False"], b"")
