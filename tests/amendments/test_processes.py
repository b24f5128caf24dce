"""Corrections among portals that run as processes, some of them of release 1.0.0."""

import json
import os
import subprocess
import sys
from contextlib import ExitStack

import pytest

from portal.registry.amendments.rules import Rule, set_rule
from portal.registry.node import open_node
from portal.registry.permissions import OPERATOR
from portal.settings import Settings
from tests.amendments.corrections import ID, amend, import_format, signature
from tests.support.needs import ROOT, program
from tests.support.network import eventually
from tests.support.processes import PortalProcess
from tests.support.web import client_of, http_client

FIRST_RELEASE = "1b66580"
COMMAND = "from portal.cli.main import main; main()"
# Run by release 1.0.0: edits the record if it is given fields, and prints how the record reads.
READ_AND_EDIT = f"""
import json, sys
from portal.app import create_app
from portal.auth import accounts, sessions
from portal.registry.node import open_node
from portal.registry.permissions import OPERATOR
from portal.settings import load_settings

node = open_node(load_settings())
client = create_app(node, runs_jobs=False).test_client()
if fields := json.loads(sys.argv[1]):
    account = accounts.save_account(node, OPERATOR, accounts.Account("old", roles=["editor"]))
    token = sessions.create_token(node, OPERATOR, account, "test")
    seen = client.get("/api/v1/records/{ID}")
    answer = client.put(
        "/api/v1/records/{ID}",
        json=dict(content=seen.json["content"] | fields, reason="Ours"),
        headers={{"Authorization": "Bearer " + token, "If-Match": seen.headers["ETag"]}},
    )
    assert answer.status_code == 200, answer.text
print(json.dumps({{path: client.get(path).json for path in sys.argv[2:]}}))
"""
RECORD = f"/records/{ID}.json"


@pytest.fixture
def portal(tmp_path):
    with ExitStack() as stack:

        def start(name):
            process = PortalProcess(stack, tmp_path, name)
            import_format(process.node)
            eventually(process.is_up)
            return process

        yield start


@pytest.fixture
def first_release(tmp_path):
    """A function that runs Python code with release 1.0.0, on the node in `tmp_path / "old"`."""
    git = [program("git"), "-C", ROOT, "archive", FIRST_RELEASE, "portal", "migrations"]
    archive = subprocess.run(git, capture_output=True)
    if archive.returncode:
        pytest.skip(f"this checkout does not have the commit {FIRST_RELEASE}")
    checkout = tmp_path / "release"
    checkout.mkdir()
    subprocess.run(["tar", "-x", "-C", checkout], input=archive.stdout, check=True)
    environment = os.environ | {"GDFR_HOME": str(tmp_path / "old"), "PYTHONPATH": str(checkout)}

    def run(code, *arguments):
        command = [sys.executable, "-c", code, *arguments]
        done = subprocess.run(
            command, env=environment, cwd=checkout, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    return run


@pytest.mark.slow
def test_a_signature_travels_and_release_1_0_0_keeps_up(portal, first_release, tmp_path):
    peer, here = portal("peer"), portal("here")
    here.add(peer)
    set_rule(here.node, OPERATOR, "peer", Rule(fields=["internal_signatures", "version"]))
    with peer.as_editor() as editor:
        seen = editor.get(f"/api/v1/records/{ID}")
        content = seen.json()["content"] | {
            "internal_signatures": [signature("CAFE")],
            "version": "2",
        }
        body = {"content": content, "reason": "Found in our files"}
        headers = {"If-Match": seen.headers["ETag"]}
        assert editor.put(f"/api/v1/records/{ID}", json=body, headers=headers).is_success
    here.gdfr("sync")
    sample = tmp_path / "sample"
    sample.write_bytes(b"CAFE\0\1")
    assert "fmt/9001" in here.gdfr("identify", str(sample))
    with http_client(base_url=here.url) as client:
        location = client.get("/signatures.json").json()["latest_signature"]["location"]
        assert "43414645" in client.get(location).text

    # Release 1.0.0 takes an amendment that overrides the peer's, and shows our changes alone.
    amend(here.node, version="3", note="Mistaek")
    first_release(COMMAND, "init", "--name", "old", "--empty")
    first_release(COMMAND, "peer", "add", here.url, "--fingerprint", here.node.fingerprint)
    assert "Quarantined: 0" in first_release(COMMAND, "sync")
    assert "Findings: 0" in first_release(COMMAND, "audit")
    content = json.loads(first_release(READ_AND_EDIT, '{"name": "Old"}', RECORD))[RECORD]["content"]
    assert (content["version"], content.get("internal_signatures")) == ("3", None)

    # Its own amendment has frozen ours, and reads the same once it has upgraded.
    amend(here.node, note="Right")
    first_release(COMMAND, "sync")
    paths = [RECORD, *(f"{RECORD}?version={name}" for name in ("1", "1a1", "1a2"))]
    history = f"/records/{ID}/history.json"
    before = json.loads(first_release(READ_AND_EDIT, "{}", history, *paths))
    assert before[RECORD]["content"]["note"] == "Mistaek"
    with open_node(Settings(home=tmp_path / "old")) as upgraded:
        client = client_of(upgraded)
        assert [client.get(path).json for path in paths] == [before[path] for path in paths]
        assert [
            (step["label"], step["changed"]) for step in client.get(history).json["versions"]
        ] == [(step["label"], step["changed"]) for step in before[history]["versions"]]
        amend(upgraded, aliases=["Upgraded"])
        assert client.get(RECORD).json["content"]["note"] == "Right"
