"""Invented entries to look up beside the sample records, and the tour's steps through them."""

from portal.model.crosswalk.registries import IANA, media_type_id
from portal.store.writing import Write
from tests.signatures.entries import entry, put_entries
from tests.support.nodes import EDITOR

PIXEL_TYPE = "3p-tika:image_x-pixel"
QUILL_TYPE = "3p-tika:quill"
QUILL_ITEM = "3p-wikidata:Q901"
ENTRIES = {
    PIXEL_TYPE: entry("PixelPaint picture", "pix", "image/x-pixel"),
    "3p-freedesktop:tone": entry("Tone Sound", "ton", "audio/x-hum"),
    "3p-linguist:pix": entry("Pixscript", "pix", kind="Computer language"),
    QUILL_TYPE: entry(
        "Quill notebook", "qll qll.gz", "application/quill+xml", alias_types=["text/x-quill"]
    ),
    QUILL_ITEM: entry("Quill notebook", "qll", kind="Format"),
    "3p-wikidata:Q902": entry("Inkwell", kind="Program", reads=[QUILL_ITEM]),
    media_type_id(IANA, "application/quill+xml"): entry(
        "application/quill+xml", "", "application/quill+xml"
    ),
    "3p-tika:abacus": entry("Abacus table", "amb", "application/x-abacus"),
    "3p-linguist:amber": entry("Amber", "amb", kind="Computer language"),
}


def put_lookup_entries(node):
    put_entries(node, ENTRIES)
    node.publish([Write(IANA.release_id, "releases", {"name": "IANA"}, 0)], EDITOR, "A test")


def tour_lookups(node, visitor):
    """The keys are the samples' or numbers, since a page's title may hold no other words."""
    put_lookup_entries(node)
    put_entries(
        node,
        {
            "3p-tika:first": entry("1", "70 71", "1/2", alias_types=["1/3"]),
            "3p-linguist:second": entry("2", "70", kind="Computer language"),
        },
    )
    for path in (
        *("/extensions/pix", "/extensions/ton", "/extensions/70", "/media-types/image/x-pixel"),
        *("/media-types/1/3", "/search?q=.71", "/search?list=71", "/gaps", "/gaps/disagreements"),
    ):
        visitor.go(path)
    visitor.go("/extensions").send().send(list="pix 3\n70 2\nqll 1\nnope 1\n(none) 5")
