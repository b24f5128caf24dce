import os
import subprocess

import pytest

from portal.registry.importing import import_jobs
from tests.support.nodes import head, put
from tests.support.web import installed, serving

RECORDS = "/api/v1/records"


def test_a_program_creates_updates_and_withdraws(editor, visitor):
    def send(method, path, status, tag=None, **body):
        headers = editor.token | ({"If-Match": tag} if tag else {})
        response = visitor.client.open(path, method=method, json=body, headers=headers)
        assert response.status_code == status, response.json
        return response

    created = send(
        "POST", RECORDS, 201, collection="formats", content={"name": "Nova"}, reason="New"
    )
    path = created.location
    first = created.headers["ETag"]
    assert visitor.client.get(path, headers={"If-None-Match": first}).status_code == 304
    edit = created.json | {
        "reason": "Better",
        "content": created.json["content"] | {"version": "2"},
    }
    send("PUT", path, 428, **edit)
    second = send("PUT", path, 200, first, **edit).headers["ETag"]
    stale = send("PUT", path, 412, first, **edit)
    assert stale.mimetype == "application/problem+json"
    assert stale.json["title"] == "This cannot be done"
    wrong = send("PUT", path, 422, second, reason="x", content={"name": "N", "released": "soon"})
    assert list(wrong.json["errors"]) == ["released"]
    changes = visitor.client.get(f"{path}/diff").json["changes"]
    assert [change["field"] for change in changes] == ["version"]
    send("DELETE", path, 204, second)
    gone = visitor.client.get(path)
    assert (gone.status_code, gone.json["title"]) == (410, "Page not found")
    versions = visitor.client.get(f"{path}/history").json["versions"]
    assert [version["reason"] for version in versions] == ["New", "Better", "Withdrawn"]


def test_only_a_token_writes_and_only_what_is_public_is_open_to_other_sites(editor, visitor):
    body = {"collection": "formats", "content": {"name": "Nova"}, "reason": "New"}
    for person in (editor, visitor):
        assert person.client.post(RECORDS, json=body).status_code == 401
    assert visitor.client.get(RECORDS).headers["Access-Control-Allow-Origin"] == "*"
    assert visitor.client.options(RECORDS).headers["Access-Control-Allow-Methods"] == "GET"
    assert "Access-Control-Allow-Origin" not in editor.client.get(RECORDS).headers


def test_a_change_that_policy_holds_is_accepted_and_not_yet_made(editor, administrator):
    administrator.go("/admin/policy").press("Save", holds_changes="yes")
    body = {"collection": "media", "content": {"name": "Disc"}, "reason": "New"}
    response = editor.client.post(RECORDS, json=body, headers=editor.token)
    assert response.status_code == 202
    assert head(editor.node, response.json["id"]) is None


def test_changes_come_once_each_by_cursor(visitor):
    def drain(cursor):
        ids = []
        has_more = True
        while has_more:
            page = visitor.client.get(
                "/api/v1/changes", query_string={"cursor": cursor, "limit": 7}
            ).json
            ids += [change["id"] for change in page["changes"]]
            cursor = page["cursor"]
            has_more = page["more"]
        return ids, cursor

    ids, cursor = drain("")
    assert len(ids) == len(set(ids)) > 30
    assert drain(cursor) == ([], cursor)
    put(visitor.node, "local:tone", None)
    assert drain(cursor)[0] == ["local:tone"]
    assert visitor.client.get("/api/v1/changes?cursor=abc.1.").status_code == 410


@pytest.mark.parametrize(("dry_run", "status"), [("true", "checked"), ("false", "imported")])
def test_a_program_imports(editor, dry_run, status):
    path = f"/api/v1/imports?name=m.csv&collection=media&dry_run={dry_run}"
    started = editor.client.post(path, data=b"Name\nDisc", headers=editor.token)
    assert (started.status_code, started.json["status"]) == (202, "working")
    import_jobs.run_queued(editor.node)
    state = editor.client.get(started.location, headers=editor.token).json
    assert (state["status"], state["records"][0]["title"]) == (status, "Disc")
    assert bool(head(editor.node, state["records"][0]["id"])) == (status == "imported")


def test_each_organisation_gets_its_own_answers_from_the_same_facts(visitor):
    node = visitor.node
    get = visitor.client.get
    put(
        node,
        "local:other",
        {"name": "Other", "purposes": [{"role": "Migrate", "format": "local:pixel"}]},
        "tools",
    )
    theirs = {"tool_priorities": [{"tool": "local:other", "priority": 1, "role": "Migrate"}]}
    put(node, "local:theirs", {"name": "Theirs", **theirs}, "policies", admin={"owner": "Museum"})
    for organisation, best, within in (
        ("", "local:convert", True),
        ("Museum", "local:other", False),
    ):
        answer = get(
            f"/api/v1/tools?format=local/1&purpose=migrate&organisation={organisation}"
        ).json
        tools = answer["tools"]
        assert (tools[0]["id"], len(tools)) == (best, 2)
        values = {"before": {"local:width": 100}, "after": {"local:width": "101"}}
        body = values | {"pathway": "local:upgrade", "organisation": organisation}
        assert visitor.client.post("/api/v1/tolerances", json=body).json["within"] is within
    (route,) = get("/api/v1/pathways?from=local/1&role=Preservation").json["routes"]
    assert route["steps"][0]["target_puid"] == "local/2"
    assert get("/api/v1/pathways?from=local/1&organisation=Musem").status_code == 404
    unmeasured = {"before": {}, "after": {}, "pathway": "local:upgrade"}
    assert visitor.client.post("/api/v1/tolerances", json=unmeasured).json["within"] is False


def test_the_reference_page_lists_every_operation_of_the_document(client):
    listed = {code.text_content() for code in client.page("/api/v1/").xpath("//main//p/code")}
    paths = client.get("/openapi.json").json["paths"]
    assert listed == {f"{method.upper()} {path}" for path in paths for method in paths[path]}


@pytest.mark.slow
def test_schemathesis_finds_no_fault_and_no_departure(editor, tmp_path):
    checks = "not_a_server_error,status_code_conformance,content_type_conformance"
    checks += ",response_schema_conformance"
    settings = '[parameters]\nrecord_id = "local:pixel"\n"header.If-Match" = "*"\n'
    for config in ("", settings):
        (tmp_path / "schemathesis.toml").write_text(config)
        with serving(editor.node) as url:
            command = [installed("schemathesis"), "run", f"{url}/openapi.json", "--checks", checks]
            command += ["--seed", "1", "--max-examples", "8", "--phases", "examples,fuzzing"]
            command += [
                "--suppress-health-check",
                "all",
                "--generation-database",
                "none",
                "--no-shrink",
            ]
            command += ["-H", f"Authorization: {editor.token['Authorization']}"]
            command += ["--include-path-regex", "record_id" if config else "."]
            result = subprocess.run(
                command,
                capture_output=True,
                text=True,
                cwd=tmp_path,
                env=os.environ | {"NO_COLOR": "1"},
            )
        assert result.returncode == 0, result.stdout[-6000:]
