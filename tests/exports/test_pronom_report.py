import zipfile

import pytest
from lxml import etree

from portal.registry.importing import import_paths
from tests.support.nodes import held, new_node
from tests.support.samples import HOSTILE
from tests.support.web import client_of


def outline(xml):
    """Every element in order, with its depth and its value."""
    return [
        (element.tag, len(list(element.iterancestors())), (element.text or "").strip())
        for element in etree.fromstring(xml).iter()
    ]


@pytest.mark.slow
def test_every_report_of_release_118_survives_the_round_trip(writable_118, pronom, tmp_path):
    release = pronom / "pronom-xml-v118.zip"
    client = client_of(writable_118)
    with zipfile.ZipFile(release) as archive:
        names = [name for name in archive.namelist() if name.endswith(".xml")]
        for name in names:
            exported = client.get("/" + name.replace("fmt", "fmt/")).data
            assert outline(exported) == outline(archive.read(name)), name
    assert len(names) == 2458

    (tmp_path / "all.xml").write_bytes(client.get("/search.xml").data)
    with new_node(tmp_path / "second") as second:
        import_paths(second, [tmp_path / "all.xml"])
        assert [record.body for record in held(second).values()] == [
            record.body for record in held(writable_118).values()
        ]


def test_a_report_of_results_has_every_hit_and_the_criteria(client):
    report = etree.fromstring(client.get("/search.xml?ext=pix").data)
    assert [element.text for element in report.iter("{*}FormatVersion")] == ["1.0", "2.0"]
    assert report.findtext(".//{*}SearchCriteria") == "Extension: pix"
    assert report.findtext(".//{*}FormatRisk") == "81"


def test_a_relationship_is_reported_on_the_end_that_does_not_state_it(client):
    report = etree.fromstring(client.get("/records/local:pixel/report.xml").data)
    assert "Is previous version of" in [
        element.text for element in report.iter("{*}RelationshipType")
    ]


def test_an_earlier_version_is_reported_with_the_agents_of_its_time(client):
    report = etree.fromstring(client.get("/records/local:pixel/report.xml?version=1").data)
    assert report.findtext(".//{*}DeveloperCompoundName") == "Sample Works Incorporated"


def test_text_stays_text(client):
    report = etree.fromstring(client.get("/records/local:odd/report.xml").data)
    assert report.findtext(".//{*}FormatName") == HOSTILE
    assert etree.fromstring(client.get("/search.xml?q=%00%EF%BF%BE<").data) is not None
