"""Looking inside archives of each kind."""

import bz2
import gzip
import hashlib
import io
import lzma
import random
import struct
import subprocess
import sys
import tarfile
import tempfile
import zipfile
import zlib
from functools import partial

import inflate64
import py7zr
import pytest

from portal.identify import batch, workers
from portal.identify.archives.limits import MB, Budget, Limits
from portal.identify.archives.scan import ArchiveScan
from portal.identify.byte_reader import BLOCK, ByteReader
from tests.support.archives import (
    GIF,
    MODIFIED,
    PDF,
    iso_of,
    seven_zip_of,
    tar_entry,
    tar_of,
    warc_of,
    warc_record,
    warc_response,
    zip_of,
)

FILES = {"a.pdf": PDF, "dir/é.gif": GIF}
NOISE = random.Random(1).randbytes(60_000)
DAMAGED = "damaged or cut short"


def seven_zip_with(*filter_ids):
    return partial(seven_zip_of, filters=[{"id": filter_id} for filter_id in filter_ids])


PACKERS = {
    "zip": zip_of,
    "zip stored": partial(zip_of, method=zipfile.ZIP_STORED),
    "zip bzip2": partial(zip_of, method=zipfile.ZIP_BZIP2),
    "zip lzma": partial(zip_of, method=zipfile.ZIP_LZMA),
    "tar": tar_of,
    "7z": seven_zip_of,
    "7z lzma bcj": seven_zip_with(py7zr.FILTER_X86, py7zr.FILTER_LZMA),
    "7z delta": seven_zip_with(py7zr.FILTER_DELTA, py7zr.FILTER_LZMA2),
    "7z bzip2": seven_zip_with(py7zr.FILTER_BZIP2),
    "7z deflate": seven_zip_with(py7zr.FILTER_DEFLATE),
    "7z copy": seven_zip_with(py7zr.FILTER_COPY),
    "iso joliet": partial(iso_of, joliet=3),
    "iso rock ridge": partial(iso_of, rock_ridge="1.09"),
    "iso udf": partial(iso_of, udf="2.60"),
}


@pytest.fixture(scope="module")
def scan(node_118):
    """A function that gives the answers for an archive's bytes, by name without that of the archive."""
    identifier = node_118.matcher.identifier()

    def scan(data, name="x", **limits):
        archive_scan = ArchiveScan(identifier, ["md5"], Budget(Limits(**limits), len(data)))
        answers = archive_scan.expand(
            identifier.identify_bytes(data, name), ByteReader.of_bytes(data)
        )
        return {answer.name.removeprefix(name): answer for answer in answers}

    return scan


def puids(answer):
    return [match.puid for match in answer.matches]


def problem(answer):
    return " ".join(map(str, answer.errors))


def with_directory_field(data, offset, layout, value):
    """Change a field of the first entry in a ZIP's directory."""
    changed = bytearray(data)
    struct.pack_into(layout, changed, data.index(b"PK\x01\x02") + offset, value)
    return bytes(changed)


@pytest.mark.parametrize("kind", PACKERS)
def test_members_follow_their_archive_with_format_size_date_and_hash(scan, kind):
    answers = scan(PACKERS[kind](FILES | {"dir/empty": b""}))
    archive = answers.pop("")
    assert (archive.opened_as, archive.errors) == (kind.split()[0], [])
    assert answers.pop("#dir/empty").size == 0
    assert {name: puids(answer) for name, answer in answers.items()} == {
        "#a.pdf": ["fmt/18"],
        "#dir/é.gif": ["fmt/4"],
    }
    for answer in answers.values():
        data = FILES[answer.path]
        assert (answer.size, answer.archive, answer.errors) == (len(data), "x", [])
        assert answer.hashes == {"md5": hashlib.md5(data).hexdigest()}
        assert answer.modified > MODIFIED if "iso" in kind else answer.modified == MODIFIED


@pytest.mark.parametrize("kind", ["zip", "zip stored", "tar", "7z"])
def test_a_member_too_large_for_memory_is_whole_with_its_runs_of_zeros(scan, kind):
    data = PDF[:9] + bytes(BLOCK + 2 * MB) + PDF[9:]
    answers = scan(PACKERS[kind]({"a.pdf": data, "b": data + bytes(3 * MB)}))
    assert puids(answers["#a.pdf"]) == ["fmt/18"]
    assert answers["#b"].hashes["md5"] == hashlib.md5(data + bytes(3 * MB)).hexdigest()


