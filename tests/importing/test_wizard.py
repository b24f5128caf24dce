import io
import json
import re
import zipfile

from tests.support.nodes import head, history, log_end
from tests.support.reports import report
from tests.support.web import text_of

TRANSCRIPT = {
    "forum": "Formats Committee",
    "reviewers": ["Reviewer 1"],
    "decisions": [{"decision": "Approved unanimously", "date": "2024-03"}],
    "attachments": ["minutes.txt"],
}


def test_the_wizard_shows_what_each_row_would_do_and_then_does_it(editor):
    table = (
        "Name,PUID,Released,Extensions,Colour\nFresh,,2020,frs,\nTone Sound,local/3,2001,ton,\n"
        "Latecomer,,1990,,\nBroken,,01/02/2004,,\n,,2020,,\n"
    )
    end = log_end(editor.node)
    editor.upload("mine.csv", table.encode(), collection="formats")
    rows = [text_of(row, ".") for row in editor.page.get_element_by_id("outcomes")]
    rows = [re.sub("Differences (Fresh|Latecomer).*", "…", row) for row in rows]
    assert rows == [
        "mine.csv, line 5: Released: In “01/02/2004” the day and the month could be swapped. "
        "Write year-month-day. Invalid",
        "mine.csv, line 6: Name: This must be filled in. Invalid",
        "Latecomer · Format ≈ local:late Likely duplicate",
        "Tone Sound · Format · Released Differences Tone Sound Released (Tone Sound) Removed March 1999 "
        "Added 2001 Changed",
        "Fresh · Format …",
        "mine.csv, line 1: these columns were not used: Colour Warning",
    ]
    assert log_end(editor.node) == end
    assert "Working on your files" in editor.press("Confirm").text
    assert "Imported" in editor.wait().text
    assert log_end(editor.node) == end + 2
    assert head(editor.node, "local:tone").content["released"] == "2001"
    assert head(editor.node, "local:tone").content["identifiers"][1]["value"] == "audio/x-tone"


def test_the_template_is_a_table_that_imports(editor):
    header = editor.client.get("/import/template.csv?collection=software").data
    assert (
        "From template · Program Differences"
        in editor.upload("t.csv", header + b"From template\r\n", collection="software").text
    )


def test_a_vetted_package_binds_its_transcript_to_that_version(editor, visitor):
    package = io.BytesIO()
    with zipfile.ZipFile(package, "w") as archive:
        record = {
            "id": "local:vetted",
            "collection": "formats",
            "content": {"name": "Vetted Format"},
            "vetting": TRANSCRIPT,
        }
        archive.writestr("record.json", json.dumps(record))
        archive.writestr("attachments/minutes.txt", "The minutes")
    editor.upload("package.zip", package.getvalue()).press("Confirm").wait()
    (version,) = history(editor.node, "local:vetted")
    assert (version.review, version.admin["vetting"]["forum"]) == ("vetted", "Formats Committee")
    assert "Approved unanimously" in visitor.go("/records/local:vetted").text
    assert (
        visitor.client.get(visitor.page.xpath("//a[.='minutes.txt']/@href")[0]).text
        == "The minutes"
    )
    assert visitor.client.search_ids(q="unanimously") == ["vetted"]
    editor.edit("local:vetted", version="2")
    assert visitor.client.search_ids(q="unanimously") == []
    assert "Approved unanimously" in visitor.go("/records/local:vetted?version=1").text


def test_a_transcript_is_typed_into_the_wizard(editor):
    editor.upload("report.xml", report().encode()).follow("Add the transcript")
    editor.press("Add: Decisions", attachments=("notes.txt", b"Notes")).press("Save", 400)
    editor.press("Save", values={"f.forum": "A list"}).wait().press("Confirm").wait()
    assert "A list" in editor.go("/records/local:pronom-fmt-9001").text
    assert editor.client.get(editor.page.xpath("//a[.='notes.txt']/@href")[0]).text == "Notes"


def test_an_upload_is_its_owners_alone_and_a_failure_says_why(administrator, colleague):
    administrator.upload("new.xml", report(updated="01 Feb 2024").encode(), as_publisher="yes")
    colleague.go(administrator.press("Confirm").wait().path, 404)
    administrator.upload("old.xml", report().encode(), as_publisher="yes")
    assert "is older than what this node holds" in administrator.text
