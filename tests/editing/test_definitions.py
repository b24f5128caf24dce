import pytest
from lxml import etree

from portal.model.profiles import InvalidRecord
from portal.registry.editing import edits
from portal.registry.editing.changes import Change
from portal.registry.network.retention import apply_retention
from portal.registry.permissions import OPERATOR, Refused
from portal.store.verification import faults_in_chain
from tests.support.nodes import head, held, history, put
from tests.support.web import text_of

FIELDS = [
    {
        "name": "cpu",
        "label": "Processor",
        "kind": "term",
        "terms": ["x86", "m68k"],
        "faceted": True,
        "demanded": True,
    },
    {"name": "made", "label": "Made", "kind": "date"},
    {"name": "opens", "label": "Opens", "kind": "link", "target": "formats", "repeats": True},
    {"name": "setup", "label": "Set-up", "kind": "text", "searched": True},
]
DEFINITION = {"name": "Environments", "code": "envs", "fields": FIELDS}
TABLE = (
    b"Name,Processor,Made,Opens,Set-up\nMac,m68k,May 1991,local/1,Needs a ROM\nPC,x86,,,\nBad,,,,"
)


def publish(node, key, content, collection="collections"):
    current = head(node, key)
    base = current.key if current else ""
    change = Change(key, collection, content, base, "A test")
    edits.validate_and_publish(node, OPERATOR, change)


@pytest.fixture
def mac_id(editor):
    publish(editor.node, "local:envs", DEFINITION)
    editor.upload("e.csv", TABLE, collection="local.envs")
    assert "line 4: Processor: This must be filled in" in editor.text
    editor.press("Confirm").wait()
    return next(
        key for key, record in held(editor.node, "local.envs").items() if record.title == "Mac"
    )


def test_a_defined_collection_has_forms_pages_search_and_every_protocol(editor, mac_id, schema_of):
    get = editor.client.get
    editor.edit(mac_id, name="Macintosh")
    assert all(text in editor.text for text in ("m68k", "May 1991", "PixelPaint Image 1.0"))
    assert "Macintosh" in editor.go("/records/local:pixel").text
    assert len(editor.client.search_ids(collection="local.envs", q="rom", local__cpu="m68k")) == 1
    assert "Processor" in text_of(editor.go("/collections/local.envs").page, "//*[@id='facets']")
    for path in (
        "/search.csv?collection=local.envs", "/sru/local.envs?query=rom&recordSchema=gdfr",
        f"/api/v1/records/{mac_id}", f"/records/{mac_id}.ttl",
        "/oai?verb=ListRecords&metadataPrefix=gdfr&set=collection:local.envs",
        "/sparql?query=SELECT * { ?s a gdfr:local.envs ; gdfr:local__cpu ?cpu }",
    ):  # fmt: skip
        assert "m68k" in get(path).text, path
    assert "local__cpu" in get("/openapi.json").text
    schema_of(editor.client, "own:native").assertValid(
        etree.fromstring(get(f"/records/{mac_id}.xml").data)
    )
    exported = get("/search.csv?collection=local.envs").data
    assert text_of(editor.upload("e.csv", exported).page, "//*[@id='counts']") == "Unchanged 2"


def test_a_built_in_collection_gains_a_field(editor):
    put(editor.node, "pronom:fmt-1", {"name": "One"})
    field = {"name": "shelf", "label": "Shelf mark", "kind": "line", "searched": True}
    publish(editor.node, "local:more", {"name": "More", "extends": "formats", "fields": [field]})
    editor.go("/records/pronom:fmt-1/edit").press(
        "Preview", values={"f.local__shelf": "XK7"}, reason="r"
    )
    assert "Shelf mark XK7" in editor.press("Publish").text.replace("markXK7", "mark XK7")
    assert editor.client.search_ids(q="xk7") == ["fmt-1"]
    assert "XK7" in editor.client.get("/records/pronom:fmt-1.ttl").text


def test_a_definition_cannot_change_so_as_to_lose_what_is_stored(editor, mac_id):
    for definition in (
        None,
        DEFINITION | {"code": "other"},
        DEFINITION | {"fields": FIELDS[1:]},
        DEFINITION | {"fields": [FIELDS[0], FIELDS[1] | {"kind": "number"}, *FIELDS[2:]]},
    ):
        with pytest.raises(Refused, match="must keep"):
            publish(editor.node, "local:envs", definition)
    with pytest.raises(Refused, match="used twice"):
        publish(editor.node, "local:again", DEFINITION)
    with pytest.raises(InvalidRecord, match="local__made"):
        publish(
            editor.node,
            mac_id,
            head(editor.node, mac_id).content | {"local__made": "x"},
            "local.envs",
        )


def test_a_mirror_takes_records_that_come_ahead_of_their_definition(site_named, monkeypatch):
    monkeypatch.setattr("portal.protocols.oai.PAGE_RECORDS", 1)
    source = site_named("local")
    mirror = site_named("mirror")
    put(source.node, "local:pixel", {"name": "Pixel"})
    publish(source.node, "local:envs", DEFINITION)
    for name in ("Mac", "Macintosh"):
        content = {"name": name, "local__cpu": "m68k", "local__opens": ["local:pixel"]}
        publish(source.node, "local:mac", content, "local.envs")
    publish(source.node, "local:envs", DEFINITION | {"name": "Emulation environments"})
    mirror.add(source).sync()
    assert (mirror.chain("local:mac"), mirror.quarantined) == (source.chain("local:mac"), [])
    assert mirror.client.search_ids(collection="local.envs", local__cpu="m68k") == ["mac"]
    assert "Macintosh" in text_of(mirror.client.page("/records/local:pixel"))


def test_only_a_collection_that_is_not_shared_loses_old_versions(site_named):
    source = site_named("local")
    other = site_named("other")
    publish(source.node, "local:envs", {"name": "Notes", "code": "notes", "versions_kept": 2})
    for name in "ABCD":
        put(source.node, "local:note", {"name": f"Note {name}"}, "local.notes")
    assert (apply_retention(source.node), apply_retention(source.node)) == (2, 0)
    assert [bool(version.body) for version in history(source.node, "local:note")] == [
        False,
        False,
        True,
        True,
    ]
    assert len(source.client.search_ids(collection="local.notes", history="all")) == 2
    assert source.client.page("/records/local:note/history") is not None
    with source.node.store.reading() as snapshot:
        assert faults_in_chain(snapshot, "local:note") == []
    source.add(other)
    put(source.node, "local:note", {"name": "Note E"}, "local.notes")
    assert apply_retention(source.node) == 0
