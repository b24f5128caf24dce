import gc
import os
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
    "tests.support.skeletons",
    "tests.support.network",
    "tests.support.schemas",
    "tests.support.planning",
    "tests.support.submitting",
    "tests.support.tour",
]

settings.register_profile("seeded", derandomize=True, max_examples=60, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_configure(config):
    config.addinivalue_line("markers", "slow: takes ten seconds or more, and so is started early")
    gc.set_threshold(50_000)  # as the `gdfr` command does


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    """Start the slow tests first, so that the run does not end with one worker busy."""
    items.sort(key=lambda item: item.get_closest_marker("slow") is None)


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
