"""Nodes to test on: empty, with the sample records, and with PRONOM."""

import secrets
import tempfile
from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path

import pytest

from portal.model.versions import Submitter
from portal.registry.importing import import_paths
from portal.registry.node import create_node, database_url
from portal.registry.starting import make_node
from portal.settings import Settings
from portal.sources.starter import older_reports_path
from portal.store.database import connect
from portal.store.position import SQLITE_FILE
from portal.store.writing import Write
from tests.support import samples
from tests.support.needs import elastic_settings, postgres_settings

EDITOR = Submitter("editor-1", "Editor", "Sample Archive")


@cache
def _empty_database():
    """The bytes of a SQLite database on which the migrations have run."""
    with tempfile.TemporaryDirectory() as folder:
        home = Path(folder)
        connect(database_url(Settings(home=home))).dispose()
        return (home / SQLITE_FILE).read_bytes()


@contextmanager
def new_node(home, database="sqlite", search="sqlite", name="local", **options):
    """Make an empty node with a key of its own, and open it. `options` are its settings."""
    with ExitStack() as stack:
        if database == "postgresql":
            options = stack.enter_context(postgres_settings()) | options
        if search == "elasticsearch":
            index = {"elasticsearch_index": f"test-{secrets.token_hex(6)}"}
            options = elastic_settings() | index | options
        settings = Settings(home=home, **options)

        if not settings.database_url:
            home.mkdir(mode=0o700, parents=True, exist_ok=True)
            with (home / SQLITE_FILE).open("xb") as file:
                file.write(_empty_database())
        yield stack.enter_context(create_node(settings, name))


def put(node, record_id, content, collection="formats", **options):
    """Publish content over a record's newest version, or delete the record if it is None."""
    with node.store.reading() as snapshot:
        head = snapshot.record(record_id)
    write = Write(record_id, collection, content, head.number if head else 0, **options)
    return node.publish([write], EDITOR, "A test")


def head(node, record_id):
    """Return the newest state of a record, or None."""
    with node.store.reading() as snapshot:
        return snapshot.record(record_id)


def history(node, record_id):
    with node.store.reading() as snapshot:
        return snapshot.history(record_id)


def log_end(node):
    """Return the last position in the change log."""
    with node.store.reading() as snapshot:
        return snapshot.end_of_log().position


def held(node, collection="formats"):
    """Return a collection's records that are not deleted, by id."""
    with node.store.reading() as snapshot:
        return {
            record.id: record for record in snapshot.collection(collection) if not record.deleted
        }


def load_samples(node):
    """Publish the sample records, each at its moment in the timeline."""
    for moment, writes in samples.TIMELINE.items():
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr("portal.model.dates.now", lambda moment=moment: moment)
            node.publish(writes, EDITOR, "Sample records")


@pytest.fixture
def node(tmp_path):
    """An empty node on SQLite."""
    with new_node(tmp_path / "node") as node:
        yield node


@pytest.fixture(params=["sqlite", "postgresql"])
def any_store(request, tmp_path):
    """An empty node on SQLite, and again on PostgreSQL."""
    with new_node(tmp_path / "node", database=request.param) as node:
        yield node


@pytest.fixture(scope="session")
def sample_node(tmp_path_factory):
    """A node with the sample records. Many tests share it, and none may write to it."""
    with new_node(tmp_path_factory.mktemp("sample")) as node:
        load_samples(node)
        yield node


@pytest.fixture(scope="session")
def national_node(tmp_path_factory):
    """The same sample records, on PostgreSQL and Elasticsearch."""
    with new_node(tmp_path_factory.mktemp("national"), "postgresql", "elasticsearch") as node:
        load_samples(node)
        yield node


@pytest.fixture(scope="session")
def prebuilt_starter(prebuilt):
    """A node as its first start leaves it."""
    return prebuilt("starter", lambda home: make_node(Settings(home=home)).close())


@pytest.fixture(scope="session")
def prebuilt_118(prebuilt, pronom):
    """A node that holds only the reports of PRONOM's release 118."""

    def build(home):
        with new_node(home) as node:
            import_paths(node, [pronom / "pronom-xml-v118.zip"])

    return prebuilt("118", build)


@pytest.fixture
def writable_118(prebuilt_118, tmp_path):
    """A copy of the node with release 118, for one test to change."""
    with prebuilt_118.copy_node(tmp_path / "node") as node:
        yield node


@pytest.fixture(scope="session")
def starter_node(prebuilt_starter, tmp_path_factory):
    """A new node. Shared by many tests, none of which may write to it."""
    with prebuilt_starter.copy_node(tmp_path_factory.mktemp("starter")) as node:
        yield node


@pytest.fixture(scope="session")
def prebuilt_pronom(prebuilt, pronom):
    """A node that went from release 109 to 118 to 123. The result is its formats at each stage."""

    def build(home):
        with new_node(home) as node:
            stages = []
            later = (pronom / "pronom-xml-v118.zip", pronom / "pronom-json-v123.zip")
            for path in (older_reports_path(), *later):
                (report,) = import_paths(node, [path])
                assert (report.problems, report.warnings) == ([], [])
                stages.append(held(node))
        return stages

    return prebuilt("pronom", build)


@pytest.fixture(scope="session")
def pronom_node(prebuilt_pronom, tmp_path_factory):
    """Release 123 over the earlier ones. Shared by many tests, none of which may write to it."""
    with prebuilt_pronom.copy_node(tmp_path_factory.mktemp("pronom")) as node:
        yield node


@pytest.fixture(scope="session")
def pronom_stages(prebuilt_pronom):
    """The formats of `pronom_node` after each of releases 109, 118 and 123."""
    return prebuilt_pronom.result
