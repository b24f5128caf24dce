"""Reads the Library of Congress's format descriptions, as assessments that give no level."""

import re
from collections.abc import Iterator
from contextlib import suppress

from portal.model import vocabularies as terms
from portal.model.collections import COLLECTIONS
from portal.model.dates import DateError, parse_date
from portal.model.fields import Content
from portal.model.identifiers import LOC, parse_puid, pronom_id
from portal.model.messages import N_
from portal.model.profiles import without_blanks
from portal.sources.files import SourceError
from portal.sources.parsers import Element, local_name
from portal.sources.statements import ParsedBundle, Statement

_FACTORS = {
    "disclosure": "Disclosure",
    "documentation": "Documentation",
    "adoption": "Adoption",
    "licensingAndPatents": terms.PATENTS,
    "transparency": "Transparency",
    "selfDocumentation": "Self-documentation",
    "externalDependencies": "External dependencies",
    "techProtection": "Technical protection",
}
_BLOCKS = ("p", "li", "ul", "ol", "br", "tr", "div", "blockquote")


def read_description(root: Element, place: str, reading: ParsedBundle) -> None:
    number = root.get("id", "").strip().lower()
    if not re.fullmatch(r"fdd\d{6}", number):
        raise SourceError(place, N_("has no id of the form fdd000018"), root.sourceline)

    def text(path: str) -> str:
        return _prose(root.find("/".join(f"{{*}}{step}" for step in path.split("/"))))

    cited = re.findall(r"(?i)(?:x-)?fmt/ ?\d+", _signifiers(root, "pronom"))
    items = re.findall(r"\bQ\d+", _signifiers(root, "wikidata"))
    said = {
        "name": " ".join(root.get("titleName", "").split()) or number,
        "aliases": [root.get("shortName", "").strip()],
        "identifiers": [
            {"type": terms.LOC, "value": number},
            *({"type": terms.WIKIDATA, "value": one} for one in dict.fromkeys(items)),
        ],
        "description": text("identificationAndDescription/shortDescription"),
        "subjects": [*dict.fromkeys(pronom_id(one) for one in map(parse_puid, cited) if one)],
        "date": max(_dates(root), default=""),
        "notation": "Library of Congress",
        "factors": [
            {"name": name, "value": value}
            for tag, name in _FACTORS.items()
            if (value := text(f"sustainabilityFactors/{tag}"))
        ],
        "plan": text("localUse/preference"),
        "specifications": list(_specifications(root)),
    }
    fields = set(COLLECTIONS["assessments"].by_name)
    reading.statements.append(
        Statement(f"{LOC}:{number}", "assessments", without_blanks(said), fields, place)
    )


def _signifiers(root: Element, kind: str) -> str:
    others = root.iterfind("{*}fileTypeSignifiers//{*}other")
    wanted = (one for one in others if kind in one.findtext("{*}tag", "").lower())
    return " ".join(_prose(value) for one in wanted for value in one.iter("{*}sigValue"))


def _dates(root: Element) -> Iterator[str]:
    for one in root.iterfind("{*}properties/{*}updates/{*}date"):
        with suppress(DateError):
            yield parse_date(one.text or "")


def _specifications(root: Element) -> Iterator[Content]:
    for listed in root.iterfind("{*}formatSpecifications"):
        for one in listed.iter("{*}urlReference"):
            yield {"title": _prose(one.find("{*}tag")), "url": _prose(one.find("{*}link"))}
        for one in listed.iter("{*}citation"):
            yield {"title": " ".join(" ".join(one.itertext()).split())}


def _prose(element: Element | None) -> str:
    """The text of embedded HTML, with a blank line between its blocks."""

    def pieces(parent: Element) -> Iterator[str]:
        yield parent.text or ""
        for child in parent:
            edge = "\0" if local_name(child) in _BLOCKS else ""
            yield from (edge, *pieces(child), edge, child.tail or "")

    blocks = "".join(pieces(element)).split("\0") if element is not None else ()
    return "\n\n".join(filter(None, (" ".join(one.split()) for one in blocks)))
