"""Which fields a record's form has, and in which sections. Formats are laid out by hand."""

from collections.abc import Sequence
from typing import NamedTuple

from portal.model.collections import FORMATS
from portal.model.fields import Content, Kind
from portal.model.messages import N_
from portal.model.profiles import ADDED, Field, Profile
from portal.model.record_types.entry_parts import REGISTRATION_FIELDS
from portal.model.slices import EXTENSIONS, MEDIA_TYPES, PUIDS, read_extensions, read_media_types

CARRIED = ("number", "target_number", "sha256", "size")
"""Fields that travel with the form unseen, since nobody types them."""

_LEFT_OUT = ("reserved", "attachments")
_BOXES = (
    Field("extensions", N_("Extensions"), Kind.LINE),
    Field("media_types", N_("Media types"), Kind.LINE),
)
_OF_FORMATS = {
    N_("Name and description"): "name version extensions media_types description aliases genres",
    N_("Signatures"): "internal_signatures container_signatures external_signatures",
    N_(
        "Relationships and specifications"
    ): "relationships documents documentation grammars reference_files",
    N_("Dates and organisations"): "status released withdrawn developers supporters authors "
    "owners maintainers rights_holders rights",
    N_("Technical details"): "disclosure orientation byte_orders compressions encodings "
    "properties environment risk risk_note",
    N_("Identifiers and classification"): "identifiers families groups classifications",
    N_("Translations"): "language translations",
}
_SELDOM = (
    "aliases",
    "identifiers",
    "note",
    "language",
    "translations",
    "families",
    "classifications",
    "documentation",
    "rights",
    "relationships",
)

HINTS = {
    "extensions": N_("With commas between them, such as tif, tiff"),
    "media_types": N_("Such as image/png"),
    "language": N_("Such as en, fr or ar"),
    "risk": N_("From 0 to 100; higher is riskier"),
    "sequences.value": N_("In PRONOM’s syntax, such as FFD8{2}(4A|45)"),
    "sequences.max_offset": N_("How much further than the offset it may lie"),
    "code": N_("Stays the same for good"),
    "fields.name": N_("Such as cpu_type. Stays the same for good"),
    "fields.kind": N_("A line is short, a text is long, and a term is chosen from a list"),
    "versions_kept": N_("Leave empty for all. Built-in and shared collections always keep all."),
    "extends": N_("Such as formats. Leave it empty for a new collection"),
    "fields.target": N_("Only for a link, such as formats"),
    "tolerance": N_("Such as 0, 1.5, any or 2%"),
    "priority": N_("The lowest number comes first"),
    "predicate": N_("Such as http://purl.org/dc/terms/audience"),
    "file_type": N_("A media type, or text/xml/dtd or text/xml/schema"),
    Kind.DATE: N_("Such as 2004-05-31, or a year alone"),
    Kind.LINK: N_("Type a name or a PUID"),
}


class Section(NamedTuple):
    title: str
    fields: Sequence[Field]


def form_fields(profile: Profile) -> list[Field]:
    own = [field for field in profile.fields if field.name not in _LEFT_OUT]
    return [*own, *_BOXES] if profile.name == FORMATS.name else own


def sections(profile: Profile) -> list[Section]:
    """Every field is in one, so a new field needs no change here."""
    rest = {field.name: field for field in form_fields(profile)}
    entry = Section(
        N_("Registry entry"), [rest.pop(name) for name in REGISTRATION_FIELDS if name in rest]
    )
    if profile.name == FORMATS.name:
        named = [
            Section(title, [rest.pop(name) for name in names.split()])
            for title, names in _OF_FORMATS.items()
        ]
        if added := [rest.pop(name) for name in list(rest) if ADDED in name]:
            named.append(Section(N_("Added fields"), added))
        return [*named, Section(N_("Notes and provenance"), list(rest.values())), entry]
    seldom = [rest.pop(name) for name in _SELDOM if name in rest]
    first = sorted(rest.values(), key=lambda field: field.name not in ("name", "version"))
    others = (Section(N_("More"), seldom), entry)
    return [Section(profile.singular, first), *(one for one in others if one.fields)]


def for_form(profile: Profile, content: Content) -> Content:
    if "reserved" in content:
        content = content | {"name": ""}
    if profile.name != FORMATS.name:
        return content
    boxes = {
        "extensions": ", ".join(EXTENSIONS.values(content)),
        "media_types": ", ".join(MEDIA_TYPES.values(content)),
    }
    return PUIDS.without(MEDIA_TYPES.without(EXTENSIONS.without(content))) | boxes


def from_form(profile: Profile, content: Content, base: Content) -> Content:
    """The inverse of `for_form`. What is unchanged keeps its numbers and its order."""
    if profile.name != FORMATS.name:
        return content
    content = dict(content)
    typed = {
        EXTENSIONS: read_extensions(content.pop("extensions"), EXTENSIONS.values(base)),
        MEDIA_TYPES: read_media_types(content.pop("media_types")),
        PUIDS: PUIDS.values(base),
    }
    for part, values in typed.items():
        rows = [one for one in content[part.field] if one.get(part.by) == part.kind]
        kept = [one for one in base.get(part.field, ()) if one[part.by] == part.kind]
        content = part.without(content)
        content[part.field] += kept
        content = part.replaced(
            content,
            values
            + ([] if part is PUIDS else [one[part.value] for one in rows if one[part.value]]),
        )
    return content


def in_order_of(base: Content, content: Content) -> Content:
    """The boxes of a format's form take lists apart, so put their items back where they were."""
    for name in {EXTENSIONS.field, MEDIA_TYPES.field} & base.keys() & content.keys():
        before = base[name]
        content[name].sort(
            key=lambda one, before=before: before.index(one) if one in before else len(before)
        )
    return content
