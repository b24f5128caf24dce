"""A real portal under real faults. What it has acknowledged must never be lost."""

import io
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import zipfile
import zlib
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from functools import cache
from pathlib import Path

import httpx
import psutil
import pytest

from portal.sync.self_check import damaged_chains
from tests.support.needs import need, postgres_settings
from tests.support.network import eventually
from tests.support.nodes import held, history, load_samples
from tests.support.processes import PortalProcess, free_port


@pytest.fixture
def stack():
    with ExitStack() as opened:
        yield opened


def write(client, name, size=0):
    content = {"name": name, "description": os.urandom(size).hex()}
    return client.post(
        "/api/v1/records", json={"collection": "formats", "content": content, "reason": "r"}
    )


def write_during(fault, client):
    """Write from three threads, with the fault in their midst. Gives the acknowledged ids."""
    acknowledged = []
    statuses = set()

    def writer(number):
        for turn in range(25):
            with suppress(httpx.TransportError):
                response = write(client, f"Record {number} {turn}")
                statuses.add(response.status_code)
                if response.status_code == 201:
                    acknowledged.append(response.json()["id"])

    with ThreadPoolExecutor(3) as pool:
        writers = pool.map(writer, range(3))
        eventually(lambda: len(acknowledged) >= 10)
        fault()
        list(writers)
    assert statuses <= {201, 503}
    assert len(acknowledged) < 75
    return acknowledged


def assert_whole(portal, client, ids):
    eventually(portal.is_up)
    assert write(client, "Afterwards").status_code == 201
    formats = held(portal.node)
    assert set(ids) <= formats.keys()
    assert len({record.puid for record in formats.values()}) == len(formats)
    assert client.get("/search.json").json()["total"] == len(formats)
    with portal.node.store.reading() as snapshot:
        assert damaged_chains(snapshot)[1] == {}


def test_kill_9_during_writes(stack, tmp_path):
    portal = PortalProcess(stack, tmp_path, "local")
    client = portal.as_editor()
    acknowledged = []
    for _ in range(3):
        acknowledged += write_during(portal.kill, client)
        portal.start()
        eventually(portal.is_up)
    assert_whole(portal, client, acknowledged)


def test_a_full_disk(stack, tmp_path):
    """On a small tmpfs where one may be mounted, and otherwise under a limit on each file's size."""
    need(sys.platform == "linux", "this needs Linux")
    disk = tmp_path / "disk"
    disk.mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", "size=12m", "tmpfs", disk]
    is_mounted = subprocess.run(mount, capture_output=True).returncode == 0
    if is_mounted:
        stack.callback(subprocess.run, ["umount", "--lazy", disk])
    portal = PortalProcess(stack, disk, "local")
    client = portal.as_editor()
    process = psutil.Process(portal.process.pid)
    if is_mounted:
        (disk / "ballast").write_bytes(bytes(8_000_000))
    else:
        process.rlimit(psutil.RLIMIT_FSIZE, (2_000_000, psutil.RLIM_INFINITY))
    answers = [write(client, f"Large {n}", 50_000) for n in range(50)]
    assert {answer.status_code for answer in answers} == {201, 503}
    acknowledged = [answer.json()["id"] for answer in answers if answer.status_code == 201]
    assert client.get(f"/records/{acknowledged[-1]}").status_code == 200
    (disk / "ballast").unlink(missing_ok=True)
    process.rlimit(psutil.RLIMIT_FSIZE, (psutil.RLIM_INFINITY,) * 2)
    assert_whole(portal, client, acknowledged)
    assert len(held(portal.node)) == len(acknowledged) + 1


def test_a_database_restart(stack, tmp_path):
    """With a PostgreSQL of its own, which is stopped as if by a power cut."""
    installations = sorted(Path("/usr/lib/postgresql").glob("*/bin"))
    programs = need(installations, "PostgreSQL is not installed")[-1]
    folder = stack.enter_context(tempfile.TemporaryDirectory())
    port = free_port()
    user = "nobody" if os.getuid() == 0 else None
    if user:
        shutil.chown(folder, user)

    def run(name, *arguments):
        subprocess.run(
            [programs / name, "-D", "data", *arguments],
            cwd=folder,
            user=user,
            check=True,
            stdout=subprocess.DEVNULL,
        )

    options = ("-w", "-l", "log", "-m", "immediate", "-o", f"-h 127.0.0.1 -p {port} -k {folder}")
    run("initdb", "-U", "gdfr", "-A", "trust", "-E", "UTF8", "--no-locale", "--no-sync")
    run("pg_ctl", "start", *options)
    stack.callback(run, "pg_ctl", "stop", *options)
    portal = PortalProcess(
        stack, tmp_path, "local", database_url=f"postgresql://gdfr@127.0.0.1:{port}/postgres"
    )
    client = portal.as_editor()
    assert_whole(portal, client, write_during(lambda: run("pg_ctl", "restart", *options), client))


READS = [
    "/", "/search?q=pixel", "/records/local:pixel", "/records/local:pixel/history", "/search.csv",
    "/sru?query=tone", "/feed.atom", "/api/v1/changes", "/oai?verb=ListRecords&metadataPrefix=gdfr",
    "/impacts", "/metrics", "/signatures/DROID_SignatureFile_V1000001.xml", "/sparql?query=ASK{?s ?p ?o}",
]  # fmt: skip