@pytest.mark.parametrize(
    ("suffix", "compress"), [("gz", gzip.compress), ("bz2", bz2.compress), ("xz", lzma.compress)]
)
def test_a_compressed_file_may_be_several_padded_streams(scan, suffix, compress):
    tar = tar_of(FILES)
    answers = scan(compress(tar[:700]) + bytes(8) + compress(tar[700:]), f"in/a.tar.{suffix}")
    assert list(answers) == ["", "#a.tar", "#a.tar#a.pdf", "#a.tar#dir/é.gif"]
    assert not any(answer.errors for answer in answers.values())


def test_a_gzip_member_is_named_after_the_file_or_else_by_its_header(scan):
    output = io.BytesIO()
    with gzip.GzipFile("stored.pdf", "w", fileobj=output, mtime=MODIFIED) as file:
        file.write(PDF)
    assert list(scan(output.getvalue(), "a.tgz")) == ["", "#a.tar"]
    assert scan(output.getvalue(), "-")["#stored.pdf"].modified == MODIFIED


def test_a_members_extension_is_that_of_its_own_name(scan):
    answers = scan(zip_of({"README": b"a", ".profile": b"a", "a#b.TXT": b"a"}), "x.zip")
    assert [answer.extension for answer in answers.values()] == ["zip", "", "", "txt"]


def test_what_is_opened_follows_from_the_format_and_not_the_name(scan, samples):
    def skeleton(puid):
        return next((samples / "skeletons" / "containers").glob(f"{puid}-*")).read_bytes()

    for puid in ("fmt-412", "fmt-483", "x-fmt-412", "fmt-291"):
        assert list(scan(skeleton(puid), "x.zip")) == [""]
    assert "#a.pdf" in scan(zip_of(FILES), "x.docx")
    assert list(scan(b"\0 not an archive", "x.zip")) == [""]

    wacz = io.BytesIO(skeleton("fmt-1840"))
    with zipfile.ZipFile(wacz, "a") as archive:
        archive.writestr("archive/b.warc.gz", gzip.compress(warc_of(FILES)))
    answers = scan(wacz.getvalue())
    assert puids(answers[""]) == ["fmt/1840"]
    assert "#archive/b.warc.gz#b.warc#20010909014640/http://example.org/a.pdf" in answers


def test_a_warcs_members_are_what_was_captured(scan):
    chunked = b"5\r\n%b\r\n%x; a=b\r\n%b\r\n0\r\n\r\n" % (PDF[:5], len(PDF) - 5, PDF[5:])
    records = [
        warc_record("request", "http://example.org/", b"GET / HTTP/1.1\r\n\r\n"),
        warc_response("<http://example.org>", PDF),
        warc_response("http://example.org/gone", GIF, "404 Not Found"),
        warc_response(
            "http://example.org/a%2Epdf?v=1.2", chunked, header="Transfer-Encoding: chunked"
        ),
        warc_response("http://example.org/joined", PDF, header="Transfer-Encoding: chunked"),
        warc_record("response", "dns:example.org", b"20010909014640\n"),
        warc_record("resource", "file:///b.pdf", PDF),
    ]
    _, *members, rest = scan(b"".join(records) + b"stray\r\n").values()
    assert [member.extension for member in members] == ["", "pdf", "", "pdf"]
    assert {(member.size, member.modified, *puids(member)) for member in members} == {
        (len(PDF), MODIFIED, "fmt/18")
    }
    assert f"{DAMAGED} at byte {len(b''.join(records))}" in problem(rest)


def test_an_image_may_have_only_plain_names_or_folders_that_were_moved(scan):
    assert list(scan(iso_of({"DIR/A.PDF": PDF, "B.": GIF}))) == ["", "#B", "#DIR/A.PDF"]
    deep = "a/b/c/d/e/f/g/h/i/a.pdf"
    assert list(scan(iso_of({deep: PDF}, rock_ridge="1.09"))) == ["", f"#{deep}"]


def test_zips_from_windows_have_deflate64_and_a_dos_code_page(scan):
    deflater = inflate64.Deflater()
    data = zip_of({"X.pdf": deflater.deflate(PDF) + deflater.flush()}, zipfile.ZIP_STORED)
    for field in ((10, "<H", 9), (16, "<I", zlib.crc32(PDF)), (24, "<I", len(PDF))):
        data = with_directory_field(data, *field)
    answer = scan(data.replace(b"X.pdf", b"\x82.pdf"))["#é.pdf"]
    assert (puids(answer), answer.errors) == (["fmt/18"], [])


