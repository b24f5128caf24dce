"""A node that holds PRONOM with NARA's and the Library of Congress's assessments."""

import pytest

from portal.registry.importing import import_paths
from tests.support.nodes import new_node
from tests.support.web import client_of


@pytest.fixture(scope="session")
def assessed_stages(tmp_path_factory, shared_data):
    with new_node(tmp_path_factory.mktemp("assessed")) as node:
        import_paths(node, [shared_data / "pronom/pronom-json-v123.zip"])
        paths = [shared_data / "loc/fddXML.zip", *sorted((shared_data / "nara").glob("*.csv"))]
        yield node, import_paths(node, paths)


@pytest.fixture(scope="session")
def assessed_node(assessed_stages):
    return assessed_stages[0]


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