@pytest.mark.parametrize("database", ["sqlite", "postgresql"])
def test_readers_and_writers_together_meet_no_500_and_lose_no_edit(stack, tmp_path, database):
    settings = stack.enter_context(postgres_settings()) if database == "postgresql" else {}
    portal = PortalProcess(stack, tmp_path, "local", **settings)
    load_samples(portal.node)
    client = portal.as_editor()
    path = "/api/v1/records/local:pixel"

    def edit(number):
        read = client.get(path)
        body = {"content": read.json()["content"] | {"version": str(number)}, "reason": "r"}
        return client.put(path, json=body, headers={"If-Match": read.headers["ETag"]}).status_code

    with ThreadPoolExecutor(4) as readers, ThreadPoolExecutor(4) as writers:
        read = readers.map(lambda read_path: client.get(read_path).status_code, READS * 8)
        edited = list(writers.map(edit, range(60)))
        assert set(read) <= {200, 503}
    assert set(edited) <= {200, 412}
    assert len(history(portal.node, "local:pixel")) == 2 + edited.count(200)


@cache
def deflated_zeros(megabytes):
    """Return so many million zero bytes as a deflate stream, and their CRC."""
    block = bytes(1_000_000)
    compressor = zlib.compressobj(wbits=-zlib.MAX_WBITS)
    # After a full flush a block refers to nothing before it, so it can be repeated.
    deflated_block = compressor.compress(block) + compressor.flush(zlib.Z_FULL_FLUSH)
    crc = 0
    for _ in range(megabytes):
        crc = zlib.crc32(block, crc)
    return deflated_block * megabytes + compressor.flush(), crc


def bomb(name, megabytes=450):
    """A ZIP whose one member is all zeros. It is stored ready deflated, and then labelled so."""
    deflated, crc = deflated_zeros(megabytes)
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr(name, deflated)
        member = archive.getinfo(name)
        member.compress_type = zipfile.ZIP_DEFLATED
        member.file_size = megabytes * 1_000_000
        member.CRC = crc
        file.seek(0)
        file.write(member.FileHeader())
    return file.getvalue()


def test_limits_are_refused_under_a_memory_cap(stack, tmp_path):
    need(sys.platform == "linux", "this needs Linux")
    portal = PortalProcess(stack, tmp_path, "local")
    load_samples(portal.node)
    client = portal.as_editor()
    process = psutil.Process(portal.process.pid)
    process.rlimit(psutil.RLIMIT_DATA, (process.memory_info().data + 400_000_000,) * 2)
    client.timeout = 20
    record = {"collection": "formats", "reason": "r"}
    workbook = bomb("xl/workbook.xml")
    entities = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(9))
    laughs = f'<!DOCTYPE Query [<!ENTITY e0 "ha">{entities}]><Query>&e9;</Query>'
    as_json = {"headers": {"Content-Type": "application/json"}}
    for path, options, expected in (
        ("/api/v1/records", {"content": b" " * 4_000_001, **as_json}, 413),
        ("/api/v1/records", {"content": b"[" * 1_000_000, **as_json}, 400),
        ("/api/v1/records", {"json": record | {"content": {"name": "x" * 4_001}}}, 422),
        ("/api/v1/records", {"json": record | {"content": {"name": "x", "aliases": ["y"] * 20_001}}}, 422),
        ("/api/v1/records", {"json": record | {"content": {"name": "x", "internal_signatures": [{"name": "s", "sequences": [{"position": "Variable", "value": "(" * 100_000}]}]}}}, 422),
        ("/registry", {"content": b" " * 10_000_001}, 413),
        ("/registry", {"content": b"<a>" * 1_000_000}, 400),
        ("/registry", {"content": laughs}, 400),
        ("/sru", {"content": laughs}, 400),
        ("/sparql", {"data": {"query": "#" * 20_001}}, 400),
        ("/assess", {"files": {"report": ("r.xlsx", workbook)}}, 400),
        ("/assess", {"files": {"report": ("r.csv", b"x" * 30_000_000)}}, 400),
        ("/assess", {"files": {"report": ("r.json", b'{"files":' + b"[" * 5_000_000)}}, 400),
        ("/api/v1/identify", {"files": [("f", ("a", b"1"))] * 201}, 400),
        ("/api/v1/identify", {"content": bomb("[Content_Types].xml")}, 200),
    ):  # fmt: skip
        assert client.post(path, **options).status_code == expected, path
    long_list = " ".join(map(str, range(1_001)))
    assert client.get("/search.json", params={"list": long_list}).status_code == 400
    job = client.post("/api/v1/imports?name=b.zip", content=bomb("big.xml")).headers["Location"]
    eventually(lambda: client.get(job).json()["status"] != "working", pause=0.2)
    assert "larger than the limit" in client.get(job).text
    with socket.create_connection(("127.0.0.1", portal.port), 20) as connection:
        connection.sendall(
            b"POST /identify HTTP/1.1\r\nHost: x\r\nContent-Length: 500000001\r\n\r\n"
        )
        assert b" 413 " in connection.recv(100)
    assert write(client, "Still here").status_code == 201
