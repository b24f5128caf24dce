import json
import os
import re
import signal
import socket
import subprocess
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from urllib.request import urlopen

import pytest
from click.testing import CliRunner
from lxml import etree

from portal.app import create_app
from portal.auth.passwords import authenticate
from portal.cli.main import main
from portal.model import dates
from portal.registry.node import open_node
from portal.settings import load_settings
from tests.support.needs import ROOT, elastic_settings, postgres_settings
from tests.support.nodes import held, log_end
from tests.support.reports import report, save
from tests.support.web import client_of, installed, running_server


@pytest.fixture
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("GDFR_HOME", str(tmp_path / "home"))
    return tmp_path / "home"


def gdfr(*arguments, status=0, typed=None):
    result = CliRunner().invoke(main, list(map(str, arguments)), typed, catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.output


def fetch_json(url):
    with urlopen(url, timeout=120) as response:
        return json.load(response)


def kill_at_stage(stage, *arguments):
    with subprocess.Popen(
        [installed("gdfr"), *arguments], stderr=subprocess.PIPE, text=True
    ) as process:
        assert any(line.startswith(stage) for line in process.stderr)
        process.kill()
    assert process.returncode == -signal.SIGKILL


def test_init_makes_one_node_and_node_describes_it(home):
    gdfr("init", "--empty", "--name", "archive", "--url", "https://example.org/")
    described = gdfr("node")
    assert "archive" in described
    assert "https://example.org\n" in described
    assert "already a node" in gdfr("init", status=1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["init", "--name", "pronom"], "reserved"),
        (["init", "--name", "x-fmt"], "reserved"),
        (["init", "--name", "My Node"], "small letters"),
        (["init", "--url", "example.org"], "--url: must start with http"),
        (["node"], "make one with “gdfr init”"),
    ],
)
def test_a_failure_is_one_clear_line(home, arguments, message):
    (line,) = gdfr(*arguments, status=1).splitlines()
    assert message in line


def test_a_mistake_in_the_settings_is_named(home, monkeypatch):
    save(home, "config.toml", 'titel = "A"', "utf-8-sig")
    assert "config.toml: titel: there is no such setting; did you mean title?" in gdfr(
        "node", status=1
    )
    save(home, "config.toml", 'title = "A"')
    monkeypatch.setenv("GDFR_TITLE", "B")
    assert load_settings().title == "B"


def test_a_mirror_starts_empty_and_imports_nothing(home, tmp_path):
    gdfr("init", "--mirror")
    assert "is a mirror" in gdfr("import", save(tmp_path, "a.xml", report()), status=1)


def test_import_reports_what_it_did_and_export_writes_it_back(home, tmp_path):
    gdfr("init", "--empty")
    good = save(tmp_path, "a.xml", report())
    bad = save(tmp_path, "b.xml", "<a>\n<b>")
    assert "new      pronom:fmt-9001  Café Image" in gdfr("import", "--dry-run", good)
    output = gdfr("import", good, bad, status=1)
    assert "formats: 1 new, 0 changed, 0 unchanged" in output
    assert "b.xml, line 2: is not well-formed XML" in output
    assert "no such file" in gdfr("import", tmp_path / "absent", status=1)
    gdfr("reindex")
    gdfr("export", "pronom", "-o", tmp_path / "out.xml")
    assert etree.parse(tmp_path / "out.xml").findtext(".//{*}FormatName") == "Café Image"
    assert "cannot write" in gdfr("export", "pronom", "-o", tmp_path / "no" / "out.xml", status=1)


def test_a_port_that_is_taken_is_named_before_any_work(home):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "already in use" in gdfr("serve", "--port", taken.getsockname()[1], status=1)
    assert not home.exists()


def test_a_killed_first_start_is_finished_by_the_next(home):
    kill_at_stage("Storing", "serve", "--port", "0")
    with running_server([installed("gdfr"), "serve", "--port", "0"]) as url:
        assert fetch_json(f"{url}/search.json")["total"] == 2557


def test_a_killed_import_leaves_nothing_and_can_be_run_again(home, pronom):
    gdfr("init", "--empty")
    release = pronom / "pronom-xml-v118.zip"
    kill_at_stage("Storing", "import", release)
    with open_node(load_settings()) as node:
        assert log_end(node) == 0
        gdfr("import", release)
        assert len(held(node)) == 2458


def test_gunicorn_workers_start_together_on_postgresql_and_elasticsearch(home, tmp_path):
    command = [
        installed("gunicorn"),
        "--workers",
        "3",
        "--timeout",
        "120",
        "--bind",
        "127.0.0.1:0",
        "wsgi:app",
    ]
    with postgres_settings() as database:
        settings = {
            f"GDFR_{name.upper()}": value for name, value in (database | elastic_settings()).items()
        }
        with running_server(command, ROOT, **settings) as url, ThreadPoolExecutor(6) as pool:

            def totals():
                return {
                    answer["total"] for answer in pool.map(fetch_json, [f"{url}/search.json"] * 30)
                }

            assert totals() == {2557}
            importing = [installed("gdfr"), "import", save(tmp_path, "a.xml", report())]
            subprocess.run(importing, env=os.environ | settings, check=True, capture_output=True)
            assert totals() == {2558}


def test_accounts_and_tokens_are_managed_from_the_command_line(home):
    link = gdfr("init", "--empty").split()[-1].removeprefix("http://127.0.0.1:8000")
    with open_node(load_settings()) as node:
        client = client_of(node)
        assert client.get(link).status_code == 200
        assert "from 12 to" in gdfr("user", "add", "keeper", typed="short\n", status=1)
        gdfr("user", "add", "keeper", "--role", "administrator", typed="a long password\n")
        assert client.get(link).status_code == 404
        gdfr("user", "password", "keeper", typed="another long one\n")
        assert authenticate(node, "keeper", "another long one", "test").name == "keeper"

        bearer = {"Authorization": f"Bearer {gdfr('token', 'create', 'keeper').strip()}"}
        assert client.get("/admin", headers=bearer).status_code == 200
        gdfr("user", "change", "keeper", "--role", "editor")
        assert "keeper  editor,user" in gdfr("user", "list")
        assert client.get("/admin", headers=bearer).status_code == 403
        assert re.search(r"last used: 2\S+Z  expires: never", gdfr("token", "list"))
        gdfr("token", "revoke", gdfr("token", "list").split()[0])
        assert client.get("/nowhere", headers=bearer).status_code == 401

        assert "--days" in gdfr("token", "create", "keeper", "--days", "0", status=2)
        gdfr("token", "create", "keeper", "--days", "3")
        expiry = dates.after(timedelta(days=3))[:10]
        assert f"last used: not recorded  expires: {expiry}" in gdfr("token", "list")
        gdfr("user", "password", "keeper", typed="a third long one\n")
        assert gdfr("token", "list") == ""
        gdfr("user", "change", "keeper", "--disable")
        assert "disabled" in gdfr("token", "create", "keeper", status=1)


def test_a_new_app_holds_no_connection_for_forked_workers_to_share(home):
    gdfr("init", "--empty")
    app = create_app(runs_jobs=False)
    pool = app.extensions["node"].store.engine.pool
    assert (pool.checkedin(), pool.checkedout()) == (0, 0)
