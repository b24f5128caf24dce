import json
import stat
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor

import pysequoia
import pytest
import rfc8785
from sqlalchemy import update

from portal.model.merge import MergeConflict
from portal.model.profiles import InvalidRecord
from portal.model.versions import sha256
from portal.store import tables
from portal.store.verification import faults_in_chain
from portal.store.writing import Write, WriteRefused
from tests.support.needs import program
from tests.support.nodes import EDITOR, head, history, log_end, put

ID = "local:a"


def faults(node):
    with node.store.reading() as snapshot:
        return faults_in_chain(snapshot, ID)


def test_versions_form_a_signed_chain_in_canonical_json(any_store):
    put(any_store, ID, {"name": "Één"})
    put(any_store, ID, {"name": "Two"})
    first, second = history(any_store, ID)
    envelope = json.loads(second.envelope)
    assert rfc8785.dumps(envelope) == second.envelope
    assert envelope["previous"] == sha256(first.envelope) == first.hash
    assert (envelope["content"], envelope["origin"]) == (sha256(second.body), any_store.fingerprint)
    assert first.body == '{"name":"Één"}'.encode()
    assert first.admin["salt"] != second.admin["salt"]
    assert faults(any_store) == []


def test_gpg_accepts_a_signature(node, tmp_path):
    put(node, ID, {"name": "A"})
    (version,) = history(node, ID)
    files = {
        "key": node.store.key.certificate.encode(),
        "e": version.envelope,
        "s": version.signature,
    }
    for name, data in files.items():
        (tmp_path / name).write_bytes(data)
    gpg = [program("gpg"), "--homedir", ".", "--batch", "--no-autostart"]
    subprocess.run([*gpg, "--import", "key"], cwd=tmp_path, capture_output=True, check=False)
    checked = subprocess.run([*gpg, "--verify", "s", "e"], cwd=tmp_path, capture_output=True)
    assert checked.returncode == 0, checked.stderr


def test_the_key_is_private_and_never_expires(node):
    assert stat.S_IMODE((node.settings.home / "node-key.asc").stat().st_mode) == 0o600
    assert pysequoia.Cert.from_bytes(node.store.key.certificate.encode()).expiration is None


@pytest.mark.parametrize(
    ("table", "change", "fault"),
    [
        (tables.bodies, {"data": b'{"name":"Forged"}'}, "“content” is not what was signed"),
        (tables.versions, {"envelope": b"{}"}, "is not what was signed"),
        (tables.versions, {"signature": b"x"}, "signature is not its origin’s"),
        (tables.versions, {"review": "vetted"}, "“review” is not what was signed"),
    ],
)
def test_tampering_shows(any_store, table, change, fault):
    put(any_store, ID, {"name": "A"})
    with any_store.store.engine.begin() as connection:
        connection.execute(update(table).values(change))
    assert fault in str(faults(any_store)[0])


def test_deleting_reverting_and_vetting_all_append(any_store):
    put(any_store, ID, {"name": "A"})
    assert put(any_store, ID, {"name": " A "}) == []
    put(any_store, ID, None)
    assert head(any_store, ID).deleted
    put(any_store, ID, {"name": "A"}, action="revert")
    put(any_store, ID, {"name": "A"}, action="vet", review="vetted")
    put(any_store, ID, {"name": "B"})
    assert [(version.action, version.review) for version in history(any_store, ID)] == [
        ("create", "unvetted"), ("delete", "unvetted"), ("revert", "unvetted"),
        ("vet", "vetted"), ("update", "unvetted"),
    ]  # fmt: skip


def test_a_write_from_an_older_version_is_merged(any_store):
    put(any_store, ID, {"name": "A"})
    put(any_store, ID, {"name": "B"})
    any_store.publish([Write(ID, "formats", {"name": "A", "version": "2"}, base=1)], EDITOR)
    assert head(any_store, ID).content == {"name": "B", "version": "2"}


@pytest.mark.parametrize(
    ("theirs", "ours"),
    [({"name": "B"}, {"name": "C"}), ({"name": "B"}, None), (None, {"name": "C"})],
)
def test_no_edit_is_silently_lost(any_store, theirs, ours):
    put(any_store, ID, {"name": "A"})
    put(any_store, ID, theirs)
    with pytest.raises(MergeConflict):
        any_store.publish([Write(ID, "formats", ours, base=1)], EDITOR)


@pytest.mark.parametrize(
    ("write", "error"),
    [
        (Write("local:b", "formats", {"name": ""}), InvalidRecord),
        (Write("elsewhere:b", "formats", {"name": "B"}), WriteRefused),
        (Write("no id", "formats", {"name": "B"}), WriteRefused),
        (Write("local:b", "nothing", {"name": "B"}), WriteRefused),
        (Write(ID, "agents", {"name": "B"}, 1), WriteRefused),
        (Write(ID, "formats", {"name": "B"}, 7), WriteRefused),
        (Write("local:b", "formats", None), WriteRefused),
    ],
)
def test_one_refused_write_undoes_the_others(any_store, write, error):
    with pytest.raises(error):
        any_store.publish([Write(ID, "formats", {"name": "A"}), write], EDITOR)
    assert (head(any_store, ID), log_end(any_store)) == (None, 0)


def test_time_never_runs_backwards_in_a_chain(any_store, monkeypatch):
    (first,) = put(any_store, ID, {"name": "A"})
    monkeypatch.setattr("portal.model.dates.now", lambda: "1999-01-01T00:00:00Z")
    assert put(any_store, ID, {"name": "B"})[0].time == first.time


def test_a_link_ends_and_begins_again_within_one_transaction(any_store):
    linked = {"name": "A", "source": "local:x"}
    unlinked = {"name": "A"}
    writes = [
        Write(ID, "formats", content, base)
        for base, content in enumerate([linked, unlinked, linked])
    ]
    any_store.publish(writes, EDITOR)
    with any_store.store.reading() as snapshot:
        assert snapshot.backlinks("local:x") == [("formats", "source", ID)]


def test_concurrent_writers_lose_nothing_and_a_follower_skips_nothing(any_store):
    put(any_store, ID, {"name": "A"})
    finished = threading.Event()
    positions = []

    def write(number):
        shared = Write(ID, "formats", {"name": "A", "aliases": [str(number)]}, base=1)
        with any_store.store.writing(EDITOR) as transaction:
            transaction.append([Write(f"local:n{number}", "formats", {"name": "N"}), shared])

    def follow():
        for _ in range(100_000):
            is_last = finished.is_set()
            with any_store.store.reading() as snapshot:
                positions.extend(
                    position for position, _ in snapshot.changes(positions[-1] if positions else 0)
                )
            if is_last:
                return
            finished.wait(0.002)

    with ThreadPoolExecutor(7) as pool:
        follower = pool.submit(follow)
        try:
            list(pool.map(write, range(60)))
        finally:
            finished.set()
        follower.result()
    assert positions == list(range(1, 122))
    assert sorted(map(int, head(any_store, ID).content["aliases"])) == list(range(60))
    assert faults(any_store) == []
