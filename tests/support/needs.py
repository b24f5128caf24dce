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


def need(found, reason):
    if not found:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)
    return found


def program(*names):
    return need(next(filter(None, map(shutil.which, names)), None), f"{names[0]} is not installed")


@pytest.fixture(scope="session")
def shared_data():
    need((SHARED / "data").is_dir(), f"the reference data is not in {SHARED}")
    return SHARED / "data"


@pytest.fixture(scope="session")
def pronom(shared_data):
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
    need(os.environ.get("GDFR_TEST_ELASTICSEARCH_URL"), "GDFR_TEST_ELASTICSEARCH_URL is not set")
    return {
        name.removeprefix("GDFR_TEST_").lower(): value
        for name, value in os.environ.items()
        if name.startswith("GDFR_TEST_ELASTICSEARCH_")
    }
