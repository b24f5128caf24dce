"""Entries of other registries that give hints, and the steps of the tour that show them."""

from portal.model.vocabularies import BOF
from portal.store.writing import Write
from tests.support.nodes import EDITOR

NOVA = "3p-tika:image_x-nova"
ZIG = "3p-linguist:zig"
NOVA_FILE = b"NOVA\x01\x02\x00 and more"


def entry(name, extensions="", media_type="", *magic, kind="Media type", **fields):
    """Return an entry's content. Each of `magic` is a sequence at the start of a file."""
    return {
        "name": name,
        "kind": kind,
        "identifiers": [{"type": "MIME", "value": media_type}] if media_type else [],
        "external_signatures": [
            {"type": "File extension", "value": extension} for extension in extensions.split()
        ],
        "internal_signatures": [
            {"sequences": [{"position": BOF, "value": value}]} for value in magic
        ],
        **fields,
    }


ENTRIES = {
    NOVA: entry("Nova image", "nova nva", "image/x-nova", "'NOVA' 01", "'NOVA2000' 02", "'NV'"),
    "3p-freedesktop:image_nova": entry(
        "Nova picture", "nova", "image/nova", "'NOVA'", alias_types=["image/x-nova"]
    ),
    ZIG: entry("Zig", "zig", kind="Computer language", file_names=["Zigfile"]),
}


def put_entries(node, entries=ENTRIES):
    writes = [Write(entry_id, "entries", content, 0) for entry_id, content in entries.items()]
    node.publish(writes, EDITOR, "A test")


def tour_hints(staff):
    """See the hints for a file and for a report, and open the draft of a format."""
    entry_id = "3p-tika:1"
    put_entries(
        staff.node, {entry_id: entry("1", "7", "", "01020304", "0506", has_other_magic=True)}
    )
    staff.go("/identify").send(files=("1.7", b"\1\2\3\4"))
    staff.go(staff.page.xpath("//a[contains(@href, '/new-format')]/@href")[0])
    staff.go("/assess").send(report=("1.csv", b"filename,filesize,id\n1.7,4,UNKNOWN"))
    assert staff.page.xpath(f"//a[@href='/records/{entry_id}']")
