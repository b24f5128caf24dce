import json
import socket
import threading
import zipfile
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from itertools import pairwise

import pytest
from click.testing import CliRunner

from portal.auth import passwords
from portal.cli.main import main
from portal.registry import runs
from portal.registry.importing import import_paths
from portal.registry.permissions import Refused
from portal.settings import Settings
from portal.sync import release_downloads, source_updates
from tests.support.nodes import head, held, history, log_end, new_node, put
from tests.support.people import Person
from tests.support.planning import nara_plan
from tests.support.reports import format_json
from tests.support.web import client_of, text_of

PLAN = "top/NARA_PreservationActionPlan_FileFormats_{}.csv"
GOOD = ("NF00001", "fmt/1", "High", "Retain")
LEAVING = ("NF00002", "fmt/2", "High", "Transform to CSV")
FETCH = "Fetch the current releases"


def pack(path, files):
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in files.items():
            archive.writestr(name, text)


@pytest.fixture
def publishers(tmp_path):
    """A node whose three addresses are a server of ours, that server's folder and its requests.

    If a file has a companion that ends in `.link`, that is sent as its Link header.
    """
    folder = tmp_path / "served"
    requested_paths = []
    folder.mkdir()

    class Handler(SimpleHTTPRequestHandler):
        def log_message(self, *_):
            requested_paths.append(self.path)

        def end_headers(self):
            link = folder / f"{self.path[1:]}.link"
            if link.exists():
                self.send_header("Link", link.read_text())
            super().end_headers()

    pack(folder / "nara.zip", {PLAN.format(20260320): nara_plan(GOOD), PLAN.format(20200101): "x"})
    pack(folder / "loc.zip", {"a.xml": '<FDD id="fdd000001" titleName="One"/>'})
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=folder)) as server:
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}"
        urls = {
            "pronom_url": f"{url}/tags",
            "loc_url": f"{url}/loc.zip",
            "nara_url": f"{url}/nara.zip",
        }
        with new_node(tmp_path / "node", **urls) as node:
            yield node, folder, requested_paths
        server.shutdown()


def update(node, *arguments):
    env = {
        f"GDFR_{name.upper()}_URL": source_updates.release_url(node, name)
        for name in source_updates.SOURCES
    }
    runner = CliRunner(env=env | {"GDFR_HOME": str(node.settings.home)})
    return runner.invoke(main, ["update", *arguments])


def sign_in(node):
    return Person(client_of(node).application, "Keeper", "administrator")


def publish_pronom(folder, changelogs=None):
    """Serve release 124 as GitHub's API packs it, with its commit for a top folder."""
    files = {"signatures/fmt/9001.json": format_json()}
    files["changelogs/changelog-v123-2026-06-09.csv"] = "New Records,fmt/9001,Added"
    files |= {f"changelogs/{name}": text for name, text in (changelogs or {}).items()}
    pack(folder / "V124", {f"nationalarchives-pronom-1a2b3c4/{n}": t for n, t in files.items()})
    (folder / "tags").write_text(json.dumps(release("V124", name="The summer release")))


def release(tag, **fields):
    return {"tag_name": tag, "zipball_url": tag, **fields}


def serve_pages(folder, *pages):
    names = ["tags", *(f"page{number}" for number in range(2, len(pages) + 1))]
    for name, entries in zip(names, pages, strict=True):
        (folder / name).write_text(json.dumps(entries))
    for name, next_name in pairwise(names):
        (folder / f"{name}.link").write_text(f'</tags>; rel="first", </{next_name}>; rel="next"')


def update_by_command(node, publisher):
    result = update(node, publisher)
    assert result.exit_code == 0, result.output
    return result.output


def update_on_schedule(node, publisher):
    keeper = sign_in(node).go("/admin/sources").press("Save the schedule", values={publisher: "7"})
    source_updates.update_due(node)
    return keeper.go("/admin/sources").text


def update_by_job(node, publisher):
    keeper = sign_in(node).go("/admin/sources")
    keeper.press(f"See what would change {source_updates.SOURCES[publisher]}")
    source_updates.update_due(node)
    return keeper.wait().press("Confirm").wait().text


