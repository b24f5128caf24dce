"""Which fields a record's form has, and in which sections. Formats are laid out by hand."""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import NamedTuple

from portal.model.collections import FORMATS
from portal.model.fields import Content, Kind
from portal.model.messages import N_
from portal.model.profiles import ADDED, Field, Profile
from portal.model.record_types.entry_parts import REGISTRATION_FIELDS
from portal.model.slices import (
    EXTENSIONS,
    MEDIA_TYPES,
    PUIDS,
    Slice,
    read_extensions,
    read_media_types,
)
from portal.sources.statements import LACKS_TEXT

CARRIED = ("number", "target_number", "sha256", "size")
"""The fields that travel in hidden inputs, since nobody types them."""

_LEFT_OUT = ("reserved", "attachments", LACKS_TEXT)
_FORMAT_SHORTCUTS = (
    Field("extensions", N_("Extensions"), Kind.LINE),
    Field("media_types", N_("Media types"), Kind.LINE),
)
"""Inputs that only the form has. Each stands for a slice of one of a format's lists."""

_FORMAT_SECTIONS = {
    N_("Name and description"): (
        "name",
        "version",
        "extensions",
        "media_types",
        "description",
        "aliases",
        "genres",
    ),
    N_("Signatures"): ("internal_signatures", "container_signatures", "external_signatures"),
    N_("Relationships and specifications"): (
        "relationships",
        "documents",
        "documentation",
        "grammars",
        "reference_files",
    ),
    N_("Dates and organisations"): (
        "status",
        "released",
        "withdrawn",
        "developers",
        "supporters",
        "authors",
        "owners",
        "maintainers",
        "rights_holders",
        "rights",
    ),
    N_("Technical details"): (
        "disclosure",
        "orientation",
        "byte_orders",
        "compressions",
        "encodings",
        "properties",
        "environment",
        "risk",
        "risk_note",
        "language",
    ),
    N_("Identifiers and classification"): ("identifiers", "families", "groups", "classifications"),
    N_("Translations"): ("translations",),
}
_SELDOM_USED = (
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
    "families": N_("To move a format to another family of versions, type that family’s name"),
    "language": N_("The language of this record’s own text, if not English. Not for a translation"),
    **dict.fromkeys(
        ("context_names.language", "statements.language", "translations.language"),
        N_("Such as en, fr or ar"),
    ),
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
"""The hint under a label, by `group.field`, by field name or by kind, in that order."""


class Section(NamedTuple):
    title: str
    fields: Sequence[Field]


def form_fields(profile: Profile) -> list[Field]:
    fields = [field for field in profile.fields if field.name not in _LEFT_OUT]
    if profile.name == FORMATS.name:
        fields.extend(_FORMAT_SHORTCUTS)
    return fields


def sections(profile: Profile) -> list[Section]:
    """Divide the form's fields into sections.

    A field that is not named in this module goes in a general section, so a new field needs no
    change here.
    """
    unplaced = {field.name: field for field in form_fields(profile)}
    entry = Section(N_("Registry entry"), _take_fields(unplaced, REGISTRATION_FIELDS))
    if profile.name == FORMATS.name:
        return [*_format_sections(unplaced), entry]

    more = Section(N_("More"), _take_fields(unplaced, _SELDOM_USED))
    main_fields = sorted(unplaced.values(), key=lambda field: field.name not in ("name", "version"))
    further_sections = [section for section in (more, entry) if section.fields]
    return [Section(profile.singular, main_fields), *further_sections]


def _format_sections(unplaced: dict[str, Field]) -> list[Section]:
    format_sections = [
        Section(title, _take_fields(unplaced, names)) for title, names in _FORMAT_SECTIONS.items()
    ]
    added_names = [name for name in unplaced if ADDED in name]
    if added_names:
        format_sections.append(Section(N_("Added fields"), _take_fields(unplaced, added_names)))
    return [*format_sections, Section(N_("Notes and provenance"), list(unplaced.values()))]


def _take_fields(unplaced: dict[str, Field], names: Iterable[str]) -> list[Field]:
    """Remove the named fields from `unplaced`, and return those that were there."""
    return [unplaced.pop(name) for name in names if name in unplaced]


def for_form(profile: Profile, content: Content) -> Content:
    """Rearrange a record's content to fit `form_fields`.

    A reserved record loses its stand-in name. A format's extensions and media types move to their
    own inputs, and its PUID is left out, since it cannot be changed.
    """
    if "reserved" in content:
        content = content | {"name": ""}
    if profile.name != FORMATS.name:
        return content

    shortcuts = {
        "extensions": ", ".join(EXTENSIONS.values(content)),
        "media_types": ", ".join(MEDIA_TYPES.values(content)),
    }
    for list_slice in (EXTENSIONS, MEDIA_TYPES, PUIDS):
        content = list_slice.without(content)
    return content | shortcuts


def from_form(profile: Profile, content: Content, base: Content) -> Content:
    """The inverse of `for_form`. What is unchanged from `base` keeps its numbers and its order."""
    if LACKS_TEXT in base:
        content = content | {LACKS_TEXT: True}
    if profile.name != FORMATS.name:
        return content

    content = dict(content)
    extensions = read_extensions(content.pop("extensions"), EXTENSIONS.values(base))
    extensions += _values_in_rows(EXTENSIONS, content)
    media_types = read_media_types(content.pop("media_types"))
    media_types += _values_in_rows(MEDIA_TYPES, content)

    content = _restore_slice(EXTENSIONS, extensions, content, base)
    content = _restore_slice(MEDIA_TYPES, media_types, content, base)
    return _restore_slice(PUIDS, PUIDS.values(base), content, base)


def _values_in_rows(list_slice: Slice, content: Content) -> list[str]:
    """The values that were typed as rows of the whole list, and not in the slice's own input."""
    return [value for value in list_slice.values(content) if value]


def _restore_slice(
    list_slice: Slice, values: list[str], content: Content, base: Content
) -> Content:
    """Give the slice these values, reusing the items of `base` so that they keep their details."""
    base_items = [
        item for item in base.get(list_slice.field, ()) if item[list_slice.by] == list_slice.kind
    ]
    content = list_slice.without(content)
    content[list_slice.field] += base_items
    return list_slice.replaced(content, values)


def in_order_of(base: Content, content: Content) -> Content:
    """Put the items of the lists that a format's form takes apart back in the order of `base`."""
    for name in (EXTENSIONS.field, MEDIA_TYPES.field):
        if name in base and name in content:
            content[name].sort(key=partial(_position_in, base[name]))
    return content


def _position_in(items: list[Content], item: Content) -> int:
    """An item's index. A new item comes after all the others."""
    return items.index(item) if item in items else len(items)