def test_links_are_reported_and_nothing_is_written_under_a_members_name(
    scan, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    link = tar_entry("link", type=tarfile.SYMTYPE, linkname="elsewhere")
    large = gzip.compress(bytes(2 * BLOCK), 1)
    answers = scan(link + tar_of({f"{tmp_path}/a.gz": large, "b/../c.pdf": PDF}))
    assert problem(answers["#link"]) == "This is not an ordinary file."
    assert (len(answers), list(tmp_path.iterdir())) == (5, [])


@pytest.mark.parametrize(
    ("field", "words"),
    [
        ((8, "<H", 1), "encrypted"),
        ((10, "<H", 98), "a method that cannot be unpacked"),
        ((16, "<I", 1), DAMAGED),
        ((24, "<I", 5), DAMAGED),
        ((24, "<I", 5000), DAMAGED),
        ((24, "<I", 4_200_000_000), "limit of 4000 MB"),
        ((42, "<I", 7), "damaged"),
    ],
)
@pytest.mark.parametrize("kind", ["zip", "zip stored"])
def test_a_zip_entry_that_cannot_be_read_says_why_and_the_scan_goes_on(scan, kind, field, words):
    answers = scan(with_directory_field(PACKERS[kind](FILES), *field))
    assert words in problem(answers["#a.pdf"])
    assert answers["#a.pdf"].hashes == {}
    assert puids(answers["#dir/é.gif"]) == ["fmt/4"]


def test_a_7z_that_cannot_be_unpacked_says_why(scan):
    answers = scan(seven_zip_of(FILES, password="secret"))
    assert ["encrypted" in problem(answer) for answer in answers.values()] == [False, True, True]
    (archive,) = scan(seven_zip_of(FILES, password="secret", header_encryption=True)).values()
    assert "encrypted" in problem(archive)
    assert "method" in problem(scan(seven_zip_with(py7zr.FILTER_ZSTD)(FILES))["#a.pdf"])


def test_what_comes_before_a_cut_is_still_identified(scan):
    files = {"a.pdf": PDF, "z.bin": NOISE}
    answers = scan(gzip.compress(tar_of(files))[:30_000], "a.tgz")
    assert [DAMAGED in problem(answer) for answer in answers.values()] == [False, True, False, True]
    for whole in (iso_of(files, joliet=3), warc_of(files)):
        _, first, last = scan(whole[:-30_000]).values()
        assert (puids(first), first.errors) == (["fmt/18"], [])
        assert DAMAGED in problem(last)


def test_a_damaged_tar_header_does_not_pass_for_the_end(scan):
    answers = scan(tar_entry("a.pdf", PDF) + NOISE)
    assert list(answers) == ["", "#a.pdf", "#"]
    assert f"{DAMAGED} at byte 1024" in problem(answers["#"])


@pytest.mark.parametrize("comment", ["1" * 300_000, "a" * 5 * MB], ids=["digits", "long"])
def test_an_absurd_tar_header_is_not_parsed(scan, comment):
    data = tar_entry("a.pdf", PDF) + tar_entry("b", pax_headers={"comment": comment})
    assert not scan(data)["#"].was_read


@pytest.mark.parametrize("kind", ["zip", "zip lzma", "tar", "7z", "7z copy", "iso rock ridge"])
def test_no_changed_byte_raises_an_error(scan, kind):
    data = PACKERS[kind](FILES)
    places = [index for index, byte in enumerate(data) if byte]
    for place in random.Random(1).sample(places, 30):
        assert scan(data[:place] + bytes([data[place] ^ 0x91]) + data[place + 1 :])


def test_depth_is_limited(scan):
    data = PDF
    for _ in range(17):
        data = zip_of({"a": data})
    *_, last = scan(data).values()
    assert (last.name.count("#"), puids(last)) == (16, ["x-fmt/263"])
    assert "inside 16 others" in problem(last)


def test_the_count_holds_across_nesting(scan):
    inner = zip_of(FILES)
    answers = scan(zip_of({"1": inner, "2": inner, "3": inner}), members=5, members_per_mb=0)
    assert list(answers)[-3:] == ["#2#a.pdf", "#2#", "#"]
    assert "the limit is 5 files" in problem(answers["#"])


def test_expansion_holds_across_nesting_and_small_members_still_pass(scan):
    inner = gzip.compress(bytes(2 * MB))
    files = {"endless.gz": gzip.compress(bytes(9 * MB)), "2.gz": inner, "3.gz": inner, "a.pdf": PDF}
    answers = scan(zip_of(files), unpacked_bytes=10 * MB, ratio=0)
    assert "limit of 8 MB" in problem(answers["#endless.gz#endless"])
    assert answers["#2.gz#2"].was_read
    assert "limit of 10 MB" in problem(answers["#3.gz#3"])
    assert puids(answers["#a.pdf"]) == ["fmt/18"]


def test_what_is_unpacked_to_identify_a_document_counts_too(scan):
    document = zip_of({"[Content_Types].xml": b" " * 500_000})
    data = tar_of({str(number): document for number in range(20)})
    assert not any(answer.errors for answer in scan(data).values())
    assert "limit of" in problem(scan(data, unpacked_bytes=2 * MB, ratio=0, depth=1)["#19"])


def test_a_file_that_compresses_very_well_passes(scan):
    answer = scan(bz2.compress(bytes(MB)) * 30, "blank.bz2")["#blank"]
    assert (answer.size, answer.errors) == (30 * MB, [])


def test_a_large_archive_may_unpack_to_more_and_bytes_in_place_are_free(scan):
    assert scan(zip_of({"a": NOISE}), unpacked_bytes=1)["#a"].was_read
    assert scan(tar_of({"a": NOISE}), unpacked_bytes=1, ratio=0)["#a"].was_read


def test_zip_entries_that_overlap_are_not_unpacked_again_and_again(scan):
    data = zip_of({"a": NOISE})
    start = data.index(b"PK\x01\x02")
    entry = data[start:-22]
    directory = b"".join(entry[:-1] + bytes([letter]) for letter in b"abcd")
    end = struct.pack("<4s4xHHII2x", b"PK\x05\x06", 4, 4, len(directory), start)
    answers = scan(data[:start] + directory + end)
    assert [answer.was_read for answer in answers.values()] == [True, True, False, False, False]


def test_a_sparse_member_counts_with_its_holes(scan):
    def sparse(name, size):
        headers = {"GNU.sparse.map": f"{size - 4},4", "GNU.sparse.size": str(size)}
        return tar_entry(name, b"last", pax_headers=headers)

    answers = scan(sparse("huge", 100_000 * MB) + sparse("small", 5000) + tar_of(FILES))
    assert "limit of 4000 MB" in problem(answers["#huge"])
    assert answers["#small"].hashes["md5"] == hashlib.md5(bytes(4996) + b"last").hexdigest()
    assert puids(answers["#a.pdf"]) == ["fmt/18"]


def test_a_7z_member_cannot_be_reached_through_one_that_is_too_large(scan):
    answers = scan(
        seven_zip_of({"a.pdf": PDF, "big": bytes(3 * MB), "c": GIF}), unpacked_bytes=2 * MB, ratio=0
    )
    assert ["limit of" in problem(answer) for answer in answers.values()] == [
        False,
        False,
        True,
        True,
    ]


def test_dictionaries_and_directories_share_a_limit_across_nesting(scan):
    def is_refused(data, memory_bytes):
        return "too much memory" in problem(
            list(scan(data, memory_bytes=memory_bytes).values())[-1]
        )

    filters = [{"id": lzma.FILTER_LZMA2, "preset": 0, "dict_size": 1 << 22}]
    xz = lzma.compress(PDF, filters=filters)
    assert is_refused(xz, 3 * MB)
    assert not is_refused(xz, 6 * MB)
    assert is_refused(seven_zip_of({"zeros": bytes(4 * MB), "a.xz": xz}, filters), 6 * MB)
    assert is_refused(seven_zip_of({"zeros": bytes(4 * MB)}, filters), 3 * MB)
    assert not is_refused(seven_zip_of(FILES, filters), MB)  # it needs less than it asks for

    many = {f"F{number}": b"a" for number in range(100)}
    assert is_refused(seven_zip_of(many), 90_000)
    assert is_refused(iso_of(many), 90_000)


def test_time_may_be_limited(scan):
    (archive,) = scan(zip_of(FILES), seconds=-1).values()
    assert "seconds" in problem(archive)


def test_workers_keep_the_order_and_leave_no_files(node_118, tmp_path, monkeypatch):
    folder = tmp_path / "in"
    folder.mkdir()
    for number in range(5):
        (folder / f"{number}.zip").write_bytes(zip_of(FILES | {"b.tar": tar_of(FILES)}))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(workers, "_ANSWERS_IN_MEMORY", 4)
    monkeypatch.setattr(batch, "_WORK_IN_A_BATCH", 300_000)
    identify = partial(batch.identify_all, node_118.matcher.catch_up(), [str(folder)], ["md5"])

    answers = list(identify(archives=True))
    assert len(answers) == 1 + 5 * 6
    assert list(identify(2, archives=True)) == answers
    assert list(tmp_path.iterdir()) == [folder]
    assert len(list(identify())) == 1 + 5


def test_the_command_loads_no_archive_library_until_it_is_needed():
    script = "import sys, portal.cli.identify; print(*{'tarfile', 'py7zr', 'pycdlib', 'warcio'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "\n"
