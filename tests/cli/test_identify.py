import csv
import hashlib
import io
import json
import os
import subprocess
import sys
from pathlib import Path

import pygfried
import pytest

from portal.errors import PortalError
from portal.quick_settings import load_quick_settings
from portal.settings import load_settings
from tests.support.archives import tar_of, zip_of
from tests.support.web import installed

PDF = b"%PDF-1.4\n%%EOF"


@pytest.fixture
def identify(node_118):
    def run(*arguments, status=0, **options):
        environment = os.environ | {"GDFR_HOME": str(node_118.settings.home)}
        command = [installed("gdfr"), "identify", *map(str, arguments)]
        done = subprocess.run(command, env=environment, capture_output=True, timeout=60, **options)
        assert done.returncode == status, done.stderr
        return done.stdout.decode()

    return run


@pytest.fixture
def awkward(tmp_path):
    for name in ("a.pdf", "=cmd.pdf", "line\nbreak\x1b[2J.pdf", os.fsdecode(b"caf\xe9.pdf")):
        (tmp_path / name).write_bytes(PDF)
    (tmp_path / "empty").touch()
    (tmp_path / "self").symlink_to("self")
    (tmp_path / "up").symlink_to(".")
    (tmp_path / "dangling").symlink_to("nowhere")
    os.mkfifo(tmp_path / "pipe")
    return tmp_path


def test_every_awkward_file_gets_a_row_in_every_form(identify, awkward):
    files = json.loads(identify(awkward, "--json"))["files"]
    results = {
        file["filename"].rpartition("/")[2]: file["errors"] or file["matches"][0]["id"]
        for file in files
    }
    assert results == {
        "=cmd.pdf": "fmt/18",
        "a.pdf": "fmt/18",
        "caf\\xe9.pdf": "fmt/18",
        "line\nbreak\x1b[2J.pdf": "fmt/18",
        "empty": "The file is empty.",
        "self": "This cannot be read: Too many levels of symbolic links.",
        "up": "This is a link to a folder, and was not followed.",
        "dangling": "This cannot be read: No such file or directory.",
        "pipe": "This is not an ordinary file.",
    }
    folder, *rows = csv.DictReader(io.StringIO(identify(awkward, "--csv", "--hash", "MD5")))
    assert {row["PARENT_ID"] for row in rows} == {folder["ID"]}
    assert (len(rows), rows[0]["NAME"]) == (9, "'=cmd.pdf")
    assert rows[0]["MD5_HASH"] == hashlib.md5(PDF).hexdigest()
    assert "line\\nbreak\\x1b[2J.pdf\n  fmt/18" in identify(awkward)


def test_the_json_has_all_that_siegfrieds_has(identify, awkward):
    ours = json.loads(identify(awkward / "a.pdf", "--json"))
    theirs = pygfried.identify_many([str(awkward / "a.pdf")])
    assert ours.keys() == theirs.keys()
    (file,), (expected,) = ours["files"], theirs["files"]
    assert file.keys() >= expected.keys()
    assert file["matches"][0].items() >= expected["matches"][0].items()


def test_workers_give_the_same_report_in_the_same_order(identify, samples):
    assert identify(samples / "real", "--csv", "--workers", 2) == identify(
        samples / "real", "--csv"
    )


def test_standard_input_is_read_and_a_missing_path_fails_after_the_report(identify):
    assert "fmt/18" in identify("-", "nowhere", input=PDF, status=1)


def test_a_current_cache_spares_the_slow_imports(node_118):
    node_118.matcher.catch_up()
    program = (
        "import sys, portal.cli.identify, portal.registry.identifying as i; i.open_identifier();"
        "print(sorted({'sqlalchemy', 'flask', 'lxml', 'babel'} & set(sys.modules)))"
    )
    environment = os.environ | {"GDFR_HOME": str(node_118.settings.home)}
    assert subprocess.check_output([sys.executable, "-c", program], env=environment) == b"[]\n"


def test_archives_are_opened_by_choice_even_on_standard_input(identify):
    path = Path(__file__).parents[1] / "identify" / "cases" / "a.tar.gz"
    assert len(json.loads(identify("--json", path))["files"]) == 1
    *_, member = json.loads(identify("--json", "--archives", "--progress", path))["files"]
    assert (member["filename"], member["matches"][0]["id"]) == (f"{path}#a.tar#a.pdf", "fmt/18")
    assert "#a.pdf\n  fmt/18" in identify("--archives", "-", input=path.read_bytes())


def test_the_csv_puts_a_member_under_its_archive_whatever_its_path(identify, tmp_path):
    path = tmp_path / "a.zip"
    path.write_bytes(zip_of({"b.tar": tar_of({"c.pdf": PDF}), "../../d.pdf": PDF}))
    rows = csv.DictReader(io.StringIO(identify("--csv", "--archives", path)))
    assert [(row["PARENT_ID"], row["FILE_PATH"], row["NAME"]) for row in rows] == [
        ("", str(path), "a.zip"),
        ("1", f"{path}#b.tar", "b.tar"),
        ("2", f"{path}#b.tar#c.pdf", "c.pdf"),
        ("1", f"{path}#../../d.pdf", "d.pdf"),
    ]


def slow_imports(home, *arguments, **variables):
    """Run the command, and return which of the large libraries it loaded."""
    program = (
        "import sys; from portal.cli.main import main; main(sys.argv[1:], standalone_mode=False);"
        "print(*{'sqlalchemy', 'flask', 'lxml', 'babel', 'pydantic', 'platformdirs', 'multiprocessing'}"
        " & set(sys.modules))"
    )
    command = [sys.executable, "-c", program, "identify", *map(str, arguments)]
    environment = os.environ | {"GDFR_HOME": str(home), **variables}
    return subprocess.check_output(command, env=environment, text=True).splitlines()[-1].split()


@pytest.mark.parametrize("options", [[], ["--json", "--progress"], ["--csv", "--archives"]])
def test_a_second_run_loads_no_large_library(node_118, tmp_path, options):
    (tmp_path / "a.pdf").write_bytes(PDF)
    (tmp_path / "doubtful.pdf").write_bytes(PDF[:-3])
    slow_imports(node_118.settings.home, tmp_path, *options)
    assert slow_imports(node_118.settings.home, tmp_path, *options) == []


@pytest.mark.parametrize(
    ("line", "variables"),
    [
        ("titel = 'A'", {}),
        ("title = 7", {}),
        ("smtp_port = 0", {}),
        ("url = 'example.org'", {}),
        ("mode = ", {}),
        ("title = 'A'", {"GDFR_PROXIES": "many"}),
    ],
)
def test_settings_that_passed_once_are_checked_again_when_they_change(
    tmp_path, monkeypatch, line, variables
):
    monkeypatch.setenv("GDFR_HOME", str(tmp_path))
    monkeypatch.setenv("GDFR_DATABASE_URL", "postgresql://a:secret@127.0.0.1/a")
    (tmp_path / "config.toml").write_text("title = 'A'")
    expected = (tmp_path, "A", "postgresql://a:secret@127.0.0.1/a")
    assert load_quick_settings() == load_quick_settings() == expected
    assert "secret" not in repr(load_quick_settings()) + (tmp_path / "settings.cache").read_text()

    (tmp_path / "config.toml").write_text(line)
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    with pytest.raises(PortalError) as usual:
        load_settings()
    for _ in range(2):
        with pytest.raises(PortalError) as quick:
            load_quick_settings()
        assert str(quick.value) == str(usual.value)
