import gc
import io
import random
import weakref
import zipfile
from pathlib import Path

import olefile
import pytest

from portal.identify import zips
from portal.identify.byte_reader import ByteReader, DamagedData
from portal.identify.containers import kind_of
from portal.identify.ole2 import Ole2
from portal.identify.zips import Zip

CASES = Path(__file__).parent / "cases"


def contents(reader):
    opened = {path: reader.open(entry) for path, entry in reader.entries()}
    return {path: member.read(0, member.size) for path, member in opened.items() if member.size}


def containers(folder, kind):
    files = [path.read_bytes() for path in sorted(folder.rglob("*")) if path.is_file()]
    return [data for data in files if kind_of(ByteReader.of_bytes(data)) == kind]


def test_real_ole2_files_read_as_olefile_reads_them(samples):
    files = containers(samples / "real", "OLE2")
    assert len(files) > 10
    for data in files:
        theirs = olefile.OleFileIO(data)
        blanks = "".join(map(chr, range(33)))
        assert contents(Ole2(ByteReader.of_bytes(data))) == {
            "/".join(name.strip(blanks) for name in path): theirs.openstream(path).read()
            for path in theirs.listdir()
            if theirs.get_size(path)
        }


def test_real_zips_read_as_zipfile_reads_them(samples):
    files = containers(samples / "real", "ZIP")
    assert len(files) > 10
    for data in files:
        theirs = zipfile.ZipFile(io.BytesIO(data))
        expected = {
            info.filename: theirs.read(info) for info in theirs.infolist() if info.file_size
        }
        assert contents(Zip(ByteReader.of_bytes(b"a stub" + data + b"padding"))) == expected


def zip_holding(data, method=zipfile.ZIP_DEFLATED):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", method) as archive:
        archive.writestr("first", "1")
        archive.writestr("inner", data)
    return Zip(ByteReader.of_bytes(file.getvalue()))


def test_a_zip64_entry_larger_than_a_block_can_be_read_in_any_order(monkeypatch):
    monkeypatch.setattr(zipfile, "ZIP64_LIMIT", 10)
    data = random.Random(1).randbytes(3000) * 4000
    reader = zip_holding(data)
    inner = reader.open(dict(reader.entries())["inner"])
    for offset in (11_000_000, 5, 11_999_990, 7_000_000):
        assert inner.read(offset, 50) == data[offset : offset + 50]


def test_a_bomb_and_an_unknown_compression_are_named(monkeypatch):
    monkeypatch.setattr(zips, "MAX_INFLATED", 10_000)
    with pytest.raises(DamagedData, match="unpacks to more"):
        contents(zip_holding(bytes(100_000)))
    with pytest.raises(DamagedData, match="unusually compressed"):
        contents(zip_holding(b"x", zipfile.ZIP_LZMA))
    monkeypatch.setattr(zips, "MAX_FROM_BZIP2", 10_000)
    with pytest.raises(DamagedData, match="unusually compressed"):
        contents(zip_holding(bytes(100_000), zipfile.ZIP_BZIP2))


def test_a_bzip2_entry_can_be_read_in_any_order(monkeypatch):
    monkeypatch.setattr(zips, "BLOCK", 0x20000)
    data = random.Random(1).randbytes(300_000)
    reader = zip_holding(data, zipfile.ZIP_BZIP2)
    inner = reader.open(dict(reader.entries())["inner"])
    for offset in (290_000, 5, 299_990, 150_000):
        assert inner.read(offset, 50) == data[offset : offset + 50]


@pytest.mark.parametrize(
    ("name", "puid"),
    [("zip64-ext.docx", "fmt/412"), ("bzip2.docx", "fmt/412"), ("book5-late.xls", "fmt/59")],
)
def test_an_unusual_container_is_identified_by_what_it_holds(node_118, name, puid):
    answer = node_118.matcher.identifier().identify_path(CASES / name)
    assert ([match.puid for match in answer.matches], answer.errors) == ([puid], [])


def test_a_zip64_end_record_with_extensible_data_is_found_after_a_stub():
    data = (CASES / "zip64-ext.docx").read_bytes()
    assert "word/document.xml" in contents(Zip(ByteReader.of_bytes(b"a stub" + data)))


@pytest.mark.parametrize("name", ["zip64-ext.docx", "bzip2.docx"])
def test_no_changed_byte_in_an_unusual_zip_raises(node_118, name):
    identifier = node_118.matcher.identifier()
    data = (CASES / name).read_bytes()
    variants = (data[:index] + b"\xfe" + data[index + 1 :] for index in range(len(data)))
    assert any([identifier.identify_bytes(variant, name).errors for variant in variants])  # noqa: C419


def test_a_part_beyond_its_stated_offset_still_counts_where_nothing_fits_better(node_118):
    excel_5 = bytes.fromhex("0908080000050500")
    data = (CASES / "book5-late.xls").read_bytes().replace(excel_5, excel_5[:4] + bytes(4))
    (match,) = node_118.matcher.identifier().identify_bytes(data).matches
    assert match.puid == "fmt/61"


@pytest.mark.parametrize("kind", ["ZIP", "OLE2"])
def test_no_damage_to_a_container_raises(node_118, samples, kind):
    identifier = node_118.matcher.identifier()
    generator = random.Random(kind)
    files = containers(samples / "skeletons" / "containers", kind)
    noticed = 0
    for _ in range(3000):
        data = bytearray(generator.choice(files))
        for _ in range(generator.choice((1, 5, 40))):
            data[generator.randrange(8, len(data))] = generator.choice((0, 1, 2, 0x7F, 0xFF))
        if identifier.identify_bytes(bytes(data)).errors:
            noticed += 1
    assert noticed > 100


def test_an_ole2_file_is_freed_without_the_garbage_collector(samples):
    reader = ByteReader.of_bytes(containers(samples / "real", "OLE2")[0])
    reference = weakref.ref(reader)
    gc.disable()
    try:
        assert contents(Ole2(reader))
        del reader
        assert reference() is None
    finally:
        gc.enable()
