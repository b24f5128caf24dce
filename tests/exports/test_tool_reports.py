"""The reports of `gdfr identify --format`, against the tools' own and through their readers."""

import csv
import hashlib
import io
import json
import os
import re
import subprocess
import sys
import tarfile

import pygfried
import pytest
import yaml
from click.testing import CliRunner

from portal.cli.identify import identify
from portal.errors import PortalError
from portal.exports import identification_droid, identification_siegfried
from portal.identify.answers import Answer
from portal.identify.batch import identify_all

PDF = b"%PDF-1.4\n%%EOF"
FILE_COUNT = 12
AWKWARD_NAMES = ("it's, é.pdf", "=line\nbreak.pdf", os.fsdecode(b"caf\xe9.pdf"))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("accession")
    contents = {"a.pdf": PDF, "cut.pdf": PDF[:-3], "zeros.png": bytes(9), "empty": b""}
    contents |= {"guess.xlw": bytes(9)} | dict.fromkeys(AWKWARD_NAMES, PDF)
    for name, data in contents.items():
        (folder / name).write_bytes(data)
    with tarfile.open(folder / "box.tar.gz", "w:gz") as box:
        box.add(folder / "a.pdf", "in box/b.pdf")
    (folder / "dangling").symlink_to("nowhere")
    return folder


@pytest.fixture(scope="module")
def answers(node_118, folder):
    return list(identify_all(node_118.matcher.catch_up(), [str(folder)], ["md5"], archives=True))


@pytest.fixture(scope="module")
def reports(answers):
    lines = {
        "siegfried-json": identification_siegfried.json_report(answers, "Node: one", "md5"),
        "siegfried-yaml": identification_siegfried.yaml_report(answers, "Node: one", "md5"),
        "siegfried-csv": identification_siegfried.csv_report(answers, "md5"),
        "droid-csv": identification_droid.csv_report(answers, "md5"),
    }
    return {name: "".join(report) for name, report in lines.items()}


def layout(value):
    """The names, their order and the types of some JSON."""
    if isinstance(value, dict):
        return [(name, layout(inner)) for name, inner in value.items() if name != "md5"]
    return [layout(value[0])] if isinstance(value, list) else type(value)


def rows_in(report):
    return list(csv.DictReader(io.StringIO(report, newline="")))


def test_the_json_has_siegfrieds_fields_in_its_order_and_no_others(reports, folder):
    ours = json.loads(reports["siegfried-json"])
    theirs = pygfried.identify_many([str(folder / "a.pdf")])
    assert layout(ours) == layout(theirs)
    assert all(layout(file) == layout(theirs["files"][0]) for file in ours["files"])
    assert theirs["files"][0] | {"md5": hashlib.md5(PDF).hexdigest()} in ours["files"]
    assert all(re.fullmatch(r"\d{4}-.{14}(Z|[+-].{5})", file["modified"]) for file in ours["files"])


def test_the_yaml_is_laid_out_as_siegfrieds(reports, shared_data):
    def labels(report):
        head_and_first_file = "---\n".join(report.split("---\n")[:3])
        return [line.partition(":")[0] for line in head_and_first_file.splitlines()]

    theirs = (shared_data / "holdings/sf.yaml").read_text("utf-8")
    assert labels(reports["siegfried-yaml"]) == labels(theirs)


def test_the_csv_has_siegfrieds_columns(shared_data):
    (header,) = identification_siegfried.csv_report([])
    theirs = (shared_data / "holdings/sf.csv").read_text("utf-8").splitlines()[0]
    assert header == theirs.replace("mime,", "mime,class,") + "\n"  # that report predates `class`


def test_siegfrieds_three_shapes_say_the_same(reports):
    files = json.loads(reports["siegfried-json"])["files"]
    _, *documents = yaml.load_all(reports["siegfried-yaml"], yaml.BaseLoader)
    assert len(files) == FILE_COUNT
    for file, document in zip(files, documents, strict=True):
        one_line_name = file["filename"].replace("\n", "\\n")
        assert document == file | {"filename": one_line_name, "filesize": str(file["filesize"])}

    rows = rows_in(reports["siegfried-csv"])
    assert [(row["filename"], row["id"], row["warning"]) for row in rows] == [
        (file["filename"], match["id"], match["warning"])
        for file in files
        for match in file["matches"]
    ]


def test_a_warning_says_that_a_file_is_doubtful_or_guessed(reports):
    rows = rows_in(reports["siegfried-csv"])
    warnings = {row["filename"].rpartition("/")[2]: row["warning"] for row in rows}
    assert re.match("match on text only.*not a valid PDF", warnings["cut.pdf"])
    assert re.match("no match.*not a valid PNG", warnings["zeros.png"])
    assert warnings["guess.xlw"] == "match on extension only"


