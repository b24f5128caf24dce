"""Starting a local format from an entry of another registry."""

from typing import NamedTuple

from portal.identify.drafts import WEAK_BELOW_BITS, DraftRow, rows_of, strength
from portal.model import facts
from portal.model import vocabularies as terms
from portal.model.crosswalk import keys
from portal.model.crosswalk.registries import registry_of, registry_title
from portal.model.fields import Content
from portal.model.sequences import SequenceError
from portal.model.slices import EXTENSIONS, MEDIA_TYPES
from portal.model.versions import Record


class DraftSignature(NamedTuple):
    """One of the alternatives in an entry's magic. `number` counts from 1."""

    number: int
    name: str
    rows: list[DraftRow]
    bits: float

    @property
    def is_weak(self) -> bool:
        return self.bits < WEAK_BELOW_BITS


def can_start_format(record: Record) -> bool:
    return record.collection == "entries" and record.content.get("kind") != terms.PROGRAM


def format_from(entry: Record) -> Content:
    """Return a new format with an entry's facts, but without its magic.

    The credit is in words, since a node of release 1.0.0 cannot follow a link to an entry.
    """
    items = [
        {"type": terms.WIKIDATA, "value": identifier["value"]}
        for identifier in entry.content.get("identifiers", ())
        if identifier["type"] == terms.WIKIDATA and "value" in identifier
    ]
    content = {
        "name": entry.content["name"],
        "aliases": list(entry.content.get("aliases", ())),
        "identifiers": items,
        "note": credit_for(entry),
        "source_name": registry_title(entry.id),
    }
    media_types = [name for name in facts.media_types(entry.content) if not keys.is_generic(name)]
    content = MEDIA_TYPES.replaced(content, media_types)
    return EXTENSIONS.replaced(content, keys.extensions_of(entry.content))


def credit_for(entry: Record) -> str:
    credit = f"Based on the entry “{entry.title}” ({entry.id}) of {registry_title(entry.id)}."
    if registry := registry_of(entry.id):
        credit += f" {registry.publisher}, {registry.licence}, {registry.website}"
    return credit


def reason_for(entry: Record) -> str:
    return f"Started from an entry of {registry_title(entry.id)}"


def draft_signatures(entry: Record) -> list[DraftSignature]:
    """Return an entry's magic as drafts. A signature that cannot be read is left out."""
    drafts = []
    for number, signature in enumerate(entry.content.get("internal_signatures", ()), 1):
        rows = rows_of(signature)
        try:
            bits = strength(rows)
        except SequenceError:
            continue
        if rows:
            name = f"Magic {number} of {registry_title(entry.id)}"
            drafts.append(DraftSignature(number, name, rows, bits))
    return drafts
