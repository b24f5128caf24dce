import base64
import csv
import gzip
import io
import json
import os

import lxml.html
import pytest
from click.testing import CliRunner

from portal.cli.main import main
from portal.exports.file_list import file_list_csv
from portal.exports.risk_profile import profile_data
from portal.planning.holdings import assess
from portal.planning.work_list import work_list
from tests.support.archives import zip_of
from tests.support.nodes import load_samples
from tests.support.web import text_of

HEADER = "filename,filesize,id,warning\n"
GUESS = "match on extension only"
MIXED = (
    f"guessed,10,local/1,{GUESS}\nguessed,10,local/2,{GUESS}\n"
    "matched,20,local/1,\nmatched,20,local/2,\n"
    f"=likely,30,local/2,{GUESS}\n"
    "unknown.xyz,0,UNKNOWN,\n"
)


def profile_of(node, report):
    with node.store.reading() as snapshot:
        return assess(snapshot, io.BytesIO(report), "report", keeps_files=True)


def rows_by_file(text):
    return {row["File"]: row for row in csv.DictReader(io.StringIO(text.lstrip("\ufeff")))}


def run(node, *arguments):
    runner = CliRunner(env={"GDFR_HOME": str(node.settings.home)})
    return runner.invoke(main, ["assess", *map(str, arguments)])


@pytest.fixture
def accession(tmp_path):
    folder = tmp_path / "accession"
    folder.mkdir()
    for name, data in {"a.pix": b"\0\1", "copy.pix": b"\0\1", "aux.xyz": b""}.items():
        (folder / name).write_bytes(data)
        os.utime(folder / name, (1_000_000_000, 1_000_000_000))
    return folder


def test_guesses_that_differ_in_risk_are_uncertain_but_matches_are_not(sample_node):
    data = profile_data(profile_of(sample_node, (HEADER + MIXED).encode()))

    assert data["by_risk"] == {"low": 1, "moderate": 0, "high": 1, "unassessed": 2}
    uncertain = data["uncertain"]
    assert (uncertain["files"], uncertain["bytes"], uncertain["range"]) == (1, 10, ["low", "high"])
    assert uncertain["groups"][0]["examples"] == ["guessed"]


def test_the_list_of_files_says_how_sure_each_answer_is(sample_node):
    rows = rows_by_file("".join(file_list_csv(profile_of(sample_node, (HEADER + MIXED).encode()))))

    assert {
        name: (row["PUID"], row["Certainty"], row["Risk level"]) for name, row in rows.items()
    } == {
        "guessed": ("", "uncertain", "unassessed"),
        "matched": ("local/1", "several matches", "high"),
        "'=likely": ("local/2", "guess", "low"),
        "unknown.xyz": ("", "unidentified", "unassessed"),
    }
    assert rows["guessed"]["Possible risk"] == "low to high"


@pytest.mark.parametrize("order", [1, -1])
def test_a_guess_from_the_extension_yields_to_a_signature(sample_node, order):
    rows = [f"a,1,local/1,{GUESS}\n", f"a,1,local/3,{GUESS}\n", "a,1,local/2,\n"][::order]
    data = profile_data(profile_of(sample_node, (HEADER + "".join(rows)).encode()))
    assert (data["by_risk"]["low"], data["ambiguous"]) == (
        1,
        {"files": 0, "bytes": 0, "listed": []},
    )


@pytest.mark.parametrize("shape", ["folder", "siegfried-json", "siegfried-csv", "droid-csv"])
def test_a_damaged_archive_is_listed_and_gets_no_advice(assessed_node, tmp_path, shape):
    source = tmp_path / "cut.gz"
    source.write_bytes(gzip.compress(bytes(range(256)) * 99)[:-40])
    options = ["--archives"]
    if shape != "folder":
        runner = CliRunner(env={"GDFR_HOME": str(assessed_node.settings.home)})
        report = runner.invoke(main, ["identify", "--archives", "--format", shape, str(source)])
        source.write_bytes(report.stdout_bytes)
        options = []

    rows = rows_by_file(run(assessed_node, source, *options, "--files", "-").stdout).values()
    assert ("It is damaged, or could not be opened.", "") in {
        (row["Problem"], row["Recommended action"]) for row in rows
    }


def test_a_zip_file_is_not_taken_for_a_workbook(sample_node, tmp_path):
    (tmp_path / "box.zip").write_bytes(zip_of({"notes.txt": b"Some words"}))
    assert "--archives" in run(sample_node, tmp_path / "box.zip").stderr


def test_documents_guessed_from_their_extension_are_not_at_high_risk(assessed_node, shared_data):
    profile = profile_of(assessed_node, (shared_data / "holdings/droid-gui-m.csv").read_bytes())
    rows = rows_by_file("".join(file_list_csv(profile)))

    uncertain = [name for name, row in rows.items() if row["Certainty"] == "uncertain"]
    assert len(uncertain) == profile.uncertain_total.files == 28
    assert all(name.upper().endswith(".DOC") for name in uncertain)
    assert profile.by_risk["high"].files == 11

    tasks = {
        holdings.puid: task.key for task in work_list(profile).values() for holdings in task.formats
    }
    assert len(tasks) == len(profile.formats)
    expected = {
        "fmt/124": "convert",
        "fmt/61": "keep",
        "x-fmt/263": "extract",
        "fmt/442": "examine",
    }
    assert {puid: tasks[puid] for puid in expected} == expected


