"""A node that holds PRONOM with NARA's and the Library of Congress's assessments."""

import pytest

from portal.registry.importing import import_paths
from tests.support.nodes import new_node
from tests.support.web import client_of


@pytest.fixture(scope="session")
def prebuilt_assessed(prebuilt, shared_data):
    """The result is the problems and the warnings of importing the assessments, as texts."""

    def build(home):
        with new_node(home) as node:
            import_paths(node, [shared_data / "pronom/pronom-json-v123.zip"])
            nara_files = sorted((shared_data / "nara").glob("*.csv"))
            reports = import_paths(node, [shared_data / "loc/fddXML.zip", *nara_files])
        problems = [str(problem) for report in reports for problem in report.problems]
        warnings = [str(warning) for report in reports for warning in report.warnings]
        return problems, warnings

    return prebuilt("assessed", build)


@pytest.fixture(scope="session")
def assessed_node(prebuilt_assessed, tmp_path_factory):
    """Shared by many tests, none of which may write to it."""
    with prebuilt_assessed.copy_node(tmp_path_factory.mktemp("assessed")) as node:
        yield node


@pytest.fixture(scope="session")
def assessed_client(assessed_node):
    return client_of(assessed_node)


def nara_plan(*rows):
    """An action plan of (id, PUID, level, plan) rows."""
    header = (
        "Format Name,NARA Format ID,PRONOM URL,NARA Risk Level,NARA Preservation Action,"
        "NARA Proposed Preservation Plan"
    )
    lines = (
        f'Format {key},{key},https://example.org/PRONOM/{puid},{level} Risk,Transform,"{plan}"'
        for key, puid, level, plan in rows
    )
    return "\n".join((header, *lines))


@pytest.fixture(scope="session")
def starter_client(starter_node):
    return client_of(starter_node)
