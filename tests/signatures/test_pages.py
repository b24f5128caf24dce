import io
import os
import re
import zipfile

import pytest
from click.testing import CliRunner

from portal.cli.main import main
from portal.registry.signatures.samples import forget_old_samples
from tests.support.nodes import head, put
from tests.support.web import client_of, text_of

FIRST, SECOND = b"LEDG\x01\x00one page of it, THE END", b"LEDG\x01\x00and quite another: THE END"


def test_the_page_links_to_the_record_says_why_others_lost_and_keeps_nothing(node_118, samples):
    path = next((samples / "skeletons" / "containers").glob("fmt-412-*"))
    before = sorted(node_118.settings.home.rglob("*"))
    files = [(path.open("rb"), "<b>.docx"), (io.BytesIO(b"\0"), "a.csv"), (io.BytesIO(b"\0"), "b")]
    page = client_of(node_118).post("/identify", data={"files": files}).page
    assert page.xpath("//h3/a/@href") == ["/records/pronom:fmt-412", "/records/pronom:x-fmt-18"]
    for words in ("<b>.docx", "show it to be fmt/412", "only a guess", "Not identified"):
        assert words in text_of(page)
    assert sorted(node_118.settings.home.rglob("*")) == before


def test_the_api_takes_a_form_or_a_bare_body(node_118):
    client, data = client_of(node_118), b"%PDF-1.4\n%%EOF"
    by_form = client.post("/api/v1/identify?hash=sha1", data={"file": (io.BytesIO(data), "a.pdf")})
    bare = client.post("/api/v1/identify?name=a.pdf&hash=SHA1", data=data)
    assert by_form.json["files"] == bare.json["files"]
    assert bare.json["files"][0]["matches"][0]["id"] == "fmt/18"
    assert client.post("/api/v1/identify").json["detail"] == "Choose from 1 to 200 files."
    assert client.post("/api/v1/identify?hash=crc", data=data).status_code == 400


def with_samples(person, *files):
    person.go("/workbench")
    for number, data in enumerate(files):
        person.press("Try it", samples=(f"sample-{number}", data))
    return person


def test_an_editor_gets_a_proposal_saves_it_and_it_is_live(editor):
    with_samples(editor, FIRST, SECOND).press("Propose")
    assert editor.page.xpath("//textarea/text()") == ["4C4544470100", "2054484520454E44"]
    assert "Samples that match: 2 of 2" in editor.text
    editor.press("Save", 400, name="Ledger", extensions=".led")
    assert "Give a reason" in editor.text
    editor.press("Save", reason="From two samples")
    (match,) = editor.node.matcher.identifier().identify_bytes(FIRST, "a.led").matches
    assert (match.id, match.is_mismatch) == (editor.record_id, False)
    assert list((editor.node.settings.home / "workbench").iterdir()) == []


def test_containers_get_a_container_signature(editor):
    def box(extra):
        with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("mimetype", "application/x-box")
            archive.writestr(extra, "")
        return file.getvalue()

    with_samples(editor, box("a"), box("b")).press("Propose").press(
        "Save", name="Box", reason="New"
    )
    (signature,) = head(editor.node, editor.record_id).content["container_signatures"]
    assert (signature["container"], [one["path"] for one in signature["files"]]) == (
        "ZIP",
        ["mimetype"],
    )


