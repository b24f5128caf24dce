from datetime import timedelta

import pytest

from portal.model import dates
from portal.sync.holding_pen import deliver_due
from tests.support.network import deliver_and_read, send_edit
from tests.support.nodes import head, put


def test_a_local_expert_sees_a_change_first_and_the_deadline_lets_it_through(source, monkeypatch):
    expert = source.person("Expert", organisation="Sound Archive")
    editor = source.person()
    expert.create("expertise", name="Every format", genres="Audio", days="3")
    send_edit(editor, name="First")
    assert "Nothing is waiting" in source.person("Colleague").go("/desk").text
    expert.go("/desk").follow("First").press("Accept")
    assert head(source.node, "local:tone").title == "First"
    assert head(source.node, "local:tone").review == "vetted"
    send_edit(editor, name="Second")
    assert "Waiting" in deliver_and_read(source, editor)
    later = dates.after(timedelta(days=4))
    monkeypatch.setattr(dates, "now", lambda: later)
    deliver_due(source.node)
    monkeypatch.undo()
    assert head(source.node, "local:tone").title == "Second"
    expert.go("/records/local:tone").follow("Endorse").press("Endorse")
    assert "Sound Archive: Second Endorsement" in expert.text
    editor.go("/records/local:tone/endorse", 404)


def test_an_uploaded_row_goes_to_its_expert_and_the_others_go_in(source):
    expert = source.person("Expert", organisation="Sound Archive")
    editor = source.person()
    expert.create("expertise", name="Sounds", genres="Audio")
    table = b"id,Name\nlocal:tone,Chime\nlocal:late,Later"
    editor.upload("rows.csv", table, collection="formats")
    assert "line 2: Chime: Change referred to an expert" in editor.text
    assert "Nothing is waiting" in expert.go("/desk").text
    editor.press("Confirm the import").wait()
    assert [head(source.node, f"local:{key}").title for key in ("tone", "late")] == [
        "Tone Sound",
        "Later",
    ]
    expert.go("/desk").follow("Chime").press("Accept")
    assert head(source.node, "local:tone").title == "Chime"


@pytest.mark.parametrize(("button", "title"), [("Agree", "Renamed"), ("Decline", "Wave")])
def test_an_expert_on_another_node_is_asked_first(source, remote, button, title):
    for site in (source, remote):
        put(site.node, "pronom:fmt-1", {"name": "Wave", "genres": ["Audio"]}, review="publisher")
    put(source.node, "local:audio", {"name": "Audio", "genres": ["Audio"]}, "expertise")
    source.add(remote)
    remote.sync()
    editor = send_edit(remote.person(), "pronom:fmt-1", name="Renamed")
    assert "Waiting for local" in deliver_and_read(remote, editor)
    source.person().go("/desk").follow("Renamed").press(button, answer="Our view")
    assert "Our view" in deliver_and_read(remote, editor)
    assert [head(site.node, "pronom:fmt-1").title for site in (remote, source)] == [title, "Wave"]
