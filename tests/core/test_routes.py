import subprocess
import sys

from portal.store.database import StoreError
from portal.views.core.access import declared_permission
from tests.support.web import client_of


def test_every_route_declares_its_permission(client):
    views = client.application.view_functions
    assert [name for name, view in views.items() if declared_permission(view) is None] == []


def test_a_route_that_declares_nothing_is_refused(node):
    client = client_of(node)
    client.application.add_url_rule("/forgotten", view_func=lambda: "secret")
    assert client.get("/forgotten").status_code == 403


def test_every_link_on_the_main_pages_leads_to_a_page_under_the_same_prefix(client):
    mounted = {"base_url": "http://localhost/formats"}
    starts = (
        "/",
        "/collections",
        "/search?q=paint",
        "/records/local:pixel",
        "/records/local:pixel/history",
    )
    links = {
        link
        for path in starts
        for link in client.page(path, **mounted).xpath("//@href | //@action")
    }
    for link in (href for href in links if href.startswith("/")):
        assert link.startswith("/formats/")
        assert client.get(link.removeprefix("/formats"), **mounted).status_code == 200


def test_responses_carry_a_strict_policy(client):
    for path in ("/", "/nowhere", "/search.csv"):
        assert "default-src 'none'" in client.get(path).headers["Content-Security-Policy"]


def test_a_fault_gets_an_error_page_that_gives_nothing_away(node, monkeypatch):
    client = client_of(node)
    client.application.testing = False
    monkeypatch.setattr(node.store, "reading", None)
    assert "Traceback" not in client.page("/fmt/44", 500).text_content()


def test_the_node_describes_itself(client, sample_node):
    assert client.get("/node.json").json["fingerprint"] == sample_node.fingerprint
    assert client.get("/healthz").json["status"] == "ok"


def test_a_store_that_is_down_gets_a_plain_error_page_even_when_signed_in(editor, monkeypatch):
    def fail():
        raise StoreError("down")

    monkeypatch.setattr(editor.node.store, "reading", fail)
    assert "The registry is unavailable" in editor.go("/fmt/44", 503).text


def test_a_worker_loads_no_large_library_until_a_page_needs_it():
    program = (
        "import sys, portal.app;"
        "print(*{'pyoxigraph', 'openpyxl', 'alembic', 'elasticsearch', 'py7zr'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True).split() == []
