"""The forms of the desk and of a proposal's page."""


def test_remarks_that_are_too_long_are_linked_in_the_summary_and_kept(visitor, editor):
    visitor.write("/collections/formats/suggest", name="Nova").press("Send to an editor")
    remarks = "x" * 10_001
    editor.go(visitor.path).press("Accept", 400, answer=remarks)

    assert editor.page.xpath("//*[@class='error-summary']//a/@href") == ["#answer"]
    assert editor.page.get_element_by_id("answer").value == remarks


def test_the_desk_starts_a_format_when_no_collection_is_sent(editor):
    editor.go("/desk").press("New record", collection=[])

    assert editor.path == "/collections/formats/new"