def test_a_near_miss_is_marked_and_a_weak_or_colliding_signature_is_warned_of(editor):
    general = {"sequences": [{"position": "Absolute from BOF", "value": "'LEDG' 01"}]}
    put(editor.node, "local:general", {"name": "Any ledger", "internal_signatures": [general]})
    with_samples(editor, FIRST).press("Try it", values={"value-0": "'LEDX'"})
    assert "Offset 3 has 47 where 58 should be" in editor.text
    assert editor.page.xpath("//mark/text()") == ["4C 45 44", "47", "LED", "G"]
    editor.press("Try it", values={"value-0": "'LE'"})
    assert "is weak" in editor.text
    assert re.search("also matches the files of .*Any ledger.* Save it", editor.text)
    editor.press("Try it", values={"value-0": "'LEDG' 0100"})
    assert "is weak" not in editor.text
    assert re.search("already identified as: ?Any ledger", editor.text)
    editor.press("Save", format="local:tone", reason="It is one")
    answer = editor.node.matcher.identifier().identify_bytes(FIRST)
    assert [one.id for one in answer.matches + answer.lost] == ["local:tone", "local:general"]


@pytest.mark.parametrize(
    ("values", "said"),
    [
        ({"value-0": "4G"}, "cannot be read at character 1"),
        ({"value-0": "41", "offset-0": "-1"}, "Enter a whole number"),
        ({"value-0": "41", "format": "fmt/0"}, "No record is called"),
        ({}, "Write a sequence first"),
    ],
)
def test_a_mistake_is_named_and_the_samples_stay(editor, values, said):
    with_samples(editor, FIRST).press("Save", 400, values=values, reason="Why")
    assert said in editor.text
    assert "sample-0" in editor.text


def test_a_visitor_can_try_but_not_save_and_their_samples_go(visitor):
    with_samples(visitor, FIRST).press("Try it", values={"value-0": "'LEDG'"})
    form = dict(visitor.page.forms[-1].form_values()) | {"do": "save", "name": "A", "reason": "B"}
    assert visitor.client.post("/workbench", data=form).status_code == 401
    (bench,) = (visitor.node.settings.home / "workbench").iterdir()
    forget_old_samples(visitor.node)
    assert bench.exists()
    os.utime(bench, (0, 0))
    forget_old_samples(visitor.node)
    assert not bench.exists()


def test_the_updaters_json_leads_to_files_whose_version_rises_with_each_change(editor):
    def latest():
        listed = editor.client.get("/signatures.json").json
        binary, container = (
            listed[f"latest{kind}_signature"]["version"] for kind in ("", "_container")
        )
        assert (
            editor.client.get(
                f"/container-signatures/container-signature-{container}.xml"
            ).status_code
            == 200
        )
        return int(binary), editor.client.get(f"/signatures/DROID_SignatureFile_V{binary}.xml").text

    first, before = latest()
    editor.create("agents", name="Nobody in particular")
    assert latest() == (first, before)
    editor.create(name="Brand new")
    second, after = latest()
    assert second > first
    assert "Brand new" in after
    assert editor.client.get(f"/signatures/DROID_SignatureFile_V{first}.xml").text == before
    assert editor.client.get("/signatures/DROID_SignatureFile_V118.xml").status_code == 404
    (link, _) = editor.go("/signatures?at=2020-06-01").page.xpath("//a[@download]/@href")
    assert 'DateCreated="2020-01-01' in editor.client.get(link).text
    assert "Brand new" not in editor.client.get(link).text


def test_the_container_file_is_not_sent_again_and_bad_soap_gets_a_fault(client):
    changed = client.get("/pronom/container-signature.xml").headers["Last-Modified"]
    again = client.get("/pronom/container-signature.xml", headers={"If-Modified-Since": changed})
    assert again.status_code == 304
    assert "faultstring" in client.post("/pronom/service.asmx", data="<a").text


def test_signatures_from_before_the_node_held_any_are_refused(client, sample_node, tmp_path):
    assert "held no formats on 1 June 2019" in text_of(
        client.page("/signatures?at=2019-06-01", 409)
    )
    runner = CliRunner(env={"GDFR_HOME": str(sample_node.settings.home)})
    done = runner.invoke(main, ["export", "droid", "--at", "2019-06-01", "-o", str(tmp_path / "a")])
    assert (done.exit_code, "held no formats" in done.output) == (1, True)
    assert list(tmp_path.iterdir()) == []
