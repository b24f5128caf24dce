"""Archivematica's tools and conversions on pages and in routes."""

import pytest

from portal.planning.summaries import summaries
from portal.registry.importing import import_paths
from tests.sources.registry_files import fpr_fixture, fpr_object
from tests.support.nodes import put
from tests.support.web import client_of, text_of


@pytest.fixture
def converting(node, tmp_path):
    for number, name in ((116, "Bitmap"), (353, "TIFF")):
        content = {"name": name, "identifiers": [{"type": "PUID", "value": f"fmt/{number}"}]}
        put(node, f"pronom:fmt-{number}", content)
    rule = {"purpose": "access", "format": "format-tiff", "command": "to-jpeg-1"}
    (tmp_path / "fpr.json").write_text(fpr_fixture(fpr_object("fprule", "access-2", **rule)))
    import_paths(node, [tmp_path / "fpr.json"])
    return client_of(node)


def test_routes_put_preservation_first_and_name_no_version_of_a_generic_target(converting):
    def targets(query=""):
        routes = converting.get(f"/api/v1/pathways?from=pronom:fmt-116{query}").json["routes"]
        return [[step["target"] for step in route["steps"]] for route in routes]

    tiff = ["pronom:fmt-353"]
    some_jpeg = ["3p-archivematica:group-format-jpeg"]
    assert targets() == [tiff, some_jpeg]
    assert targets("&role=preservation") == [tiff]
    assert targets("&role=presentation") == [some_jpeg]
    text = text_of(converting.page("/pathways?from=pronom:fmt-116"))
    assert "Bitmap to Generic JPEG, for access Archivematica" in text


def test_a_conversion_neither_opens_a_format_nor_rates_it(node, converting):
    with node.snapshot() as snapshot:
        summary = summaries(snapshot, ["pronom:fmt-116"])["pronom:fmt-116"]
    assert (summary.programs, summary.rating) == ([], None)
    assert "Transcoding to tif Archivematica" in text_of(converting.page("/records/pronom:fmt-116"))


def test_a_command_is_shown_as_it_is_written(converting):
    page = converting.page("/records/3p-archivematica:command-to-tiff-1")
    assert page.xpath("//main//pre/text()") == ['convert "<in>"\n    "<out>"']
