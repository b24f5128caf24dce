"""Invented formats and entries, one pair for each way of being linked or not."""

from portal.model.crosswalk.links import EMPTY
from tests.support.nodes import put

PHOTO = "local:photo"
BY_MAGIC = "3p-tika:image_x-photo"
BY_NAME = "3p-wikidata:Q1"


def magic(value):
    return [{"sequences": [{"position": "Absolute from BOF", "value": value}]}]


def described(name, extensions="", types="", signature=None, **fields):
    content = {
        "name": name,
        "external_signatures": [
            {"type": "File extension", "value": value} for value in extensions.split()
        ],
        "identifiers": [{"type": "MIME", "value": value} for value in types.split()],
        "internal_signatures": magic(signature) if signature else [],
    }
    return content | fields


def put_entry(node, record_id, *facts, kind="Media type", **fields):
    put(node, record_id, described(*facts, kind=kind, **fields), "entries")


def crosswalk_of(node, format_id=PHOTO):
    with node.snapshot() as snapshot:
        return snapshot.crosswalks([format_id]).get(format_id, EMPTY)


def rules_of(node, format_id=PHOTO):
    return {link.source: link.rule for link in crosswalk_of(node, format_id).links}


def load_photo(node):
    put(node, PHOTO, described("Sample Photo Format", "pho", "", "50484F544F0102", version="2"))
    put_entry(
        node,
        BY_MAGIC,
        "Lightprint picture",
        "pho",
        "image/x-photo",
        "50484F544F",
        translations=[{"language": "de", "name": "Lichtbild"}],
    )
    page = {"type": "URL", "value": "https://en.wikipedia.org/wiki/Sample_Photo"}
    put_entry(node, BY_NAME, "Sample Photo, version 2.0", "pho", kind="Format", identifiers=[page])
    put_entry(node, "3p-wikidata:Q2", "Darkroom", kind="Program", reads=[BY_NAME], writes=[BY_NAME])


def tour_links(staff):
    load_photo(staff.node)
    put(staff.node, "3p-iana:release", {"name": "IANA"}, "releases")
    staff.go(f"/records/{PHOTO}/links/{BY_MAGIC}").send().send(verdict="Rejected", reason="1")
    staff.go(f"/records/{PHOTO}/links/{BY_MAGIC}").send(verdict="Confirmed", reason="1")
    for path in (PHOTO, BY_MAGIC, BY_NAME, "local:tone/links"):
        staff.go(f"/records/{path}")
