"""The portal, DROID with the official files, and DROID with ours, on the same 12,000 files."""

import bz2
import csv
import gzip
import io
import re
import zipfile
from concurrent.futures import ThreadPoolExecutor

import pygfried
import pytest

from portal.exports.identification import droid_csv
from portal.identify.batch import identify_all
from portal.registry.importing import ImportOptions, import_paths
from portal.registry.signatures.signature_files import edition_of, signature_file
from tests.support.archives import (
    GIF,
    PDF,
    iso_of,
    seven_zip_of,
    tar_of,
    warc_of,
    warc_response,
    zip_of,
)
from tests.support.droid import JARS, Droid, answers_in
from tests.support.needs import need, program
from tests.support.nodes import held, log_end
from tests.support.people import Person
from tests.support.web import client_of, serving

# Each has damage in a part of its container that no signature needs. DROID gives up on it.
READ_DESPITE_DAMAGE = {
    "near/changed-fmt-1360-container-signature-id-45000.ppf": "fmt/1360",
    "near/changed-fmt-1930-container-signature-id-101070.cdr": "fmt/1930",
    "near/changed-fmt-926-container-signature-id-13050.vstx": "fmt/926",
}


def export_signature_files(node, folder):
    need(JARS.is_dir() and program("java"), "DROID is not in .tools; run .ci/install")
    paths = []
    with node.store.reading() as snapshot:
        for kind in ("droid", "container"):
            paths.append(folder / f"{edition_of(snapshot).file_name(kind)}.xml")
            paths[-1].write_text("".join(signature_file(snapshot, kind)), "utf-8")
    return paths


def official_files(pronom):
    return pronom / "DROID_SignatureFile_V118.xml", pronom / "container-signature-20240501.xml"


def our_answers_for(node, folder):
    report = "".join(droid_csv(identify_all(node.matcher.catch_up(), [str(folder)])))
    return answers_in(csv.DictReader(io.StringIO(report)), folder)


@pytest.fixture(scope="module")
def profiles(prebuilt, pronom, samples, node_118):
    """DROID's answers with the official signature files, and its answers with ours."""

    def build(folder):
        droids = [
            Droid(folder / "official", *official_files(pronom)),
            Droid(folder / "exported", *export_signature_files(node_118, folder)),
        ]
        with ThreadPoolExecutor() as threads:
            return list(threads.map(lambda droid: droid.profile(samples), droids))

    return prebuilt("droid", build).result


@pytest.fixture(scope="module")
def ours(prebuilt, node_118, samples):
    return prebuilt("answers", lambda _folder: our_answers_for(node_118, samples)).result


@pytest.mark.slow
def test_the_answers_are_droids_but_for_plain_text_and_three_damaged_containers(profiles, ours):
    theirs = profiles[0]
    assert ours.keys() == theirs.keys()
    assert len(ours) == 2447 * 5 + 163
    differing = {name: ours[name] for name in ours if ours[name] != theirs[name]}
    text = {name for name, (_, method, _) in differing.items() if method == "Text"}
    assert all(theirs[name][0] <= {"x-fmt/111"} for name in text)
    assert not any(name.startswith("skeletons/") for name in text)
    not_text = {name: set(puids) for name, (puids, _, _) in differing.items() if name not in text}
    assert not_text == {name: {puid} for name, puid in READ_DESPITE_DAMAGE.items()}


def test_droid_answers_the_same_with_our_files_as_with_the_official_ones(profiles):
    assert profiles[1] == profiles[0]


def test_2417_skeletons_are_what_their_names_say(ours):
    named = {
        name: "/".join(re.search(r"/((?:x-)?fmt)-(\d+)-", name).groups())
        for name in ours
        if name.startswith("skeletons/")
    }
    assert (len(named), sum(named[name] in ours[name][0] for name in named)) == (2447, 2417)


def test_the_portable_path_gives_the_same_answers(node_118, samples):
    compiled = node_118.matcher.catch_up()
    assert compiled.scanner
    fast = compiled.identifier()
    portable = compiled.identifier(portable=True)
    for path in samples.rglob("*"):
        if path.is_file() and "shifted" not in path.name:
            assert portable.identify_path(path) == fast.identify_path(path)


def test_siegfried_agrees_on_real_files_wherever_both_have_one_signature_match(node_118, samples):
    identifier = node_118.matcher.identifier()
    differing = set()
    compared = 0
    paths = [str(path) for path in (samples / "real").rglob("*") if path.is_file()]
    for file in pygfried.identify_many(paths)["files"]:
        (theirs, *_) = file["matches"]
        matches = identifier.identify_path(file["filename"]).matches
        if len(matches) == 1 and matches[0].evidence and re.search("byte|cont", theirs["basis"]):
            compared += 1
            if matches[0].puid != theirs["id"]:
                differing.add((matches[0].puid, theirs["id"]))
    assert compared > 100
    # Both are kinds of XML that gained a signature between release 118 and siegfried's 125.
    assert differing == {("fmt/101", "fmt/875"), ("fmt/101", "fmt/2106")}


def test_the_official_binary_file_says_nothing_that_the_reports_do_not(node_118, pronom):
    before = log_end(node_118)
    (report,) = import_paths(node_118, official_files(pronom)[:1], ImportOptions(dry_run=True))
    assert (report.problems, report.warnings, report.outcomes) == ([], [], [])
    assert (report.unchanged["formats"], log_end(node_118)) == (2458, before)


