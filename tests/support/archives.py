"""Small archives of every kind. Each function takes a mapping of paths to bytes."""

import io
import tarfile
import time
import zipfile

import py7zr
import pycdlib

PDF = b"%PDF-1.4\n" + b"1 0 obj\n" * 20 + b"%%EOF\n"
GIF = b"GIF89a" + bytes(range(60, 90)) + b";"
MODIFIED = 1_000_000_000


def zip_of(files, method=zipfile.ZIP_DEFLATED):
    output = io.BytesIO()
    with zipfile.ZipFile(output, "w") as archive:
        for path, data in files.items():
            archive.writestr(zipfile.ZipInfo(path, time.localtime(MODIFIED)[:6]), data, method)
    return output.getvalue()


def tar_entry(path, data=b"", **attributes):
    """One member of a TAR, with its header and padding."""
    entry = tarfile.TarInfo(path)
    entry.size = len(data)
    entry.mtime = MODIFIED
    for name, value in attributes.items():
        setattr(entry, name, value)
    return entry.tobuf() + data + bytes(-len(data) % 512)


def tar_of(files):
    return b"".join(tar_entry(path, data) for path, data in files.items()) + bytes(1024)


def seven_zip_of(files, filters=None, **options):
    output = io.BytesIO()
    if not options:
        filters = filters or [{"id": py7zr.FILTER_LZMA2, "preset": 1}]
    with py7zr.SevenZipFile(output, "w", filters=filters, **options) as archive:
        for path, data in files.items():
            archive.writestr(data, path)
        for entry in archive.header.files_info.files:
            entry["lastwritetime"] = py7zr.helpers.ArchiveTimestamp.from_datetime(MODIFIED)
    return output.getvalue()


def iso_of(files, **extensions):
    """An image. With `joliet`, `rock_ridge` or `udf`, only that extension has the real names."""
    image = pycdlib.PyCdlib()
    image.new(interchange_level=3, **extensions)
    folders = {"": ""}

    def names(path):
        options = {"joliet_path": f"/{path}", "udf_path": f"/{path}"}
        options = {key: value for key, value in options.items() if key[:-5] in extensions}
        if "rock_ridge" in extensions:
            options["rr_name"] = path.rpartition("/")[2]
        return options

    def add_folder(path):
        if path not in folders:
            parent, _, name = path.rpartition("/")
            folders[path] = f"{add_folder(parent)}/{name.upper()}"
            image.add_directory(folders[path], **names(path))
        return folders[path]

    for number, (path, data) in enumerate(files.items()):
        folder, _, name = path.rpartition("/")
        plain_name = f"F{number}.BIN" if extensions else name
        image.add_fp(
            io.BytesIO(data), len(data), f"{add_folder(folder)}/{plain_name};1", **names(path)
        )
    output = io.BytesIO()
    image.write_fp(output)
    return output.getvalue()


def warc_record(kind, uri, block):
    headers = (
        f"WARC/1.0\r\nWARC-Type: {kind}\r\nWARC-Target-URI: {uri}\r\n"
        "WARC-Date: 2001-09-09T01:46:40Z\r\n"
        "WARC-Record-ID: <urn:uuid:6f1d2a54-0000-4000-8000-000000000000>\r\n"
        f"Content-Type: application/http; msgtype={kind}\r\nContent-Length: {len(block)}\r\n\r\n"
    )
    return headers.encode() + block + b"\r\n\r\n"


def warc_response(uri, body, status="200 OK", header="Server: test"):
    return warc_record("response", uri, f"HTTP/1.1 {status}\r\n{header}\r\n\r\n".encode() + body)


def warc_of(files):
    return b"".join(
        warc_response(f"http://example.org/{path}", data) for path, data in files.items()
    )
