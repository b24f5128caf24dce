from portal.store.verification import faults_in_chain
from tests.support.nodes import head


def test_a_redacted_version_leaves_no_trace_and_the_chain_still_checks(
    editor, administrator, visitor
):
    editor.edit("local:tone", description="Confidentialword", reason="Secretreason")
    editor.edit("local:tone", description="Harmless")
    administrator.go("/records/local:tone/history").follow("Redact version 2").press(
        "Redact", reason="Court order"
    )
    assert "Version 2 Updated Redacted" in administrator.text
    visitor.go("/records/local:tone?version=2", 410)
    assert visitor.client.search_ids(q="confidentialword", history="all") == []
    for path in (
        "history",
        "history.json",
        "diff?from=1&to=2",
        "admin-data?version=2",
        "admin-data.json?version=2",
    ):
        response = visitor.client.get(f"/records/local:tone/{path}")
        assert response.status_code == 200
        assert "Confidentialword" not in response.text
        assert "Secretreason" not in response.text
    with editor.node.store.reading() as snapshot:
        assert faults_in_chain(snapshot, "local:tone") == []
    editor.node.close()
    assert b"Confidentialword" not in (editor.node.settings.home / "registry.sqlite").read_bytes()


def test_content_that_is_still_current_is_not_redacted(administrator):
    administrator.go("/records/local:tone/redact?version=1").press("Redact", reason="A name")
    assert "Only the admin data was removed" in administrator.text
    assert head(administrator.node, "local:tone").title == "Tone Sound"
