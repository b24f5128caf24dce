import pytest
from sqlalchemy import delete

from portal.model.families import family_of, recency
from portal.registry.node import open_node
from portal.store import local_tables, tables
from tests.support.nodes import put
from tests.support.web import client_of, text_of


def puids_of(client, key):
    return client.page(f"/families/{key}").xpath("//tbody//th/a/code/text()")


@pytest.mark.parametrize(
    ("key", "first", "absent"),
    [
        ("word", ["fmt/412", "fmt/40"], "x-fmt/45"),
        ("pdf", ["fmt/1129", "fmt/276", "fmt/20"], "fmt/354"),
        ("pdf-a", ["fmt/1910"], "fmt/276"),
        ("autocad-drawing", ["fmt/1395", "fmt/531", "fmt/434"], "fmt/433"),
        ("excel", ["fmt/214"], "fmt/598"),
    ],
)
def test_a_family_has_its_versions_newest_first(starter_client, key, first, absent):
    puids = puids_of(starter_client, key)
    assert puids[: len(first)] == first
    assert absent not in puids


@pytest.mark.parametrize(
    ("one_name", "other_name", "is_one_family"),
    [
        ("Microsoft Word for MS-DOS Document", "Microsoft Word for Windows", True),
        ("Macromedia Flash", "Adobe Flash", True),
        ("OpenDocument Presentation", "OpenDocument Format", False),
        ("TAP (Commodore 64)", "TAP (ZX Spectrum)", False),
        ("C Source Code", "C++ Source Code", False),
        ("JPEG 2000 Codestream", "JPEG Codestream", False),
        ("صيغة أولى", "صيغة ثانية", False),
    ],
)
def test_names_decide_the_family(one_name, other_name, is_one_family):
    keys = {family_of({"name": name}).key for name in (one_name, other_name)}
    assert (len(keys) == 1) is is_one_family


def test_versions_are_ordered_as_their_makers_numbered_them():
    versions = ["1.2", "1.10", "II", "R9", "R14", "95", "97-2003", "2007 onwards"]
    keys = [recency({"name": "A", "version": version}) for version in versions]
    assert keys == sorted(set(keys))


def test_a_page_shows_where_a_format_stands(starter_client):
    text = text_of(starter_client.page("/fmt/20"))
    assert "Newer version Acrobat PDF 1.7" in text
    assert "Older version Acrobat PDF 1.5" in text
    assert starter_client.get("/families/no-such").status_code == 404


def test_a_familys_risk_is_marked_and_counts_nowhere(node):
    for number in "12":
        put(node, f"local:v{number}", {"name": "Sketch File", "version": number})
    put(
        node, "local:row", {"name": "Row", "subjects": ["local:v1"], "level": "High"}, "assessments"
    )
    client = client_of(node)
    text = text_of(client.page("/records/local:v2"), "//dl[@class='key-facts']")
    assert "Not assessed In its family, Sketch File 1 has: High risk" in text
    assert client.search_ids(level="high") == ["v1"]
    assert "<FormatRisk>8" not in client.get("/records/local:v2/report.xml").text


def test_an_editor_moves_a_publishers_format_to_another_family(editor):
    for number, name in enumerate(("Sketch", "Sketch", "Doodle"), 1):
        identifiers = [{"type": "PUID", "value": f"fmt/{number}"}]
        content = {"name": name, "version": str(number), "identifiers": identifiers}
        put(editor.node, f"pronom:fmt-{number}", content | {"families": ["Drawings"]})
    assert puids_of(editor.client, "sketch") == ["fmt/2", "fmt/1"]
    editor.edit("pronom:fmt-3", families="Sketch")
    assert puids_of(editor.client, "sketch") == ["fmt/3", "fmt/2", "fmt/1"]
    assert editor.client.search_ids(family="sketch", sort="puid") == ["fmt-1", "fmt-2", "fmt-3"]
    assert editor.client.get("/families/doodle").status_code == 404


def test_a_node_from_before_families_gets_them_when_it_opens(any_store):
    for number in "12":
        put(any_store, f"local:v{number}", {"name": "Sketch", "version": number})
    with any_store.store.local() as connection:
        connection.execute(delete(tables.links))
        connection.execute(delete(local_tables.state))
    with open_node(any_store.settings) as node, node.snapshot() as snapshot:
        assert [member.id for member in snapshot.family_members("sketch")] == [
            "local:v1",
            "local:v2",
        ]
