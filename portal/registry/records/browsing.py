"""What each collection is for, and the headings under which readers browse them."""

from collections.abc import Iterator
from typing import NamedTuple

from portal.model.definitions import Profiles
from portal.model.messages import N_
from portal.model.profiles import Profile

_ABOUT_FORMATS = {
    "formats": N_("What each file format is, how to recognise it, and whether it is at risk."),
    "software": N_("Programs, and the formats that they can open or create."),
    "assessments": N_("What archives and libraries say of a format’s risk, and what they advise."),
    "pathways": N_("Ways to convert files from one format to another."),
    "tools": N_("How a program is used for one task, such as converting or validating a file."),
    "entries": N_("What Wikidata, IANA, Apache Tika and others say about formats."),
}
_BACKGROUND = {
    "agents": N_("Those who develop, support and describe formats."),
    "documents": N_("Specifications and other writings about formats."),
    "compressions": N_("Ways of making data smaller, which formats use."),
    "encodings": N_("Ways of storing text as bytes, such as UTF-8."),
    "hardware": N_("Computers and devices that programs or storage media need."),
    "media": N_("Disks, tapes and other carriers of files."),
    "properties": N_("What can be measured in a file, and may have to survive a conversion."),
    "groups": N_("Sets of formats, or of properties, that are treated alike."),
    "packages": N_("Named lists of records, such as the formats that an archive accepts."),
    "schemes": N_("Hierarchies of classes by which records are sorted."),
}
_UPKEEP = {
    "amendments": N_("An institution’s corrections to records that belong to someone else."),
    "annotations": N_("Comments, local names and endorsements that are attached to a record."),
    "link_decisions": N_("Editors’ decisions on whether another registry means the same format."),
    "expertise": N_("Which organisation reviews changes to which formats."),
    "policies": N_("The tools and pathways that an organisation prefers."),
    "objects": N_("Schemas and other files that have been registered here."),
    "releases": N_("The editions of PRONOM and other sources, with their change notes."),
    "nodes": N_("The installations of this portal that have made themselves known."),
    "collections": N_("The kinds of record, and the fields that editors have added to them."),
}

EXPLANATIONS = _ABOUT_FORMATS | _BACKGROUND | _UPKEEP
"""A line on what each built-in collection holds."""


class Section(NamedTuple):
    """Some collections under a heading. `is_upkeep` marks those that few readers need."""

    heading: str
    profiles: list[Profile]
    is_upkeep: bool = False


def sections_of(profiles: Profiles) -> Iterator[Section]:
    """Yield every collection under its heading, the most wanted first."""
    defined = [profile for name, profile in profiles.items() if name not in EXPLANATIONS]
    yield Section(N_("Formats and their care"), [profiles[name] for name in _ABOUT_FORMATS])
    yield Section(N_("Background"), [*(profiles[name] for name in _BACKGROUND), *defined])
    upkeep = [profiles[name] for name in _UPKEEP]
    yield Section(N_("How the registry is kept"), upkeep, is_upkeep=True)