def test_the_default_address_is_the_one_that_pronom_itself_asks(tmp_path):
    assert Settings(home=tmp_path).pronom_url.endswith("/nationalarchives/pronom/releases/latest")


@pytest.mark.parametrize("run_update", [update_by_command, update_on_schedule, update_by_job])
@pytest.mark.parametrize(
    "changelogs",
    [{}, {"changelog-V124.csv": ""}, {"changelog-v125.csv": "Update,fmt/9001,To come"}],
    ids=["missing", "empty", "next begun"],
)
def test_a_release_is_filed_under_its_tag(publishers, run_update, changelogs):
    node, folder, _ = publishers
    publish_pronom(folder, changelogs)
    run_update(node, "pronom")
    assert head(node, "pronom:release").content["release"] == 124


def test_a_release_whose_tag_has_no_number_goes_by_its_changelogs(publishers):
    node, folder, _ = publishers
    publish_pronom(folder)
    (folder / "tags").write_text(json.dumps({"tag_name": "summer", "zipball_url": "V124"}))
    update_by_command(node, "pronom")
    assert head(node, "pronom:release").content["release"] == 123


@pytest.mark.parametrize("key", ["name", "tag_name"])
def test_a_list_is_read_through_all_its_pages(publishers, key):
    node, folder, requested_paths = publishers
    publish_pronom(folder)
    pages = (["V99", "V98"], ["V124", "V100"], ["V31", "nightly"])
    serve_pages(folder, *([{key: tag, "zipball_url": tag} for tag in tags] for tags in pages))
    update_by_command(node, "pronom")
    assert requested_paths == ["/tags", "/page2", "/page3", "/V124"]
    assert head(node, "pronom:release").content["release"] == 124


def test_drafts_and_prereleases_are_passed_over(publishers):
    node, folder, _ = publishers
    publish_pronom(folder)
    unpublished = [release("V126", draft=True, zipball_url=None), release("V125", prerelease=True)]
    serve_pages(folder, unpublished, [release("V124", name="V200", draft=False)])
    update_by_command(node, "pronom")
    assert head(node, "pronom:release").content["release"] == 124


@pytest.mark.parametrize(
    ("next_page", "message"), [("tags", "has more than 50 pages"), ("gone", "error 404")]
)
def test_no_release_is_taken_from_part_of_a_list(publishers, next_page, message):
    node, folder, requested_paths = publishers
    publish_pronom(folder)
    serve_pages(folder, [release("V124")])
    (folder / "tags.link").write_text(f'<{next_page}>; rel="next"')
    assert message in update(node, "pronom").output
    assert "/V124" not in requested_paths


@pytest.mark.parametrize(
    "answer", [[], {}, 7, None, ["V1"], [None], {"message": "Moved"}, release(5), [release("main")]]
)
def test_json_that_names_no_release_is_refused(publishers, answer):
    node, folder, _ = publishers
    (folder / "tags").write_text(json.dumps(answer))
    assert "did not answer with a release" in update(node, "pronom").output


@pytest.mark.parametrize(
    "tables",
    [
        ["NARA_File_Format_Risk_ Matrix_20200629.csv"],
        ["NARA_File_Format_Risk_Matrix_20211223.csv"],
        [f"NARA_File_Format_Risk_Matrix_20241212_{kind}.csv" for kind in ("Labeled", "Numbered")],
        ["NARA_PreservationActionPlan_FileFormats_20200629.csv"],
    ],
)
def test_naras_tables_are_told_from_its_other_files(publishers, tmp_path, tables):
    node, folder, _ = publishers
    others = [
        "NARA_File_Format_Risk_Matrix_Weights_20241218.csv",
        "NARA_Deprecated_IDs_20251220.csv",
        "NARA_ChangedRiskLevels_FileFormats_20250926.csv",
        "NARA_File_Format_Prioritization Matrix_20250827.csv",
        "NARA_FileExtensions.csv",
        "NARA_File_Format_Risk_Matrix_20250101.xlsx",
        "NARA_File_Format_Risk_ Matrix_20190827.csv",
    ]
    pack(folder / "nara.zip", {f"top/Some folder/{name}": "x" for name in tables + others})
    url = source_updates.release_url(node, "nara")
    paths = release_downloads.download_release(url, "nara", tmp_path)
    assert [path.name for path in paths] == tables


