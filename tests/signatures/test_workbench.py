import io
import os
import re
import zipfile

import pytest

from portal.registry.signatures.samples import forget_old_samples
from tests.support.nodes import head, put

FIRST = b"LEDG\x01\x00one page of it, THE END"
SECOND = b"LEDG\x01\x00and quite another: THE END"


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
        file = io.BytesIO()
        with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("mimetype", "application/x-box")
            archive.writestr(extra, "")
        return file.getvalue()

    with_samples(editor, box("a"), box("b")).press("Propose").press(
        "Save", name="Box", reason="New"
    )
    (signature,) = head(editor.node, editor.record_id).content["container_signatures"]
    assert signature["container"] == "ZIP"
    assert [file["path"] for file in signature["files"]] == ["mimetype"]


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
    assert [match.id for match in answer.matches + answer.lost] == ["local:tone", "local:general"]


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"value-0": "4G"}, "cannot be read at character 1"),
        ({"value-0": "41", "offset-0": "-1"}, "Enter a whole number"),
        ({"value-0": "41", "format": "fmt/0"}, "No record is called"),
        ({}, "Write a sequence first"),
    ],
)
def test_a_mistake_is_named_and_the_samples_stay(editor, values, message):
    with_samples(editor, FIRST).press("Save", 400, values=values, reason="Why")
    assert message in editor.text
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


def put_ledgers(node, count):
    for number in range(count):
        signature = {"sequences": [{"position": "Absolute from BOF", "value": f"'L{number}.' 00"}]}
        content = {"name": f"<Ledger {number}>", "internal_signatures": [signature]}
        put(node, f"local:ledger-{number}", content)


ZERO_ANYWHERE = {"value-0": "00", "position-0": "Variable", "name": "Zero", "reason": "Why"}


def test_a_capture_is_shown_and_is_saved_only_once_it_is_confirmed(editor):
    put_ledgers(editor.node, 12)
    editor.go("/workbench").press("Save", 400, ZERO_ANYWHERE)
    assert "captures the files of 13 other formats" in editor.text  # with the sample
    assert "Zero also matches the files of <Ledger 0>" in editor.text
    assert len(editor.page.xpath("//*[contains(@class, 'effects')]/ul/li")) == 10
    assert len(editor.page.xpath("//*[contains(@class, 'effects')]/details//li")) == 3
    editor.press("Save", 400).press("Save", confirm_captures="yes")
    assert head(editor.node, editor.record_id).title == "Zero"


def test_a_confirmation_does_not_hold_for_other_captures(editor):
    put_ledgers(editor.node, 2)
    editor.go("/workbench").press("Save", 400, ZERO_ANYWHERE | {"value-0": "'L1'"})
    editor.press("Save", 400, {"value-0": "00"}, confirm_captures="yes")
    assert "captures the files of 3 other formats" in editor.text
    assert editor.page.xpath("//*[@name='confirm_captures']/@checked") == []


def test_a_narrower_signature_is_shown_first_and_needs_no_confirmation(editor):
    put_ledgers(editor.node, 1)
    editor.go("/workbench").press(
        "Save", values={"value-0": "'L0.' 00 'v2'"}, name="Second", reason="Why"
    )
    assert "Not saved yet" in editor.text
    assert "Second would win over <Ledger 0>" in editor.text
    assert editor.page.xpath("//*[@name='confirm_captures']") == []
    assert head(editor.node, editor.press("Save").record_id).title == "Second"


def test_a_signature_that_touches_nothing_says_so(visitor):
    visitor.go("/workbench").press("Try it", values={"value-0": "'LEDG'"})
    assert "No other format is affected." in visitor.text
