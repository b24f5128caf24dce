"""What some tests need from the machine. Its absence skips them, or under CI fails them."""

import os
import secrets
import shutil
from contextlib import contextmanager
from pathlib import Path

import psycopg
import pytest

ROOT = Path(__file__).parents[2]
SHARED = Path(os.environ.get("GDFR_SHARED", ROOT.parent / "shared"))


def need(requirement, reason):
    """Return `requirement` if it is met. Otherwise skip the test, or under CI fail it."""
    if not requirement:
        if os.environ.get("CI") == "true":
            pytest.fail(reason)
        pytest.skip(reason)
    return requirement


def program(*names):
    """Return the path of the first of these programs that is installed."""
    paths = [path for path in map(shutil.which, names) if path]
    return need(paths, f"{names[0]} is not installed")[0]


@pytest.fixture(scope="session")
def shared_data():
    need((SHARED / "data").is_dir(), f"the reference data is not in {SHARED}")
    return SHARED / "data"


@pytest.fixture(scope="session")
def pronom(shared_data):
    """The folder of PRONOM's releases in the reference data."""
    return shared_data / "pronom"


@contextmanager
def postgres_settings():
    """Settings for a new database, which is dropped afterwards."""
    server = need(os.environ.get("GDFR_TEST_DATABASE_URL"), "GDFR_TEST_DATABASE_URL is not set")
    name = f"test_{secrets.token_hex(6)}"
    with psycopg.connect(server, autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {name}")
        yield {"database_url": f"{server.rpartition('/')[0]}/{name}"}
        connection.execute(f"DROP DATABASE {name} WITH (FORCE)")


def elastic_settings():
    """Settings for the Elasticsearch server that the environment names."""
    need(os.environ.get("GDFR_TEST_ELASTICSEARCH_URL"), "GDFR_TEST_ELASTICSEARCH_URL is not set")
    return {
        name.removeprefix("GDFR_TEST_").lower(): value
        for name, value in os.environ.items()
        if name.startswith("GDFR_TEST_ELASTICSEARCH_")
    }