@pytest.mark.parametrize(
    ("run_update", "report"),
    [
        (update_by_command, "assessments: 0 new, 1 changed, 1 withdrawn"),
        (update_on_schedule, "Withdrawn: 2."),
        (update_by_job, "Format NF00002 · Assessment Withdrawn"),
    ],
)
def test_an_assessment_that_has_left_nara_is_withdrawn(publishers, tmp_path, run_update, report):
    node, _, _ = publishers
    put(node, "pronom:fmt-2", {"name": "Two"})
    earlier_plan = tmp_path / "plan_20250101.csv"
    earlier_plan.write_text(nara_plan(GOOD, LEAVING))
    import_paths(node, [earlier_plan])
    assert client_of(node).search_ids(level="high") == ["fmt-2"]

    assert report in run_update(node, "nara")
    assert set(held(node, "assessments")) == {"nara:NF00001"}
    assert not held(node, "pathways")
    assert len(history(node, "nara:NF00002")) == 2
    assert client_of(node).search_ids(level="high") == []
    assert "High" in text_of(client_of(node).page("/records/nara:NF00002?version=1"))


def test_the_command_takes_the_newest_release_of_each(publishers, pronom):
    node, folder, _ = publishers
    (folder / "newest").symlink_to(pronom / "pronom-json-v123.zip")
    tags = [("V99", "old"), ("V123", "newest"), ("draft", "none")]
    (folder / "tags").write_text(
        json.dumps([{"name": name, "zipball_url": url} for name, url in tags])
    )
    assert "1 new" in update(node, "nara", "--dry-run").output
    assert log_end(node) == 0
    assert update(node).exit_code == 0
    assert (len(held(node)), len(held(node, "assessments"))) == (2557, 2)
    assert head(node, "pronom:release").content["release"] == 123


@pytest.mark.parametrize("fault", ["missing", "page", "cut", "bad row", "foreign"])
def test_a_failure_leaves_the_node_as_it_was(publishers, fault):
    node, folder, _ = publishers
    path = folder / "nara.zip"
    publisher = "nara"
    if fault == "missing":
        path.unlink()
    elif fault == "bad row":
        pack(path, {PLAN.format(20260320): nara_plan(GOOD, ("oops", "", "Low", ""))})
    elif fault == "foreign":
        publisher = "loc"
        record = {"collection": "formats", "content": {"name": "Slipped in"}}
        pack(folder / "loc.zip", {"a.json": json.dumps(record)})
    elif fault == "page":
        path.write_bytes(b"<html>Sign in</html>")
    else:
        path.write_bytes(path.read_bytes()[:-30])
    result = update(node, publisher)
    assert (result.exit_code, log_end(node)) == (1, 0)
    assert f"Error: {publisher}: " in result.output
    assert not list(node.settings.home.glob("download-*"))


def test_an_administrator_sees_what_would_change_or_sets_a_schedule(publishers):
    node, _, requested_paths = publishers
    administrator = Person(client_of(node).application, "Keeper", "administrator").go(
        "/admin/sources"
    )
    source_updates.update_due(node)
    assert requested_paths == []
    administrator.press("See what would change US National")
    source_updates.update_due(node)
    assert "Format NF00001" in administrator.wait().text
    assert log_end(node) == 0
    assert "Imported" in administrator.press("Confirm").wait().text

    administrator.go("/admin/sources").press("Save the schedule", loc="7", pronom="1")
    for _ in range(2):
        source_updates.update_due(node)
    assert requested_paths.count("/loc.zip") == 1
    outcomes = {run.peer: run.succeeded for run in runs.recent_runs(node)}
    assert outcomes == {"nara": True, "loc": True, "pronom": False}
    assert "answered with error 404" in administrator.go("/admin/sources").text


