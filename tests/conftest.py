import os

import pytest
from hypothesis import settings

pytest_plugins = [
    "tests.support.needs",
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


@pytest.fixture(scope="session", autouse=True)
def _no_settings_from_outside():
    with pytest.MonkeyPatch.context() as patch:
        for name in list(os.environ):
            if name.startswith("GDFR_") and not name.startswith(("GDFR_TEST_", "GDFR_SHARED")):
                patch.delenv(name)
        yield
