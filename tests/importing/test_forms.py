"""The importing forms show all their errors at once, and keep what was typed."""


def error_links(person):
    return person.page.xpath("//*[@class='error-summary']//a/@href")


def test_an_upload_shows_all_its_errors_at_once(editor):
    editor.go("/import").press("Check", 400, collection="nothing", allow_older="yes")

    assert error_links(editor) == ["#files", "#collection"]
    assert editor.page.xpath("//input[@name='allow_older']/@checked")


def test_an_upload_needs_no_collection(editor):
    editor.go("/import").press("Check", files=("formats.csv", b"Name\nNova\n"), collection=[])

    assert editor.path.startswith("/import/")


def test_a_link_can_preselect_the_collection(editor):
    editor.go("/import?collection=agents")

    assert editor.page.get_element_by_id("collection").value == "agents"
    assert not error_links(editor)


def test_a_schedule_shows_all_its_errors_at_once(administrator):
    days = {"pronom": "often", "loc": "7", "nara": "367"}
    administrator.go("/admin/sources").press("Save the schedule", 400, days)

    assert error_links(administrator) == ["#pronom", "#nara"]
    assert {name: administrator.page.get_element_by_id(name).value for name in days} == days
