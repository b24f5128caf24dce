"""The advanced search form of each collection. `portal.search.criteria` reads what it sends."""

from collections.abc import Iterator
from dataclasses import dataclass

from portal.forms.core.inputs import Input, Options, select, worded
from portal.model.messages import N_, Message
from portal.model.profiles import Profile
from portal.model.versions import REVIEW_LEVELS
from portal.model.vocabularies import GENRES, RISK_LEVELS, SOFTWARE_ROLES
from portal.search.criteria_identity import MISSING
from portal.search.criteria_lifecycle import RELEASED, RISK, SUPPORT
from portal.search.criteria_links import SUPPORTED_PRODUCTS
from portal.store.snapshot import Snapshot


@dataclass(frozen=True)
class Section:
    legend: str
    inputs: tuple[Input, ...]


_DATE_HINT = N_("Year, month and day, such as 2004-05-31")
_FORMAT_HINT = N_("Part of a name, or a PUID")
_TEXT = Input("q", N_("Words"), N_("In the name, version, description or identifiers"))
_NAME = Input("name", N_("Name"), N_("All of it or a part"))
_PUID = Input("puid", N_("PUID"), N_("Such as fmt/44 or x-sfw/1"))
_EXTENSION = Input("ext", N_("Extension"), N_("Such as pdf"))
_VENDOR = Input("vendor", N_("Vendor"), N_("All of it or a part"))
_LIST = Input(
    "list",
    N_("Look up a list"),
    N_("Paste extensions or PUIDs. Those that are not found are named."),
    "lines",
)
_SUPPORT = Section(
    N_("Support"),
    (
        select("support", N_("State of support"), SUPPORT),
        Input("support_date", N_("On this date"), N_("Such as 2004-05-31; today if left empty")),
    ),
)
_RELEASE = Section(
    N_("Release date"),
    (
        select("released", N_("Released"), RELEASED),
        Input("released_date", N_("Date"), N_("Such as 2004-05-31, or a year alone")),
        Input("released_end", N_("Second date"), N_("Only with “Between”")),
    ),
)
_GENRE_AND_RISK = Section(
    N_("Genre and risk"),
    (
        select("genre", N_("Genre"), {genre: genre for genre in GENRES}),
        select("level", N_("Risk level"), {level: level for level in RISK_LEVELS}),
        select("risk", N_("Risk"), RISK),
        Input("risk_value", N_("Risk value"), N_("From 0 to 100; higher is riskier")),
    ),
)
_CONTENTS = Section(
    N_("Signatures and sources"),
    (
        Input("bytes", N_("Bytes in a signature"), N_("Such as FF D8 FF, or text in quotes")),
        Input("source", N_("Source"), N_("The organisation that supplied the record")),
        Input(
            "missing",
            N_("What is missing"),
            control="checkboxes",
            options=worded(MISSING),
        ),
    ),
)
_COMPATIBILITY = Section(
    N_("Formats that it works with"),
    (
        _EXTENSION,
        Input("format", N_("Format"), _FORMAT_HINT),
        select("role", N_("Role"), {role: role for role in SOFTWARE_ROLES}, N_("Any role")),
    ),
)
_RECORDS = Section(
    N_("History and review"),
    (
        select("history", N_("Versions"), {"all": N_("All versions")}, N_("Current versions")),
        Input("at", N_("As the registry stood on"), _DATE_HINT),
        select("review", N_("Review level"), REVIEW_LEVELS),
    ),
)

_IDENTITY = {
    "formats": (_PUID, _EXTENSION, Input("mime", N_("Media type"), N_("Such as image/png")), _LIST),
    "software": (_PUID, _VENDOR, _LIST),
    "hardware": (_PUID, _VENDOR),
    "compressions": (_PUID,),
    "encodings": (_PUID,),
    "media": (_PUID,),
    "agents": (select("supports", N_("Supports"), SUPPORTED_PRODUCTS, N_("Anything or nothing")),),
    "pathways": (
        Input("from", N_("Source format"), _FORMAT_HINT),
        Input("to", N_("Target format"), _FORMAT_HINT),
    ),
}
_PARTICULAR = {"formats": (_GENRE_AND_RISK, _CONTENTS), "software": (_COMPATIBILITY,)}


def advanced_form(profile: Profile, snapshot: Snapshot) -> list[Section]:
    identity = (_TEXT, _NAME, *_IDENTITY.get(profile.name, ()))
    sections = [Section(N_("Name and identifiers"), identity), *_PARTICULAR.get(profile.name, ())]
    if "released" in profile.by_name:
        sections += [_SUPPORT, _RELEASE]
    if "classifications" in profile.by_name and (classes := dict(_classes(snapshot))):
        options: Options = {"": Message(N_("Any")), **classes}
        choice = Input("class", N_("Class"), N_("Includes the classes below it"), "select", options)
        sections.append(Section(N_("Classification"), (choice,)))
    return [*sections, _RECORDS]


def _classes(snapshot: Snapshot) -> Iterator[tuple[str, str]]:
    for scheme in snapshot.collection("schemes"):
        for one in scheme.content.get("classes", ()):
            yield f"{scheme.id}/{one['code']}", f"{scheme.title} › {one.get('name', one['code'])}"
