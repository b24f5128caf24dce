import io

from tests.support.nodes import head, put

SAMPLE = ("sample", b"LEDG\x01\x00one  page")


def linked_errors(person):
    return [link[1:] for link in person.page.xpath("//*[@class='error-summary']//a/@href")]


def form_fields(person):
    return person.page.xpath("//main//form")[0].fields


def test_saving_shows_the_mistakes_of_every_part_and_keeps_what_was_typed(editor):
    values = {
        "offset-0": "-1",
        "max_offset-0": "many",
        "value-0": "4G",
        "position-1": "Variable",
        "path-1": "mimetype",
        "format": "fmt/0",
        "signature_name": "x" * 5_000,
    }
    editor.go("/workbench").press("Add a sequence").press("Save", 400, values)
    assert linked_errors(editor) == [
        "samples", "offset-0", "max_offset-0", "path-0", "value-0", "format", "signature_name",
        "reason",
    ]  # fmt: skip
    assert {name: form_fields(editor)[name] for name in values} == values


def test_saving_an_empty_form_asks_for_all_that_is_needed(editor):
    editor.go("/workbench").press("Save", 400)
    assert linked_errors(editor) == ["value-0", "name", "reason"]


def test_a_format_that_cannot_take_a_binary_signature_is_named_with_the_other_mistakes(editor):
    signature = {"container": "ZIP", "files": [{"path": "mimetype"}]}
    put(editor.node, "local:box", {"name": "Box", "container_signatures": [signature]})
    editor.go("/workbench?format=local:box").press("Save", 400, {"value-0": "41"})
    assert linked_errors(editor) == ["format", "reason"]
    assert "would never be used" in editor.text


def test_too_few_samples_and_a_bad_sequence_show_together(visitor):
    visitor.go("/workbench").press("Propose", 400, {"value-0": "41" * 6_000}, samples=SAMPLE)
    assert linked_errors(visitor) == ["samples", "value-0"]
    assert "at most 8,000 characters" in visitor.text


def test_trying_needs_no_destination_and_ignores_an_empty_sequence(editor):
    editor.go("/workbench").press("Add a sequence")
    editor.press(
        "Try it", 200, {"offset-0": "?", "offset-1": "0x1", "value-1": "'ED'"}, samples=SAMPLE
    )
    assert "Samples that match: 1 of 1" in editor.text
    assert editor.page.xpath("//*[@class='attempts']//*[@class='where']/text()") == ["Sequence 2"]


def test_the_text_of_the_hex_view_gains_no_white_space(visitor):
    visitor.go("/workbench").press("Try it", 200, {"value-0": "'LE'"}, samples=("a", b"LED  G"))
    (cell,) = visitor.page.xpath("//table[@class='hex']//td[last()]")
    assert cell.text_content() == "LED  G"


def test_a_cleared_priority_stays_cleared(editor):
    general = {"sequences": [{"position": "Absolute from BOF", "value": "'LEDG'"}]}
    put(editor.node, "local:general", {"name": "Any ledger", "internal_signatures": [general]})
    editor.go("/workbench").press("Try it", 200, {"value-0": "'LEDG' 01"})
    assert editor.page.xpath("//*[@name='over'][@checked]/@value") == ["local:general"]
    editor.press("Try it", over=[]).press("Save", name="Ledger", reason="New")
    assert "relationships" not in head(editor.node, editor.record_id).content


def test_files_are_identified_under_any_name_and_none_is_a_mistake(visitor):
    response = visitor.client.post("/identify", data={"other": (io.BytesIO(b"\0"), "a.bin")})
    assert response.page.xpath("//h2/bdi/text()") == ["a.bin"]
    visitor.go("/identify").press("Identify", 400)
    assert linked_errors(visitor) == ["files"]


def test_a_date_that_cannot_be_read_stays_in_its_box(visitor):
    visitor.go("/signatures?at=soon", 400)
    assert linked_errors(visitor) == ["at"]
    assert form_fields(visitor)["at"] == "soon"
