import gc
import os
import shutil
import sqlite3

import pytest
from hypothesis import settings
from sqlalchemy import Pool, event
from werkzeug.routing import Rule

pytest_plugins = [
    "tests.support.needs",
    "tests.support.prebuilt",
    "tests.support.nodes",
    "tests.support.web",
    "tests.support.people",
    "tests.support.identity",
    "tests.support.mail",
    "tests.support.skeletons",
    "tests.support.network",
    "tests.support.schemas",
    "tests.support.planning",
    "tests.support.submitting",
    "tests.support.tour",
]

_IN_MEMORY = "/dev/shm"
_ROOM_NEEDED = 4_000_000_000

settings.register_profile("seeded", derandomize=True, max_examples=60, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_configure(config):
    config.addinivalue_line("markers", "slow: takes ten seconds or more, and so is started early")
    gc.set_threshold(50_000)  # as the `gdfr` command does
    if os.access(_IN_MEMORY, os.W_OK) and shutil.disk_usage(_IN_MEMORY).free > _ROOM_NEEDED:
        os.environ.setdefault("PYTEST_DEBUG_TEMPROOT", _IN_MEMORY)


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    """Give each worker slow tests to start with, so that the run does not end with one busy.

    xdist begins by cutting the list into equal parts, one for each worker.
    """
    workers = int(os.environ.get("PYTEST_XDIST_WORKER_COUNT", 1))
    slow = [item for item in items if item.get_closest_marker("slow")]
    quick = [item for item in items if not item.get_closest_marker("slow")]

    items.clear()
    for workers_left in range(workers, 0, -1):
        slow_count = len(slow) // workers_left
        quick_count = (len(slow) + len(quick)) // workers_left - slow_count
        items += slow[:slow_count] + quick[:quick_count]
        del slow[:slow_count]
        del quick[:quick_count]


def pytest_collection_finish():
    gc.freeze()  # the imported modules stay until the end, so the collector need not visit them


@event.listens_for(Pool, "checkout")
def _commit_without_waiting_for_the_disk(connection, record, _proxy):
    """Skip SQLite's fsync, which matters only in a power cut. Portals run as processes keep it."""
    if isinstance(connection, sqlite3.Connection) and "skips_fsync" not in record.info:
        connection.execute("PRAGMA synchronous = OFF")
        record.info["skips_fsync"] = True


@pytest.fixture(scope="session", autouse=True)
def _no_settings_from_outside():
    with pytest.MonkeyPatch.context() as patch:
        for name in list(os.environ):
            if name.startswith("GDFR_") and not name.startswith(("GDFR_TEST_", "GDFR_SHARED")):
                patch.delenv(name)
        yield


@pytest.fixture(scope="session", autouse=True)
def _compile_each_url_builder_once():
    """Share Werkzeug's URL builders between apps. Compiling them is most of making an app."""
    compile_builder = Rule._compile_builder
    builders = {}

    def shared_builder(rule, append_unknown=True):
        key = (rule.rule, rule.subdomain, rule.host, repr(rule.defaults), append_unknown)
        if key not in builders:
            builders[key] = compile_builder(rule, append_unknown)
        return builders[key]

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Rule, "_compile_builder", shared_builder)
        yield
