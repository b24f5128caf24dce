import os
import subprocess
from contextlib import ExitStack

import pytest

from tests.damage.harm import DEPOSIT, copy_home
from tests.support.network import eventually
from tests.support.nodes import load_samples, new_node
from tests.support.people import Person
from tests.support.web import client_of, http_client, installed


@pytest.fixture(scope="session")
def sound_home(tmp_path_factory):
    """The folder of a closed node that has the sample records and one deposited file."""
    home = tmp_path_factory.mktemp("sound")
    with new_node(home) as node:
        load_samples(node)
        editor = Person(client_of(node).application, "Editor", "editor")
        editor.go("/records/local:manual/deposit")
        editor.press("Deposit", file=("a.pdf", DEPOSIT), reason="A")
    return home


@pytest.fixture
def home(sound_home, tmp_path):
    return copy_home(sound_home, tmp_path / "home")


@pytest.fixture
def serve(tmp_path):
    """A function that starts `gdfr serve` on a folder, and returns a client for it.

    The client's `log` is the path of what the server prints, which must hold no traceback.
    """
    logs = []
    with ExitStack() as stack:

        def start(home):
            log = tmp_path / f"serve-{len(logs)}.log"
            logs.append(log)
            with log.open("w") as output:
                process = subprocess.Popen(
                    [installed("gdfr"), "serve", "--port", "0"],
                    env=os.environ | {"GDFR_HOME": str(home)},
                    stdout=output,
                    stderr=output,
                )
            stack.enter_context(process)
            stack.callback(process.kill)
            eventually(lambda: "is at " in log.read_text() or process.poll() is not None)
            assert process.poll() is None, log.read_text()
            url = log.read_text().partition("is at ")[2].split()[0]
            client = stack.enter_context(http_client(base_url=url, timeout=60))
            client.log = log
            return client

        yield start
    for log in logs:
        assert "Traceback" not in log.read_text(), log.read_text()[-4000:]
