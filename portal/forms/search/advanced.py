"""The advanced search form of each collection."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from flask_babel import gettext, lazy_pgettext
from flask_babel import lazy_gettext as _l
from wtforms import Field

from portal.forms.core.base import Form
from portal.forms.core.fields import (
    CheckboxesField,
    SelectField,
    StringField,
    TextAreaField,
    translated_choices,
)
from portal.model.messages import N_
from portal.model.profiles import Profile
from portal.model.versions import REVIEW_LEVELS
from portal.model.vocabularies import GENRES, RISK_LEVELS, SOFTWARE_ROLES
from portal.search.criteria_identity import MISSING
from portal.search.criteria_lifecycle import RELEASED, RISK, SUPPORT
from portal.search.criteria_links import SUPPORTED_PRODUCTS
from portal.store.snapshot import Snapshot

_ANY = {"": N_("Any")}
_CHOICES: dict[str, Mapping[str, str]] = {
    "supports": {"": N_("Anything or nothing"), **SUPPORTED_PRODUCTS},
    "genre": _ANY | {genre: genre for genre in GENRES},
    "level": _ANY | {level: level for level in RISK_LEVELS},
    "risk": {**_ANY, **RISK},
    "missing": MISSING,
    "role": {"": N_("Any role")} | {role: role for role in SOFTWARE_ROLES},
    "support": {**_ANY, **SUPPORT},
    "released": {**_ANY, **RELEASED},
    "history": {"": N_("Current versions"), "all": N_("All versions")},
    "review": {**_ANY, **REVIEW_LEVELS},
}
_IDENTIFIER_FIELDS = {
    "formats": ("puid", "ext", "mime", "lookup_list"),
    "software": ("puid", "vendor", "lookup_list"),
    "hardware": ("puid", "vendor"),
    "compressions": ("puid",),
    "encodings": ("puid",),
    "media": ("puid",),
    "agents": ("supports",),
    "pathways": ("source_format", "target_format"),
}
_OWN_SECTIONS: dict[str, dict[str, tuple[str, ...]]] = {
    "formats": {
        N_("Genre and risk"): ("genre", "level", "risk", "risk_value"),
        N_("Signatures and sources"): ("byte_sequence", "source", "missing"),
    },
    "software": {N_("Formats that it works with"): ("ext", "format", "role")},
}
_PART_OF_A_NAME = _l("All of it or a part")
_FORMAT_HINT = _l("Part of a name, or a PUID")


class Section(NamedTuple):
    legend: str
    fields: list[Field]


class AdvancedSearchForm(Form):
    """The fields of every collection, of which one collection's are kept, in `sections`.

    It has no validators of its own. `portal.search.criteria` checks all the parameters at once,
    for programs too, and the view adds its errors.
    """

    q = StringField(_l("Words"), description=_l("In the name, version, description or identifiers"))
    name = StringField(_l("Name"), description=_PART_OF_A_NAME)
    puid = StringField(_l("PUID"), description=_l("Such as fmt/44 or x-sfw/1"))
    ext = StringField(_l("Extension"), description=_l("Such as pdf"))
    mime = StringField(_l("Media type"), description=_l("Such as image/png"))
    vendor = StringField(_l("Vendor"), description=_PART_OF_A_NAME)
    lookup_list = TextAreaField(
        _l("Look up a list"),
        description=_l("Paste extensions or PUIDs. Those that are not found are named."),
        name="list",
    )
    supports = SelectField(_l("Supports"))
    source_format = StringField(_l("Source format"), description=_FORMAT_HINT, name="from")
    target_format = StringField(_l("Target format"), description=_FORMAT_HINT, name="to")

    genre = SelectField(lazy_pgettext("kind of content, such as image or audio", "Genre"))
    level = SelectField(_l("Risk level"))
    risk = SelectField(_l("Risk"))
    risk_value = StringField(_l("Risk value"), description=_l("From 0 to 100; higher is riskier"))

    byte_sequence = StringField(
        _l("Bytes in a signature"),
        description=_l("Such as FF D8 FF, or text in quotes"),
        name="bytes",
    )
    source = StringField(_l("Source"), description=_l("The organisation that supplied the record"))
    missing = CheckboxesField(_l("What is missing"))

    format = StringField(_l("Format"), description=_FORMAT_HINT)
    role = SelectField(_l("Role"))

    support = SelectField(_l("State of support"))
    support_date = StringField(
        _l("On this date"), description=_l("Such as 2004-05-31; today if left empty")
    )
    released = SelectField(_l("Released"))
    released_date = StringField(_l("Date"), description=_l("Such as 2004-05-31, or a year alone"))
    released_end = StringField(_l("Second date"), description=_l("Only with “Between”"))

    scheme_class = SelectField(
        _l("Class"), description=_l("Includes the classes below it"), name="class"
    )

    history = SelectField(_l("Versions"))
    at = StringField(
        _l("As the registry stood on"), description=_l("Year, month and day, such as 2004-05-31")
    )
    review = SelectField(_l("Review level"))

    def __init__(self, formdata: Any, profile: Profile, snapshot: Snapshot) -> None:
        super().__init__(formdata)
        for name, labels in _CHOICES.items():
            self[name].choices = translated_choices(labels)
        classes = dict(_class_choices(snapshot)) if "classifications" in profile.by_name else {}
        self.scheme_class.choices = translated_choices(_ANY) | classes

        layout = _layout(profile, has_classes=bool(classes))
        self.sections = [
            Section(gettext(legend), [self[name] for name in names])
            for legend, names in layout.items()
        ]
        used_names = {name for names in layout.values() for name in names}
        for name in self.data.keys() - used_names:
            del self[name]


def _layout(profile: Profile, *, has_classes: bool) -> dict[str, tuple[str, ...]]:
    """The names of a collection's fields, under the legend of each section."""
    identifiers = _IDENTIFIER_FIELDS.get(profile.name, ())
    layout = {N_("Name and identifiers"): ("q", "name", *identifiers)}
    layout |= _OWN_SECTIONS.get(profile.name, {})
    if "released" in profile.by_name:
        layout[N_("Support")] = ("support", "support_date")
        layout[N_("Release date")] = ("released", "released_date", "released_end")
    if has_classes:
        layout[N_("Classification")] = ("scheme_class",)
    layout[N_("History and review")] = ("history", "at", "review")
    return layout


def _class_choices(snapshot: Snapshot) -> Iterator[tuple[str, str]]:
    for scheme in snapshot.collection("schemes"):
        for scheme_class in scheme.content.get("classes", ()):
            code = scheme_class["code"]
            yield f"{scheme.id}/{code}", f"{scheme.title} › {scheme_class.get('name', code)}"