def test_a_folder_is_assessed_without_a_report(sample_node, accession):
    data = json.loads(run(sample_node, accession, "--json", "--hash", "md5").stdout)

    assert (data["files"], data["by_risk"]["low"]) == (3, 2)
    assert (data["duplicates"]["files"], data["empty"]["files"]) == (1, 1)
    assert data["awkward_names"]["listed"][0]["faults"] == ["Windows reserves the name aux."]
    assert data["by_year"] == [{"year": 2001, "files": 3, "bytes": 4}]
    assert data["unknown_extensions"] == [{"extension": "xyz", "files": 1, "bytes": 0, "hints": []}]


@pytest.mark.parametrize("shape", ["folder", "--json", "--csv", "siegfried-yaml", "droid-csv"])
def test_a_broken_pdf_is_not_kept_as_plain_text(assessed_node, tmp_path, shape):
    source = tmp_path / "files"
    source.mkdir()
    (source / "broken.pdf").write_text("PDF-1.4 without its first byte\n%%EOF\n")
    if shape != "folder":
        options = [shape] if shape.startswith("--") else ["--format", shape]
        runner = CliRunner(env={"GDFR_HOME": str(assessed_node.settings.home)})
        report = runner.invoke(main, ["identify", *options, str(source)]).stdout_bytes
        source = tmp_path / "report"
        source.write_bytes(report)

    (row,) = rows_by_file(run(assessed_node, source, "--files", "-").stdout).values()
    assert (row["Risk level"], row["Recommended action"]) == ("unassessed", "")


def test_the_members_of_an_archive_get_rows_of_their_own(assessed_node, tmp_path):
    archive = tmp_path / "box.zip"
    archive.write_bytes(zip_of({"notes.txt": b"Some words"}))

    for source in (tmp_path, archive):
        rows = rows_by_file(run(assessed_node, source, "--archives", "--files", "-").stdout)
        assert {name: row["PUID"] for name, row in rows.items()} == {
            str(archive): "x-fmt/263",
            f"{archive}#notes.txt": "x-fmt/111",
        }


def test_the_html_file_needs_nothing_else(sample_node, accession, tmp_path):
    (accession / "<script>.xyz").write_bytes(b"\0")
    result = run(sample_node, accession, "--html", tmp_path / "p.html", "--language", "fr")

    page = lxml.html.fromstring((tmp_path / "p.html").read_text("utf-8"))
    assert "In all" in result.stdout
    assert page.get("lang") == "fr"
    assert "Il y a 4 fichiers" in text_of(page)
    assert "<script>.xyz" in text_of(page)
    assert not page.xpath("//@href | //@src | //script | //form")
    assert "url(" not in page.findtext(".//style").replace('url("data:', "")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--json", "--files", "-"], "only one result"),
        (["--files", "same", "--html", "same"], "must be different files"),
        (["--files", "nowhere/files.csv"], "there is no folder nowhere"),
    ],
)
def test_what_could_not_be_written_is_refused_at_once(sample_node, accession, options, message):
    result = run(sample_node, accession, *options)
    assert result.exit_code
    assert message in result.stderr


def test_the_command_saves_under_a_name_once(node, accession):
    load_samples(node)
    assert "/holdings/" in run(node, accession, "--save", "Accession 14").stderr

    again = run(node, accession, "--save", "accession  14")
    assert again.exit_code
    assert "already saved holdings" in again.stderr


def test_the_page_leads_with_sentences_and_holds_its_downloads(visitor):
    visitor.go("/assess").press("Assess", report=("r.csv", (HEADER + MIXED).encode()))

    totals = text_of(visitor.page, "//*[@id='totals']")
    assert "1 file is at high risk." in totals
    assert "The risk of 1 file is uncertain." in totals
    assert "from Low risk to High risk" in text_of(visitor.page, "//*[@id='uncertain']")
    (link,) = visitor.page.xpath("//a[@download='files.csv']/@href")
    assert len(rows_by_file(base64.b64decode(link.partition(",")[2]).decode())) == 4


@pytest.mark.parametrize(("shape", "text"), [("files", '"Certainty"'), ("html", "<style>")])
def test_the_result_can_be_a_download(client, shape, text):
    report = io.BytesIO((HEADER + MIXED).encode()), "r.csv"
    response = client.post("/assess", data={"report": report, "as": shape})
    assert text in response.text
    assert "attachment" in response.headers["Content-Disposition"]


def test_identified_files_lead_on_to_their_profile(visitor):
    visitor.go("/identify").press("Identify", files=("a.pix", b"\0\1"))
    visitor.press("See the risk profile of these files")
    assert "Low risk 1" in text_of(visitor.page, "//*[@id='by-risk']")