def test_droids_csv_has_one_row_a_file_with_further_matches_unheaded(reports, shared_data):
    rows = {row["NAME"]: row for row in rows_in(reports["droid-csv"])}
    assert len(reports["droid-csv"].splitlines()) == FILE_COUNT + 2
    theirs = (shared_data / "holdings/droid-gui-s.csv").read_text("utf-8")
    assert list(identification_droid.csv_report([])) == theirs.splitlines(keepends=True)[:1]
    guess = rows["guess.xlw"]
    assert len(guess[None]) == 4 * (int(guess["FORMAT_COUNT"]) - 1) > 0
    assert (rows["cut.pdf"]["FORMAT_COUNT"], rows["cut.pdf"]["PUID"]) == ("0", "")
    assert rows["=line\\nbreak.pdf"]["URI"].endswith("/=line%0Abreak.pdf")


def test_droids_csv_puts_a_member_under_its_archive(reports, folder):
    rows = {row["NAME"]: row for row in rows_in(reports["droid-csv"])}
    outer, inner, member = rows["box.tar.gz"], rows["box.tar"], rows["b.pdf"]
    assert [row["TYPE"] for row in (outer, inner, member)] == ["Container", "Container", "File"]
    assert (inner["PARENT_ID"], member["PARENT_ID"]) == (outer["ID"], inner["ID"])
    assert (inner["FILE_PATH"], member["FILE_PATH"]) == ("", "")
    assert member["URI"] == f"tar:gz:file:{folder}/box.tar.gz!/box.tar!/in%20box/b.pdf"
    assert rows["cut.pdf"]["PARENT_ID"] == rows[folder.name]["ID"]


def test_a_member_that_follows_an_inner_archive_belongs_to_the_outer_one():
    answers = [
        Answer("/a.zip", opened_as="zip"),
        Answer("/a.zip#b.7z", archive="/a.zip", opened_as="7z"),
        Answer("/a.zip#b.7z#c", archive="/a.zip#b.7z"),
        Answer("/a.zip#d!/e#f", archive="/a.zip"),
    ]
    rows = rows_in("".join(identification_droid.csv_report(answers)))
    assert [(row["PARENT_ID"], row["URI"]) for row in rows[2:]] == [
        ("2", "sevenz:zip:file:/a.zip!/b.7z!/c"),
        ("1", "zip:file:/a.zip!/d%21/e%23f"),
    ]


def run_demystify(report, folder, *options):
    (folder / "report").write_text(report, "utf-8")
    program = "from demystify.demystify import main; main()"
    command = [sys.executable, "-X", "utf8", "-c", program, "--export", "report", *options]
    done = subprocess.run(command, cwd=folder, capture_output=True, encoding="utf-8", timeout=60)
    assert done.returncode == 0, done.stderr
    assert not re.search("ERROR(?!.*config.cfg)", done.stderr)  # it logs a row that it drops
    return done.stdout


@pytest.mark.parametrize("name", ["droid-csv", "siegfried-yaml"])
def test_demystify_reads_the_report(reports, name, tmp_path):
    analysis = run_demystify(reports[name], tmp_path, "--txt")
    assert f"Total Files: {FILE_COUNT}\n" in analysis
    assert "Total Archive Files: 2\n" in analysis
    assert "Total Files Inside Archive Files: 2\n" in analysis
    assert "fmt/18, Acrobat PDF 1.4 - Portable Document Format, 1.4 (5)" in analysis


def test_demystify_reads_reports_without_hashes(answers, tmp_path):
    assert "fmt/18" in run_demystify("".join(identification_droid.csv_report(answers)), tmp_path)
    yaml_report = "".join(identification_siegfried.yaml_report(answers, "gdfr"))
    assert "fmt/18" in run_demystify(yaml_report, tmp_path)


@pytest.mark.parametrize("name", ["siegfried-json", "siegfried-yaml", "siegfried-csv", "droid-csv"])
def test_the_command_writes_each_format(node_118, reports, folder, name):
    arguments = [str(folder), "--archives", "--hash", "MD5", "--format", name]
    result = CliRunner().invoke(identify, arguments, env={"GDFR_HOME": str(node_118.settings.home)})
    assert result.exit_code == 0
    assert result.stdout.endswith(reports[name][-1500:])


@pytest.mark.parametrize("others", [["--json"], ["--csv"], ["--hash=md5", "--hash=sha1"]])
def test_options_that_a_format_has_no_room_for_are_refused(others):
    with pytest.raises(PortalError, match="--format cannot go with"):
        identify.main(["a", "--format=droid-csv", *others], standalone_mode=False)