def test_the_first_administrator_is_offered_the_current_releases(prebuilt_starter, tmp_path):
    with prebuilt_starter.copy_node(tmp_path / "node") as node:
        first = Person(client_of(node).application).go(f"/setup/{passwords.setup_secret(node)}")
        first.press("Make", username="root", name="Keeper", password="a long enough password")
        offer = text_of(first.page, "//h1/following-sibling::*[1]")
        assert (
            "the facts that came with the software, but not the publishers’ newer descriptions"
            in offer
        )
        assert "api.github.com, www.loc.gov and github.com" in offer
        assert not first.page.xpath("//input[@name='weekly'][@checked]")
        assert "descriptions are still those of release 109" in first.go("/admin/sources").text


@pytest.mark.parametrize("weekly", [[], "yes"])
def test_taking_the_offer_fetches_each_release_once(publishers, weekly):
    node, folder, requested_paths = publishers
    publish_pronom(folder)
    keeper = sign_in(node).go("/admin")
    assert "starter" not in keeper.text
    source_updates.update_due(node)
    assert requested_paths == []

    keeper.press(FETCH, weekly=weekly)
    assert "Still to fetch: PRONOM, Library of Congress, US National" in keeper.text
    assert FETCH not in keeper.text
    for _ in range(2):
        source_updates.update_due(node)
    assert requested_paths == ["/tags", "/V124", "/loc.zip", "/nara.zip"]
    assert keeper.follow("Look again").text.count("Went well") == 3
    days = [timing["days"] for timing in source_updates.schedule(node).values()]
    assert days == ([7, 7, 7] if weekly else [])
    for path in ("/admin", "/admin/sources"):
        assert not keeper.go(path).page.xpath("//main//*[contains(@class, 'notice')]")


@pytest.mark.parametrize("weekly", [[], "yes"])
def test_with_no_network_the_failure_is_said_plainly(tmp_path, weekly):
    with socket.socket() as not_listening:
        not_listening.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{not_listening.getsockname()[1]}/release.zip"
        with new_node(tmp_path / "node", pronom_url=url, loc_url=url, nara_url=url) as node:
            keeper = sign_in(node).go("/admin").press(FETCH, weekly=weekly)
            source_updates.update_due(node)
            for path in ("/admin", "/admin/sources"):
                failures = text_of(keeper.go(path).page, "//*[@id='update-failures']")
                assert "PRONOM: 127.0.0.1 cannot be reached" in failures
                assert "Still to fetch" not in keeper.text
                assert (FETCH in keeper.text) == (not weekly)


def test_a_fault_of_ours_is_reported_and_not_tried_for_ever(publishers, monkeypatch):
    node, _, _ = publishers
    keeper = sign_in(node).go("/admin").press(FETCH)
    monkeypatch.setattr(source_updates, "download_release", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        source_updates.update_due(node)
    assert "PRONOM: The fault is ours" in keeper.go("/admin").text
    assert "Still to fetch: Library of Congress" in keeper.text


@pytest.mark.parametrize("run_update", [update_by_command, update_on_schedule, update_by_job])
def test_the_offer_stays_until_an_update_succeeds_or_is_scheduled(publishers, run_update):
    node, _, _ = publishers
    watcher = Person(client_of(node).application, "Watcher", "administrator")
    update(node, "loc", "--dry-run")
    update(node, "pronom")
    assert all(FETCH in watcher.go(path).text for path in ("/admin", "/admin/sources"))
    run_update(node, "loc")
    assert not any(FETCH in watcher.go(path).text for path in ("/admin", "/admin/sources"))


def test_a_mirror_is_offered_nothing(tmp_path):
    with new_node(tmp_path / "node", mode="mirror") as node:
        keeper = sign_in(node)
        assert not any(FETCH in keeper.go(path).text for path in ("/admin", "/admin/sources"))
        with pytest.raises(Refused, match="mirror"):
            source_updates.request_updates(node, keeper.account.actor, weekly=True)
        assert source_updates.schedule(node) == {}
