from click.testing import CliRunner

from portal.cli.main import main
from tests.support.nodes import put
from tests.support.web import text_of


def test_the_updaters_json_leads_to_files_whose_version_rises_with_each_change(editor):
    def latest():
        listed = editor.client.get("/signatures.json").json
        binary = listed["latest_signature"]["version"]
        container = listed["latest_container_signature"]["version"]
        container_path = f"/container-signatures/container-signature-{container}.xml"
        assert editor.client.get(container_path).status_code == 200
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
    result = runner.invoke(
        main, ["export", "droid", "--at", "2019-06-01", "-o", str(tmp_path / "a")]
    )
    assert result.exit_code == 1
    assert "held no formats" in result.output
    assert list(tmp_path.iterdir()) == []


def test_a_choice_that_may_be_only_a_gap_is_left_out_and_the_file_is_still_written(editor):
    signature = {"sequences": [{"position": "Absolute from BOF", "value": "({1}|00)"}]}
    put(editor.node, "local:gap", {"name": "Gap", "internal_signatures": [signature]})
    version = editor.client.get("/signatures.json").json["latest_signature"]["version"]
    text = editor.client.get(f"/signatures/DROID_SignatureFile_V{version}.xml").text
    assert "cannot be written for DROID" in text
    assert 'Name="Gap"' in text
