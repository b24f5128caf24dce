"""Nodes that are run only as their administrators run them: as processes, by commands."""

import os
import shutil
import subprocess
import sys
from contextlib import contextmanager

import httpx

from portal.registry.editing import edits
from portal.registry.editing.changes import Change
from portal.registry.node import open_node
from portal.registry.permissions import OPERATOR
from portal.settings import load_settings
from tests.support.needs import program
from tests.support.network import eventually
from tests.support.nodes import head, held
from tests.support.processes import free_port
from tests.support.web import http_client


def write_format(node, name, record_id=None):
    """Make a format, which gets the next PUID, or rename one. Return its id."""
    old = head(node, record_id) if record_id else None
    content = {**(old.content if old else {}), "name": name}
    change = Change(
        record_id or node.new_id(), "formats", content, old.key if old else "", "A test"
    )
    assert edits.publish(node, OPERATOR, change) is None
    return change.record_id


class Institution:
    """A node's folder, and the `gdfr serve` process that may be running on it.

    `clock` is an offset for faketime, such as "+365d". `source` is another release's checkout.
    """

    def __init__(self, stack, home, source=None):
        self.home = home
        self.name = home.name
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self._source = source
        self._process = None
        stack.callback(self.stop)

    def _options(self, clock=""):
        settings = {"GDFR_HOME": str(self.home), "GDFR_URL": self.url}
        if self._source:
            settings["PYTHONPATH"] = str(self._source)
        if clock:
            library = subprocess.check_output(
                [program("faketime"), "now", "printenv", "LD_PRELOAD"], text=True
            )
            settings |= {
                "LD_PRELOAD": library.strip(),
                "FAKETIME": clock,
            }
        return {"env": os.environ | settings, "cwd": self.home.parent, "stdin": subprocess.DEVNULL}

    def _command(self, *arguments):
        return [
            sys.executable,
            "-c",
            "from portal.cli.main import main; main()",
            *map(str, arguments),
        ]

    def gdfr(self, *arguments, status=0, clock=""):
        """Run a command, check its exit status unless that is None, and return its output."""
        result = subprocess.run(
            self._command(*arguments),
            capture_output=True,
            text=True,
            timeout=120,
            **self._options(clock),
        )
        output = result.stdout + result.stderr
        assert status in (None, result.returncode), output
        assert "Traceback" not in output, output
        return output

    def spawn(self, *arguments, clock=""):
        with self.home.with_suffix(".log").open("a") as log:
            return subprocess.Popen(
                self._command(*arguments), stdout=log, stderr=log, **self._options(clock)
            )

    def start(self, clock=""):
        self._process = self.spawn("serve", "--port", self.port, clock=clock)
        eventually(self._is_up)
        return self

    def _is_up(self):
        assert self._process.poll() is None, self.home.with_suffix(".log").read_text()
        try:
            return self.get("/node.json").is_success
        except httpx.TransportError:
            return False

    def stop(self):
        if self._process:
            self._process.kill()
            self._process.wait()

    def get(self, path):
        with http_client(timeout=60) as client:
            return client.get(self.url + path)

    def add(self, other, *options):
        fingerprint = other.get("/node.json").json()["fingerprint"]
        return self.gdfr("peer", "add", other.url, "--fingerprint", fingerprint, *options)

    @contextmanager
    def opened(self):
        with open_node(load_settings(self.home)) as node:
            yield node

    def write(self, name, record_id=None):
        with self.opened() as node:
            return write_format(node, name, record_id)

    def names(self):
        with self.opened() as node:
            return sorted(record.content["name"] for record in held(node).values())

    def copy_to(self, folder):
        """Copy the folder as a snapshot of a stopped machine does."""
        shutil.rmtree(folder, ignore_errors=True)
        return shutil.copytree(self.home, folder)

    def put_back(self, folder):
        self.stop()
        shutil.rmtree(self.home)
        shutil.copytree(folder, self.home)