def test_a_node_made_from_our_two_files_gives_the_same_answers(node, node_118, samples, tmp_path):
    reports = import_paths(node, export_signature_files(node_118, tmp_path)[::-1])
    assert [report.problems + report.warnings for report in reports] == [[]]
    assert len(held(node)) == 2458
    assert our_answers_for(node, samples / "skeletons") == our_answers_for(
        node_118, samples / "skeletons"
    )


INTRICATE = [
    (
        "Absolute from BOF",
        "'K1'(41|42{1-2}43|(44|45)??46)'end'",
        [b"K1Aend", b"K1B..Cend", b"K1E.Fend"],
        [b"K1B...Cend"],
    ),
    (
        "Absolute from EOF",
        "'K2'{2-*}'mid'*'last'",
        [b".K2..mid.last"],
        [b"K2.midlast", b"last..mid..K2"],
    ),
    ("Absolute from BOF", "'K3'*(5758|595A)*[30:31][&81]", [b"K3.YZ.1\x83"], [b"K3.YZ.1\x82"]),
    ("Variable", "{4}[61:62]{0-2}'K4!'", [b"....b.K4!"], [b"....c.K4!"]),
]


@pytest.mark.slow
def test_droid_updates_itself_and_identifies_formats_made_in_the_workbench(
    writable_118, pronom, tmp_path
):
    node = writable_118
    editor = Person(client_of(node).application, "Editor", "editor")
    files = tmp_path / "files"
    files.mkdir()
    expected = {}
    for number, (position, value, good, bad) in enumerate(INTRICATE, 1):
        row = {"position-0": position, "value-0": value}
        editor.go("/workbench").press("Save", values=row, name=f"Ledger {number}", reason="New")
        for index, data in enumerate(good + bad):
            (files / f"{number}-{index}").write_bytes(data)
            expected[f"{number}-{index}"] = {f"local/{number}"} if data in good else set()
    with zipfile.ZipFile(files / "box", "w") as box:
        box.writestr("ledger/index", "....Ledger box 5")
    row = {"path-0": "ledger/index", "value-0": "'Ledger'{1-5}35", "max_offset-0": "8"}
    sample = ("box", (files / "box").read_bytes())
    editor.go("/workbench").press("Save", values=row, samples=sample, name="Box", reason="New")
    expected["box"] = {"local/5"}

    export_signature_files(node, tmp_path)
    with serving(node) as url:
        droid = Droid(tmp_path / "droid", *official_files(pronom), node=url)
        with node.store.reading() as snapshot:
            assert str(edition_of(snapshot).version) in droid.run("-c")
        droid.run("-d")
    for answers in (droid.profile(files), our_answers_for(node, files)):
        assert {name: answer[0] - {"x-fmt/111"} for name, answer in answers.items()} == expected


@pytest.mark.slow
def test_the_members_of_archives_and_their_puids_are_droids(node_118, pronom, samples, tmp_path):
    need(JARS.is_dir() and program("java"), "DROID is not in .tools; run .ci/install")
    files = {"a.pdf": PDF, "dir/b.gif": GIF, "dir/unknown": b"\0\1", "guess.csv": b"\0\1"}
    for puid in ("fmt-412", "fmt-483", "fmt-40"):
        path = min((samples / "skeletons" / "containers").glob(f"{puid}-*"))
        files[f"dir/{puid}{path.suffix}"] = path.read_bytes()
    archives = {
        "a.zip": zip_of(files),
        "b.tar": tar_of(files),
        "c.tar.gz": gzip.compress(tar_of(files)),
        "d.tar.bz2": bz2.compress(tar_of(files)),
        "e.7z": seven_zip_of(files),
        "f.iso": iso_of(files, joliet=3),
        "g.warc": warc_of(files) + warc_response("http://example.org/gone", GIF, "404 Not Found"),
        "h.warc.gz": gzip.compress(warc_of(files)),
    }
    folder = tmp_path / "files"
    folder.mkdir()
    for name, data in (archives | {"nested.zip": zip_of(archives)}).items():
        (folder / name).write_bytes(data)

    # The tools write paths differently, so a file is known by its name and those of its archives.
    chains = {"": ()}
    theirs = {}
    rows = Droid(tmp_path / "droid", *official_files(pronom), archives=True).rows(folder)
    for row in sorted(rows, key=lambda row: int(row["ID"])):
        chain = chains.get(row["PARENT_ID"], ())
        if row["TYPE"] != "Folder":
            chain += (row["NAME"].rpartition("/")[2],)
            theirs.setdefault(chain, set()).update(row["PUID"].split())
        chains[row["ID"]] = chain

    ours = {}
    for answer in identify_all(node_118.matcher.catch_up(), [str(folder)], archives=True):
        if not answer.is_folder:
            chain = tuple(part.rpartition("/")[2] for part in answer.name.split("#"))
            ours[chain] = {match.puid for match in answer.matches}
    assert len(ours) == 1 + 2 * (len(archives) * (1 + len(files)) + 3)
    # DROID 6.5.2 does not open an image that is inside another archive.
    nested_image = ("nested.zip", "f.iso")
    assert {chain: puids for chain, puids in ours.items() if chain[:-1] != nested_image} == theirs
