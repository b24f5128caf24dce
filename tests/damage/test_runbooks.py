"""The commands of docs/damage.md, run as they are printed."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from portal.registry.node import open_node
from portal.settings import load_settings
from tests.damage.harm import (
    DEPOSIT_HASH,
    HARMS,
    PAGE,
    deposit_path,
    overwrite,
    root_page_offset,
    run_here,
)
from tests.support.needs import ROOT, program
from tests.support.web import client_of

RUNBOOKS = (ROOT / "docs/damage.md").read_text("utf-8")


@pytest.fixture
def follow(home, tmp_path):
    """A function that runs the blocks of a section, and lists whether each one succeeded."""
    program("unzip")
    run_here(home, "backup", tmp_path / "node.zip")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"GDFR_HOME": str(home), "HASH": DEPOSIT_HASH, "PATH": path}

    def run_blocks(heading, count=None):
        section = RUNBOOKS.partition(f"\n## {heading}\n")[2].partition("\n## ")[0]
        outcomes = []
        for block in re.findall(r"(?s)```sh\n(.*?)```", section)[:count]:
            command = [program("bash"), "-ec", block]
            result = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True)
            assert b"Traceback" not in result.stderr
            outcomes.append(result.returncode == 0)

        with open_node(load_settings(home)) as node:
            client = client_of(node)
            assert "pixel" in client.search_ids(q="pixel")
            assert client.get("/healthz").json["status"] == "ok"
        return outcomes

    return run_blocks


def test_the_index(home, follow):
    HARMS["middle"](home / "search.sqlite")
    assert follow("The index") == [True]


def test_a_deposited_file(home, follow):
    HARMS["folder"](deposit_path(home))
    assert follow("A deposited file") == [False, True, True]


def test_a_database_that_can_be_rescued(home, follow):
    path = home / "registry.sqlite"
    overwrite(path, root_page_offset(path, "ix_heads_collection"), bytes(PAGE))
    assert follow("The database", 2) == [True, True]


@pytest.mark.parametrize("harm", ["truncated", "missing"])
def test_a_database_that_cannot(home, follow, harm):
    HARMS[harm](home / "registry.sqlite")
    assert follow("The database") == [True, False, True]


def test_a_key(home, follow):
    HARMS["zeroed"](home / "node-key.asc")
    assert follow("A key") == [True]
