import pytest

from portal.registry.importing import import_paths
from tests.support.nodes import head, history
from tests.support.reports import report, save

ID = "pronom:fmt-9001"


@pytest.fixture
def import_report(editor, tmp_path):
    def import_fields(**fields):
        import_paths(editor.node, [save(tmp_path, "report.xml", report(**fields))])

    import_fields()
    return import_fields


def test_an_edit_to_pronom_is_an_amendment_that_every_reader_sees(editor, visitor, import_report):
    editor.go(f"/records/{ID}/edit").press("Add: Developed by")
    changes = {"f.name": "Bistro Image", "f.extensions": "caf, bis", "f.developers.0": "local:acme"}
    assert (
        "kept as an amendment" in editor.press("Preview", values=changes, reason="Local name").text
    )
    editor.press("Publish")
    assert [version.published["name"] for version in history(editor.node, ID)] == ["Café Image"]
    assert "Editor-A · Not vetted" in visitor.go("/fmt/9001").text
    assert (
        visitor.client.search_ids(ext="bis")
        == visitor.client.search_ids(q="bistro")
        == ["fmt-9001"]
    )
    assert "<FormatName>Bistro Image<" in visitor.client.get("/fmt/9001.xml").text
    assert "Bistro Image" in visitor.go("/records/local:acme").text
    assert "Version 1a1 Amendment" in visitor.go(f"/records/{ID}/history").text
    assert "Bistro" in visitor.follow("Changes since version 1").text
    assert "Bistro" not in visitor.go(f"/records/{ID}?version=1").text


def test_an_amendment_survives_the_next_import(editor, import_report):
    editor.edit(ID, version="7")
    import_report()
    import_report(name="Renamed")
    record = head(editor.node, ID)
    assert (record.label, record.title, record.waiting) == ("2a1", "Renamed 7", [])


@pytest.mark.parametrize(("keep", "title"), [("ours", "Ours 8"), ("theirs", "Renamed 8")])
def test_an_amendment_waits_when_pronom_changes_the_same_field(editor, import_report, keep, title):
    editor.edit(ID, name="Ours", version="7")
    import_report(name="Renamed")
    assert head(editor.node, ID).title == "Renamed 7"
    editor.edit(ID, version="8")
    assert "Our amendment Ours" in editor.go("/desk").follow("Renamed 8").text
    editor.press("Save", keep=keep, reason="Decided")
    assert (head(editor.node, ID).title, head(editor.node, ID).waiting) == (title, [])
    assert "Nothing is waiting" in editor.go("/desk").text


def test_reverting_to_the_publishers_version_undoes_the_amendment(editor, import_report):
    editor.edit(ID, name="Ours")
    editor.go(f"/records/{ID}/history").follow("Revert to version 1").press(
        "Revert", reason="Wrong"
    )
    assert "PRONOM · Reviewed by its publisher" in editor.text
    assert editor.client.search_ids(q="ours") == []
    assert editor.client.search_ids(q="ours", history="all") == ["fmt-9001"]


def test_another_organisations_record_is_amended_and_cannot_be_withdrawn(editor, outsider):
    outsider.edit("local:tone", version="9")
    outsider.go("/records/local:tone/withdraw").press("Withdraw", 403, reason="Mine")
    editor.edit("local:tone", description="Ours.")
    record = head(editor.node, "local:tone")
    assert record.title == "Tone Sound 9"
    assert record.published.get("version") is None
    assert record.published["description"] == "Ours."
    theirs = outsider.create(name="Theirs")
    assert "amendment" in editor.write(f"/records/{theirs}/edit", version="1").text
