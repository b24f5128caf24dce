"""Which field a spreadsheet's column holds, from its heading."""

from functools import cache
from typing import NamedTuple

from portal.model.fields import Kind
from portal.model.profiles import Field, Profile
from portal.model.slices import EXTENSIONS, MEDIA_TYPES, PUIDS, Slice
from portal.search.tokens import letters

ID = "id"
_USES = {
    "Renders": "Render",
    "Creates": "Create",
    "Identifies": "Identify",
    "Validates": "Validate",
    "Extracts metadata": "Extract metadata",
}
# Among them are the headings of our own CSV report of formats.
_OTHER_HEADINGS = {
    "name": ("Title", "Format name"),
    "version": ("Format version",),
    "families": ("Format families",),
    "genres": ("Classification",),
    "released": ("Release date",),
    "withdrawn": ("Withdrawn date", "End of support"),
    "developers": ("Developer name",),
    "supporters": ("Support name",),
    "source_date": ("Provenance source date",),
    "source_description": ("Provenance description",),
    "last_updated": ("Last update date",),
    "note": ("Format note",),
    "licence": ("License",),
    "organisation": ("Organization",),
    "identifiers.type": ("Identifier type",),
    "identifiers.value": ("Identifier",),
    "external_signatures.type": ("External signature type",),
    "external_signatures.value": ("External signature",),
}
_NOT_TYPED = ("number", "reserved", "language")


class Column(NamedTuple):
    """A field, one `part` of each item of a list of groups, or a `slice` of such a list."""

    field: Field
    part: Field | None = None
    slice: Slice | None = None


@cache
def headings(profile: Profile) -> dict[str, Column]:
    """The columns that a template offers, under their usual headings."""
    fields = profile.by_name
    slices = {"PUID": PUIDS} if "released" in fields else {}
    if "external_signatures" in fields:
        slices |= {"Extensions": EXTENSIONS, "Media types": MEDIA_TYPES}
    if "capabilities" in fields:
        slices |= {
            title: Slice("capabilities", "role", role, "format") for title, role in _USES.items()
        }
    plain = (
        one for one in profile.fields if one.kind is not Kind.GROUP and one.name not in _NOT_TYPED
    )
    sliced = {title: Column(fields[one.field], slice=one) for title, one in slices.items()}
    return {one.label: Column(one) for one in plain} | sliced


@cache
def _by_letters(profile: Profile) -> dict[str, Column]:
    by_path = {one.name: Column(one) for one in profile.fields if not one.children}
    for field in profile.fields:
        if not any(child.children for child in field.children):
            by_path |= {
                f"{field.name}.{child.name}": Column(field, child) for child in field.children
            }
    others = {name: by_path[path] for path in by_path for name in _OTHER_HEADINGS.get(path, ())}
    if "external_signatures" in profile.by_name:
        others["MIME type"] = others["MIME"] = headings(profile)["Media types"]
    return {_key(name): column for name, column in (headings(profile) | others | by_path).items()}


def _key(heading: str) -> str:
    return letters(heading).removesuffix("s")


def column_for(profile: Profile, heading: str) -> Column | None:
    """Case, spacing, punctuation and a plural make no difference."""
    return _by_letters(profile).get(_key(heading))
