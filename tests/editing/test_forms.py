"""The editing forms show all their errors at once, and keep what was typed."""

DEPOSIT = "/records/local:manual/deposit"


def linked_errors(person):
    """The ids of the inputs to which the summary of errors links."""
    links = person.page.xpath("//*[@class='error-summary']//a/@href")
    ids = [link.removeprefix("#") for link in links]
    assert set(ids) <= set(person.page.xpath("//@id"))
    return ids


def value_of(person, input_id):
    return person.page.get_element_by_id(input_id).value


def test_the_record_form_shows_its_own_errors_with_those_of_the_reason(visitor):
    long_name = "x" * 10_001
    values = {"f.name": "", "f.released": "some day", "f.version": "2b", "suggester": long_name}
    visitor.go("/collections/formats/suggest").press("Preview", 400, values)

    assert linked_errors(visitor) == ["f.name", "f.released", "reason", "suggester"]
    assert visitor.page.findtext(".//title").startswith("Error: Suggest a new record")
    assert {name: value_of(visitor, name) for name in values} == values


def test_a_missing_reason_alone_is_an_error_of_the_page(editor):
    editor.go("/collections/formats/new").press("Preview", 400, {"f.name": "Nova"})

    assert linked_errors(editor) == ["reason"]
    assert editor.page.findtext(".//title").startswith("Error: New record")


def test_an_error_in_a_row_is_labelled_with_the_way_to_it(editor):
    editor.go("/collections/formats/new").press("Add: Owners", values={"f.name": "Nova"})
    editor.press("Preview", 400, {"f.owners.0.start": "some day"}, reason="A reason")

    (link,) = editor.page.xpath("//a[@href='#f.owners.0.start']")
    assert link.text_content().startswith("Owners 1 › ")


def test_a_deposit_shows_all_its_errors_at_once(editor):
    values = {"access": "Escrow", "opens_on": "some day", "trigger_event": "x" * 4001}
    editor.go(DEPOSIT).press("Deposit", 400, values)

    assert linked_errors(editor) == ["file", "opens_on", "trigger_event", "reason"]
    assert {name: value_of(editor, name) for name in values} == values


def test_an_empty_file_and_an_endless_escrow_are_shown_with_the_other_errors(editor):
    editor.go(DEPOSIT).press("Deposit", 400, file=("empty.txt", b""), access="Escrow")

    assert linked_errors(editor) == ["file", "reason"]
    assert "The file is empty" in editor.text
    assert "ends the escrow" in editor.text
