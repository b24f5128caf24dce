"""Works out from its heading which field a spreadsheet's column holds."""

from functools import cache
from typing import NamedTuple

from portal.model import advice
from portal.model.fields import Kind
from portal.model.profiles import Field, Profile
from portal.model.slices import EXTENSIONS, MEDIA_TYPES, PUIDS, Slice
from portal.search.tokens import letters

ID = "id"
_ROLES_BY_HEADING = {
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
_NOT_IN_TEMPLATES = ("number", "reserved", "language")


class Column(NamedTuple):
    """What a column holds.

    That is a whole field, one `part` of each item of a list of groups, or a `slice` of such a list.
    """

    field: Field
    part: Field | None = None
    slice: Slice | None = None


@cache
def headings(profile: Profile) -> dict[str, Column]:
    """Return the columns that a spreadsheet template offers, under their usual headings."""
    columns = {
        field.label: Column(field)
        for field in profile.fields
        if field.kind is not Kind.GROUP and field.name not in _NOT_IN_TEMPLATES
    }
    for heading, list_slice in _slices_by_heading(profile).items():
        columns[heading] = Column(profile.by_name[list_slice.field], slice=list_slice)
    return columns


def _slices_by_heading(profile: Profile) -> dict[str, Slice]:
    slices = {}
    if "released" in profile.by_name:
        slices["PUID"] = PUIDS
    if "external_signatures" in profile.by_name:
        slices["Extensions"] = EXTENSIONS
        slices["Media types"] = MEDIA_TYPES
    if "capabilities" in profile.by_name:
        for heading, role in _ROLES_BY_HEADING.items():
            slices[heading] = Slice("capabilities", "role", role, "format")
    return slices


@cache
def _columns_by_key(profile: Profile) -> dict[str, Column]:
    """Return the columns under every heading that is understood, in its normalised form."""
    by_path = {field.name: Column(field) for field in profile.fields if not field.children}
    for field in profile.fields:
        is_nested = any(child.children for child in field.children)
        if not is_nested and field.name != advice.FIELD:  # a cell cannot keep its lists apart
            for child in field.children:
                by_path[f"{field.name}.{child.name}"] = Column(field, child)

    by_other_heading = {}
    for path, column in by_path.items():
        for heading in _OTHER_HEADINGS.get(path, ()):
            by_other_heading[heading] = column
    if "external_signatures" in profile.by_name:
        for heading in ("MIME", "MIME type"):
            by_other_heading[heading] = headings(profile)["Media types"]

    columns = headings(profile) | by_other_heading | by_path
    return {_normalise(heading): column for heading, column in columns.items()}


def _normalise(heading: str) -> str:
    return letters(heading).removesuffix("s")


def column_for(profile: Profile, heading: str) -> Column | None:
    """Find the column that a heading means, ignoring case, spacing, punctuation and a plural."""
    return _columns_by_key(profile).get(_normalise(heading))
