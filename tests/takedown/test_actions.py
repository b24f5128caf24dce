"""An administrator withdraws and closes what others own."""

import hashlib

import pytest

from portal.registry.importing import import_paths
from portal.registry.permissions import OPERATOR
from portal.registry.policy import LocalPolicy, set_policy
from portal.sync import audits
from tests.support.nodes import head, history, put
from tests.support.reports import report, save
from tests.support.submitting import register_request

LISTS = (
    "/search.json?q=tone&history=all", "/search.csv", "/api/v1/changes", "/sitemap.xml", "/",
    "/oai?verb=ListRecords&metadataPrefix=gdfr", "/sparql?query=SELECT+*{?s+?p+?o}",
    "/records/local:tone/history", "/records/local:tone.json?version=1", "/records/local:tone/entry",
    "/records/local:tone/admin-data", "/records/local:tone/diff", "/resolve/local/3", "/impacts",
)  # fmt: skip


def take_down(administrator, record_id, action="withdraw"):
    administrator.go(f"/records/{record_id}").follow("Take down")
    return administrator.press("Take it down", action=action, reason="Libel")


def pages_showing(client, text, paths=LISTS):
    responses = {path: client.get(path, follow_redirects=True) for path in paths}
    assert max(response.status_code for response in responses.values()) < 500
    return [path for path, response in responses.items() if text in response.text]


def test_a_submitters_record_is_withdrawn_and_only_an_administrator_restores_it(
    owner, outsider, administrator
):
    record_id = outsider.create(name="Libel")
    administrator.go(f"/records/{record_id}/withdraw").press("Withdraw", reason="A complaint")
    assert history(owner.node, record_id)[-1].admin["name"] == "Administrator"
    assert "withdrawn: A complaint" in administrator.go("/admin/log").text
    outsider.go(f"/records/{record_id}/revert?version=1").press("Revert", 403, reason="Mine")

    administrator.go("/admin/takedowns").follow("Undo it").press("Undo it", reason="Settled")
    outsider.edit(record_id, version="2")
    assert not head(owner.node, record_id).is_amended

    object_id = owner.do(register_request("Libel", "<a/>")).removeprefix("urn:gdfr:")
    take_down(administrator, object_id)
    assert outsider.client.get(f"/records/{object_id}/object").status_code == 410


def test_another_origins_record_is_taken_down_here_alone_and_for_good(site_named, source, mirror):
    mirror.sync()
    administrator = take_down(mirror.person("Chief", "administrator"), "local:tone")
    assert pages_showing(mirror.client, "Tone Sound") == []
    assert "has taken this record down" in mirror.client.get("/records/local:tone").text

    put(source.node, "local:tone", {"name": "Tone Sound", "version": "2"})
    mirror.sync()
    assert audits.audit(mirror.node, repair=True).findings == []
    assert pages_showing(mirror.client, "Tone Sound") == []
    downstream = site_named("down", mode="mirror").add(mirror, namespaces=["local"])
    downstream.sync()
    assert (head(downstream.node, "local:tone"), downstream.quarantined) == (None, [])

    administrator.follow("Undo it").press("Undo it", reason="Settled")
    downstream.sync()
    assert head(downstream.node, "local:tone").title == "Tone Sound 2"
    assert mirror.client.search_ids(q="tone") == ["tone"]


def test_a_publishers_record_stays_down_through_an_import(editor, administrator, tmp_path):
    import_paths(editor.node, [save(tmp_path, "r.xml", report())])
    editor.edit("pronom:fmt-9001", name="Café Picture")
    take_down(administrator, "pronom:fmt-9001")
    import_paths(editor.node, [save(tmp_path, "r.xml", report(updated="01 Feb 2021"))])

    paths = (
        "/search?q=caf&collection=amendments",
        "/fmt/9001",
        "/records/local:amends-pronom_fmt-9001",
    )
    assert pages_showing(editor.client, "Café", paths) == []
    assert len(history(editor.node, "pronom:fmt-9001")) == 1
    assert "pronom:fmt-9001" not in editor.node.matcher.catch_up().formats


def test_a_closed_record_needs_sign_in_and_reaches_no_peer(source, mirror):
    assert len(pages_showing(source.client, "Tone Sound")) > 8
    administrator = take_down(source.person("Chief", "administrator"), "local:tone", "close")
    administrator.go("/admin/policy").press("Save")  # the policy's form leaves it closed

    assert pages_showing(source.client, "Tone Sound") == []
    assert source.client.get("/records/local:tone.json").status_code == 401
    assert "Tone Sound" in administrator.go("/records/local:tone").text
    mirror.sync()
    assert head(mirror.node, "local:tone") is None


@pytest.mark.parametrize("action", ["close", "erase"])
def test_another_organisations_file_is_closed_or_erased(outsider, administrator, visitor, action):
    sha256 = hashlib.sha256(b"Libel").hexdigest()
    url = f"/records/local:manual/files/{sha256}"
    outsider.go("/records/local:manual/deposit").press(
        "Deposit", file=("a.txt", b"Libel"), reason="A"
    )
    assert visitor.client.get(url).text == "Libel"

    take_down(administrator, "local:manual", f"{action} {sha256}")
    assert outsider.client.get(url).status_code in (403, 404)
    assert (administrator.client.get(url).text == "Libel") == (action == "close")
    if action == "erase":
        outsider.go("/records/local:manual/deposit").press(
            "Deposit", 403, file=("b", b"Libel"), reason="A"
        )
        assert outsider.node.files.paths() == []


def test_a_closed_collections_definition_is_closed_too(visitor):
    paths = (
        "/terms",
        "/collections",
        "/records/local:emulators",
        "/search?collection=collections",
        "/api/v1/collections",
        "/oai?verb=ListSets",
        *LISTS,
    )
    assert pages_showing(visitor.client, "Emulators", paths)
    set_policy(visitor.node, OPERATOR, LocalPolicy(frozenset({"local.emulators"})))
    assert pages_showing(visitor.client, "Emulators", paths) == []
    visitor.go("/collections/local.emulators", 401)
