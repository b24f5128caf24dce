"""Names, packages, links, deposits and signatures that capture."""

import hashlib

import pytest
from click.testing import CliRunner

from portal.cli.main import main
from portal.registry.importing import import_jobs
from tests.support.nodes import head, held, put
from tests.support.people import Person
from tests.support.reports import save
from tests.support.submitting import Program, register_request

ANYWHERE = [{"sequences": [{"position": "Variable", "value": "50"}]}]


@pytest.mark.parametrize("name", ["\u200b", "\u202e\u200d", "\u3164", "\u0301"])
def test_a_name_must_have_a_visible_character(editor, name):
    editor.go("/collections/formats/new").press("Preview", 400, values={"f.name": name}, reason="A")
    assert "a character that can be seen" in editor.text


def test_direction_overrides_reach_no_title_and_no_file_name(editor):
    assert head(editor.node, editor.create(name="a\u202egpj.exe")).content["name"] == "agpj.exe"
    put(editor.node, "local:late", {"name": "From \u202ea peer"})
    assert editor.go("/records/local:late").page.findtext(".//title").startswith("From a peer")
    editor.go("/records/local:manual/deposit").press(
        "Deposit", file=("a\u202efdp.exe", b"1"), reason="A"
    )
    assert head(editor.node, "local:manual").content["copies"][0]["name"] == "afdp.exe"


def test_a_format_is_added_to_a_package_from_its_page(editor):
    editor.go("/records/local:late").follow("Add to a package")
    editor.press("Publish", package="local:accepted", reason="We take it")
    assert "local:late" in head(editor.node, "local:accepted").content["members"]

    editor.go("/records/local:late/add-to-package").press("Publish", 400, reason="A")
    assert head(editor.node, editor.press("Publish", name="Ours").record_id).content["members"] == [
        "local:late"
    ]


def test_a_packages_members_are_lines_of_one_input(editor):
    members = [f"local:m{number}" for number in range(656)]
    put(editor.node, "local:big", {"name": "Big", "members": members}, "packages")
    editor.go("/records/local:big/edit")
    assert len(editor.page.xpath("//main//input | //main//textarea")) < 40

    lines = editor.page.get_element_by_id("f.members").value
    editor.press("Preview", 400, values={"f.members": f"{lines}\nNo such"}, reason="A")
    assert "do not name one record: No such" in editor.text
    editor.press("Preview", values={"f.members": f"{lines}\nTone Sound\n"}).press("Publish")
    assert head(editor.node, "local:big").content["members"] == [*members, "local:tone"]


def test_a_link_offers_only_records_of_the_right_kind(editor):
    editor.go("/records/local:tone/edit").press("Add: Relationships")
    values = {"f.relationships.0.type": "Is supertype of", "f.relationships.0.target": "pixelpaint"}
    editor.press("Preview", 400, values=values, reason="A")
    offered = {value.split()[0] for value in editor.page.xpath("//input[@type='radio']/@value")}
    assert offered
    assert offered <= held(editor.node).keys()


def test_new_record_offers_only_what_people_write(editor):
    offered = set(editor.go("/desk").page.xpath("//select/option/@value"))
    assert "formats" in offered
    assert not offered & {"amendments", "releases"}


@pytest.mark.parametrize(
    ("document", "typed"),
    [
        ({"access": "Escrow"}, {"opens_on": "2040"}),
        ({}, {"opens_on": "2040"}),
        ({"access": "Restricted"}, {}),
    ],
)
def test_a_deposit_is_never_more_open_than_meant(editor, visitor, document, typed):
    put(editor.node, "local:spec", {"name": "Spec", **document}, "documents")
    editor.go("/records/local:spec/deposit").press("Deposit", file=("a", b"1"), reason="A", **typed)
    url = f"/records/local:spec/files/{hashlib.sha256(b'1').hexdigest()}"
    assert visitor.client.get(url).status_code in (401, 403)

    # Release 1.0.0 stored such a copy as public.
    content = head(editor.node, "local:spec").content
    copy = content["copies"][0] | {"access": "Public", "opens_on": "2040"}
    put(editor.node, "local:spec", content | {"copies": [copy]}, "documents")
    assert visitor.client.get(url).status_code in (401, 403)


def test_a_submitter_with_no_organisation_changes_only_its_own_entries(app):
    program = Program(Person(app, "Loose", "submitter"))
    assert "Only the organisation" in program.refusal(
        "<WithdrawRegisteredObject assignedURN='local:tone'/>"
    )
    program.do(f"<WithdrawRegisteredObject assignedURN='{program.do(register_request('Mine'))}'/>")


@pytest.fixture
def greedy(app, node):
    """Content whose signature matches the files of another format."""
    png = [{"sequences": [{"position": "Absolute from BOF", "offset": 0, "value": "89504E47"}]}]
    put(node, "local:png", {"name": "Picture", "internal_signatures": png})
    return {"name": "Greedy", "internal_signatures": ANYWHERE}


def titles(node):
    return [record.title for record in held(node).values()]


def test_a_capture_needs_confirming_in_the_form_and_by_a_reviewer(greedy, editor, visitor):
    for person, step, button in ((editor, "new", "Publish"), (visitor, "suggest", "Send")):
        person.go(f"/collections/formats/{step}").press("Add: Internal signatures").press(
            "Add: Byte sequences"
        )
        values = {
            "f.name": step,
            "f.internal_signatures.0.sequences.0.position": "Variable",
            "f.internal_signatures.0.sequences.0.value": "50",
        }
        assert "Picture" in person.press("Preview", values=values, reason="A").text
        if person is visitor:
            editor.go(visitor.press(button).path)
            button = "Accept"
        editor.press(button, 400)
        assert step not in titles(editor.node)
        editor.press(button, confirm_captures="yes")
        assert step in titles(editor.node)


def test_a_capture_needs_confirming_in_the_api_an_upload_and_the_command(greedy, editor, tmp_path):
    def create(query=""):
        body = {"collection": "formats", "content": greedy, "reason": "A"}
        return editor.client.post(f"/api/v1/records{query}", json=body, headers=editor.token)

    assert "Picture" in create().text
    data = editor.client.get("/records/local:png.json").text.replace("local:png", "local:twin")
    editor.client.post("/api/v1/imports?name=a.json", data=data, headers=editor.token)
    import_jobs.run_queued(editor.node)
    assert "captures the files" in editor.go("/desk").follow("a.json").press("Confirm", 400).text

    runner = CliRunner(env={"GDFR_HOME": str(editor.node.settings.home)})
    command = ["import", str(save(tmp_path, "a.json", data))]
    assert "--confirm-captures" in runner.invoke(main, command).stderr
    assert (head(editor.node, "local:twin"), "Greedy" in titles(editor.node)) == (None, False)
    assert "captures the files of" in runner.invoke(main, [*command, "--confirm-captures"]).stdout
    assert create("?confirm_captures=true").status_code == 201
