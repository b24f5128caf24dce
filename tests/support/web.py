"""A test client that checks every page it fetches, and real servers on loopback."""

import os
import re
import ssl
import subprocess
import sys
import threading
from contextlib import contextmanager
from pathlib import Path

import httpx
import lxml.html
import pytest
from flask.testing import FlaskClient
from werkzeug.serving import make_server

from portal.app import create_app


class CheckingClient(FlaskClient):
    """Checks the basics of every HTML page, and puts the parsed page in `response.page`."""

    def open(self, *args, **kwargs):
        response = super().open(*args, **kwargs | {"buffered": True})
        is_page = response.mimetype == "text/html" and not 300 <= response.status_code < 400
        if is_page and response.data and not response.content_encoding:
            page = response.page = lxml.html.fromstring(response.text)
            assert len(page.xpath("//h1")) == 1
            assert page.findtext(".//title").strip()
            ids = page.xpath("//@id")
            assert len(ids) == len(set(ids))
            assert not page.xpath("//script[not(@src)] | //*[@style]")
        return response

    def page(self, path, status=200, **options):
        """Fetch a page, check its status and return it parsed."""
        response = self.get(path, **options)
        assert response.status_code == status
        return response.page

    def search_ids(self, **parameters):
        """The local parts of the ids that a search finds, in order."""
        response = self.get("/search.json", query_string=parameters)
        assert response.status_code == 200, response.json
        return [result["id"].partition(":")[2] for result in response.json["results"]]


def client_of(node):
    """Return a CheckingClient for a new app on this node, which runs no jobs."""
    app = create_app(node, runs_jobs=False)
    app.testing = True
    app.test_client_class = CheckingClient
    return app.test_client()


def _spaced_text(element):
    for term in element.iter("dt"):
        term.tail = " "
    return element.text_content()


def text_of(page, path="//main"):
    """Return the text of the elements at an XPath, with single spaces."""
    return " ".join(" ".join(_spaced_text(element) for element in page.xpath(path)).split())


@pytest.fixture(scope="session")
def _sample_app(sample_node):
    return client_of(sample_node).application


@pytest.fixture
def client(_sample_app):
    """A visitor's client for the sample node, which no test may write to."""
    return _sample_app.test_client()


@pytest.fixture(scope="session", params=["sample_node", "national_node"])
def each_backend(request):
    """A client for the sample records on SQLite, and again on PostgreSQL with Elasticsearch."""
    return client_of(request.getfixturevalue(request.param))


@pytest.fixture(scope="session")
def pronom_client(pronom_node):
    return client_of(pronom_node)


def http_client(**options):
    """A client for plain HTTP on loopback. It loads no certificates, which is slow to do."""
    return httpx.Client(verify=ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT), trust_env=False, **options)


@contextmanager
def serving(node, runs_jobs=False, wrap=lambda app: app):
    """Serve the node from a thread until the block ends, and yield its address."""
    app = create_app(node, runs_jobs=runs_jobs)
    server = make_server("127.0.0.1", 0, wrap(app), threaded=True)
    threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
    try:
        yield f"http://127.0.0.1:{server.port}"
    finally:
        server.shutdown()
        app.extensions["scheduler"].stop()


def installed(name):
    """Return the path of a script in this Python environment."""
    return str(Path(sys.executable).with_name(name))


@contextmanager
def running_server(command, cwd=None, **environment):
    """Run a server until the block ends, and give the address that it prints."""
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True, "cwd": cwd}
    with subprocess.Popen(command, env=os.environ | environment, **options) as process:
        try:
            printed = []
            for line in process.stdout:
                printed.append(line)
                if match := re.search(r"http://127\.0\.0\.1:\d+", line):
                    threading.Thread(target=process.stdout.read, daemon=True).start()
                    yield match[0]
                    return
            pytest.fail("".join(printed))
        finally:
            process.terminate()


@pytest.fixture(scope="session")
def site(sample_node):
    """The address at which the sample node is served."""
    with serving(sample_node) as url:
        yield url
