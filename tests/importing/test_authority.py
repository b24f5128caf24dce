"""Who may write in a publisher's chain."""

import io
import zipfile

import pytest

from portal.registry.importing import ImportOptions, import_jobs, import_paths
from portal.registry.importing.authority import NeedsAdministrator
from portal.registry.importing.releases import OlderRelease
from portal.registry.policy import LocalPolicy, set_policy
from tests.support.nodes import head, held, history, put
from tests.support.people import Person
from tests.support.reports import developer, related, report, save

CAFE = "pronom:fmt-9001"
NARA = (
    "Format Name,NARA Format ID,PRONOM URL,NARA Risk Level,NARA Preservation Action,"
    "NARA Proposed Preservation Plan\nA,NF09001,,High Risk,Retain,Retain"
)


@pytest.fixture
def publish(app, node, tmp_path):
    """Import a report as the command line does."""
    return lambda **options: import_paths(node, [save(tmp_path, "r.xml", report(**options))])[0]


def release(count=100):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        for number in range(9001, 9001 + count):
            archive.writestr(f"{number}.xml", report(number, f"Format {number}"))
    return data.getvalue()


def test_an_export_that_comes_back_stays_an_amendment(publish, editor):
    publish()
    editor.edit(CAFE, description="Ours")
    export = editor.client.get(f"/records/{CAFE}/report.xml").data
    editor.upload("back.xml", export.replace(b"Ours", b"Ours, again")).press("Confirm").wait()

    assert len(history(editor.node, CAFE)) == 1
    record = head(editor.node, CAFE)
    assert (record.content["description"], record.reviewed.review) == ("Ours, again", "unvetted")
    assert [change["field"] for change in record.amendment.content["changes"]] == ["description"]


def test_an_editors_new_reports_become_local_formats_that_link_to_each_other(editor):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        archive.writestr("a.xml", report(extra_xml=related(9002) + developer(7)))
        archive.writestr("b.xml", report(9002, "Other"))
    assert "with a PUID of ours" in editor.upload("two.zip", data.getvalue()).text
    editor.press("Confirm").wait()

    cafe = head(editor.node, "local:pronom-fmt-9001")
    assert cafe.puid.startswith("local/")
    assert cafe.content["relationships"][0]["target"] == "local:pronom-fmt-9002"
    assert head(editor.node, cafe.content["developers"][0]).title == "Maker 7"
    assert not [record_id for record_id in held(editor.node) if record_id.startswith("pronom")]
    assert not editor.upload("two.zip", data.getvalue()).page.xpath("//*[@class='outcome']")


def test_a_spreadsheet_cannot_mint_a_puid(editor):
    editor.upload("a.csv", b"Name,PUID\nMine,fmt/9999", collection="formats").press(
        "Confirm"
    ).wait()
    assert head(editor.node, "pronom:fmt-9999") is None
    assert head(editor.node, "local:pronom-fmt-9999").puid.startswith("local/")


@pytest.mark.parametrize(
    ("name", "data", "record_id"),
    [("v200.zip", release(), CAFE), ("plan_20260101.csv", NARA.encode(), "nara:NF09001")],
    ids=["PRONOM", "NARA"],
)
def test_an_editors_release_waits_for_an_administrator(
    editor, administrator, name, data, record_id
):
    assert "An administrator must confirm" in editor.upload(name, data).text
    assert (
        editor.client.post(
            editor.path, data={"csrf_token": editor.page.forms[-2].fields["csrf_token"]}
        ).status_code
        == 403
    )
    assert head(editor.node, record_id) is None

    administrator.go("/desk").follow(name).press("this is the publisher’s release").wait()
    (version,) = history(editor.node, record_id)
    assert (version.is_publishers_word, version.admin["confirmed_by"]) == (True, "Administrator")


def test_programs_get_the_same_rules(editor, administrator, tmp_path):
    def send(person, query="", status=202):
        url = f"/api/v1/imports?name=v200.zip{query}"
        response = person.client.post(url, data=release(), headers=person.token)
        assert response.status_code == status
        import_jobs.run_queued(person.node)
        return response.location and person.client.get(response.location, headers=person.token).json

    send(editor, "&as_publisher=true", 403)
    assert "administrator" in send(editor)["waits_for"]
    assert send(administrator)["status"] == "checked"
    (tmp_path / "v200.zip").write_bytes(release())
    with pytest.raises(NeedsAdministrator):
        import_paths(
            editor.node, [tmp_path / "v200.zip"], ImportOptions(actor=editor.account.actor)
        )
    assert head(editor.node, CAFE) is None
    assert send(administrator, "&as_publisher=true")["status"] == "imported"


def test_under_holding_an_administrators_word_needs_a_second_person(app, editor):
    chief = Person(app, "Chief", "editor", "administrator")
    set_policy(chief.node, chief.account.actor, LocalPolicy(holds_changes=True))
    chief.upload("v200.zip", release()).press("this is the publisher’s release").wait()
    assert "second editor must confirm" in chief.text
    editor.go(chief.path).press("Confirm").wait()
    assert history(chief.node, CAFE)[0].admin["confirmed_by"] == "Chief, Editor-A"


def test_a_date_in_the_future_is_refused(publish, editor):
    assert "2099-01-01 is in the future" in str(publish(updated="01 Jan 2099").problems[0])
    assert "is in the future" in editor.upload("plan_20990101.csv", NARA.encode()).text
    assert head(editor.node, CAFE) is None


@pytest.mark.parametrize("date", ["2099-01-01", "2025-01-01"])
def test_what_an_editor_once_put_in_the_chain_is_shown_and_blocks_nothing(publish, visitor, date):
    publish()
    forged = head(visitor.node, CAFE).content | {"last_updated": date, "name": "Forged"}
    put(visitor.node, CAFE, forged, review="publisher")
    assert "Editor · Uploaded here, and not confirmed" in visitor.go(f"/records/{CAFE}").text

    with pytest.raises(OlderRelease):
        publish(updated="01 Feb 2019")
    publish(updated="01 Feb 2021")
    assert "PRONOM · Reviewed by its publisher" in visitor.go(f"/records/{CAFE}").text


def test_a_preview_names_the_amendments_that_it_will_overtake(publish, editor, administrator):
    publish()
    editor.edit(CAFE, name="Ours", version="2")
    administrator.upload("r.xml", report(name="Theirs").encode(), as_publisher="yes")
    assert "Our amendment: Name" in administrator.text
    assert "Our amendment: Version" not in administrator.text
    assert publish(name="Theirs").outcomes[0].overtakes == ("name",)
