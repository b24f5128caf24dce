"""Nodes to test on: empty, with the sample records, and with PRONOM."""

import secrets
from contextlib import ExitStack, contextmanager

import pytest

from portal.model.versions import Submitter
from portal.registry.importing import import_paths
from portal.registry.node import create_node
from portal.registry.starting import make_node
from portal.settings import Settings
from portal.store.writing import Write
from tests.support import samples
from tests.support.needs import elastic_settings, postgres_settings

EDITOR = Submitter("editor-1", "Editor", "Sample Archive")


@contextmanager
def new_node(home, database="sqlite", search="sqlite", name="local", **more):
    with ExitStack() as stack:
        if database == "postgresql":
            more = stack.enter_context(postgres_settings()) | more
        if search == "elasticsearch":
            more = (
                elastic_settings() | {"elasticsearch_index": f"test-{secrets.token_hex(6)}"} | more
            )
        yield stack.enter_context(create_node(Settings(home=home, **more), name))


def put(node, record_id, content, collection="formats", **options):
    """Write over whatever version is newest."""
    with node.store.reading() as snapshot:
        head = snapshot.record(record_id)
    write = Write(record_id, collection, content, head.number if head else 0, **options)
    return node.publish([write], EDITOR, "A test")


def head(node, record_id):
    with node.store.reading() as snapshot:
        return snapshot.record(record_id)


def history(node, record_id):
    with node.store.reading() as snapshot:
        return snapshot.history(record_id)


def log_end(node):
    with node.store.reading() as snapshot:
        return snapshot.end_of_log().position


def held(node, collection="formats"):
    with node.store.reading() as snapshot:
        return {one.id: one for one in snapshot.collection(collection) if not one.deleted}


def load_samples(node):
    for moment, writes in samples.TIMELINE.items():
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr("portal.model.dates.now", lambda moment=moment: moment)
            node.publish(writes, EDITOR, "Sample records")


@pytest.fixture
def node(tmp_path):
    with new_node(tmp_path / "node") as made:
        yield made


@pytest.fixture(params=["sqlite", "postgresql"])
def any_store(request, tmp_path):
    with new_node(tmp_path / "node", database=request.param) as made:
        yield made


@pytest.fixture(scope="session")
def sample_node(tmp_path_factory):
    """Shared by many tests, none of which may write to it."""
    with new_node(tmp_path_factory.mktemp("sample")) as made:
        load_samples(made)
        yield made


@pytest.fixture(scope="session")
def national_node(tmp_path_factory):
    """The same sample records, on PostgreSQL and Elasticsearch."""
    with new_node(tmp_path_factory.mktemp("national"), "postgresql", "elasticsearch") as made:
        load_samples(made)
        yield made


@pytest.fixture(scope="session")
def pronom_stages(tmp_path_factory, pronom):
    """A node that went from the starter to 118 to 123, and its formats after each stage."""
    with make_node(Settings(home=tmp_path_factory.mktemp("pronom"))) as made:
        stages = [held(made)]
        for name in ("pronom-xml-v118.zip", "pronom-json-v123.zip"):
            (report,) = import_paths(made, [pronom / name])
            assert (report.problems, report.warnings) == ([], [])
            stages.append(held(made))
        yield made, stages


@pytest.fixture(scope="session")
def pronom_node(pronom_stages):
    return pronom_stages[0]
