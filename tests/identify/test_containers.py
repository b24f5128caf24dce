import io
import random
import zipfile

import olefile
import pytest

from portal.identify import zips
from portal.identify.byte_reader import ByteReader, DamagedData
from portal.identify.containers import kind_of
from portal.identify.ole2 import Ole2
from portal.identify.zips import Zip


def contents(reader):
    opened = {path: reader.open(entry) for path, entry in reader.entries()}
    return {path: one.read(0, one.size) for path, one in opened.items() if one.size}


def containers(folder, kind):
    found = [one.read_bytes() for one in sorted(folder.rglob("*")) if one.is_file()]
    return [data for data in found if kind_of(ByteReader.of_bytes(data)) == kind]


def test_real_ole2_files_read_as_olefile_reads_them(samples):
    files = containers(samples / "real", "OLE2")
    assert len(files) > 10
    for data in files:
        theirs, blanks = olefile.OleFileIO(data), "".join(map(chr, range(33)))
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
        expected = {one.filename: theirs.read(one) for one in theirs.infolist() if one.file_size}
        assert contents(Zip(ByteReader.of_bytes(b"a stub" + data + b"padding"))) == expected


def zipped(data, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(file := io.BytesIO(), "w", method) as archive:
        archive.writestr("first", "1")
        archive.writestr("inner", data)
    return Zip(ByteReader.of_bytes(file.getvalue()))


def test_a_zip64_entry_larger_than_a_block_can_be_read_in_any_order(monkeypatch):
    monkeypatch.setattr(zipfile, "ZIP64_LIMIT", 10)
    data = random.Random(1).randbytes(3000) * 4000
    reader = zipped(data)
    inner = reader.open(dict(reader.entries())["inner"])
    for offset in (11_000_000, 5, 11_999_990, 7_000_000):
        assert inner.read(offset, 50) == data[offset : offset + 50]


def test_a_bomb_and_an_unknown_compression_are_named(monkeypatch):
    monkeypatch.setattr(zips, "MAX_INFLATED", 10_000)
    with pytest.raises(DamagedData, match="unpacks to more"):
        contents(zipped(bytes(100_000)))
    with pytest.raises(DamagedData, match="unusually compressed"):
        contents(zipped(b"x", zipfile.ZIP_BZIP2))


@pytest.mark.parametrize("kind", ["ZIP", "OLE2"])
def test_no_damage_to_a_container_raises(node_118, samples, kind):
    identifier, chance = node_118.matcher.identifier(), random.Random(kind)
    files, noticed = containers(samples / "skeletons" / "containers", kind), 0
    for _ in range(3000):
        data = bytearray(chance.choice(files))
        for _ in range(chance.choice((1, 5, 40))):
            data[chance.randrange(8, len(data))] = chance.choice((0, 1, 2, 0x7F, 0xFF))
        noticed += bool(identifier.identify_bytes(bytes(data)).errors)
    assert noticed > 100
