"""What NARA advises for a format, as data that can be translated and holds none of its sentences.

A plan is read only as far as it is understood. Whatever else it says is marked by CONDITIONS, so
that a reader is sent to the plan itself.
"""

import re
from functools import lru_cache
from typing import NamedTuple

from portal.model import vocabularies as terms
from portal.model.fields import Content
from portal.model.profiles import without_blanks

FIELD = "gdfr__advice"
"""Holds the advice of an assessment from the starter, which has no plan to read it from."""

# Which PRONOM format stands for each of NARA's words is model-labelled.
TARGET_PUIDS = {
    "AVI": "fmt/5", "BWF": "fmt/527", "CSV": "x-fmt/18", "DNG": "fmt/730", "DOCX": "fmt/412",
    "EML": "fmt/278", "ePub": "fmt/483", "GeoPackage": "fmt/1700", "GIF": "fmt/4",
    "InDesign": "fmt/196", "JPEG": "fmt/44", "JPEG2000": "x-fmt/392", "KML": "fmt/244",
    "MP3": "fmt/134", "MP4": "fmt/199", "NetCDF": "fmt/282", "ODG": "fmt/297", "ODP": "fmt/293",
    "ODS": "fmt/295", "ODT": "fmt/291", "OXPS": "fmt/657", "PDF": "fmt/276", "PDF/A": "fmt/354",
    "Plain Text": "x-fmt/111", "PNG": "fmt/13", "PowerPoint": "fmt/215", "PPTX": "fmt/215",
    "Shapefile": "x-fmt/235", "ESRI Shapefile": "x-fmt/235", "ESRI ArcGIS Shapefile": "x-fmt/235",
    "SHP": "x-fmt/235", "SIARD": "fmt/161", "TIFF": "fmt/353", "WAV": "fmt/6", "X3D": "fmt/582",
    "XLSX": "fmt/214",
}  # fmt: skip
FAMILY_TARGETS = frozenset({
    "BWF", "DNG", "GIF", "InDesign", "JPEG", "NetCDF", "ODG", "ODP", "ODS", "ODT", "PDF", "PDF/A",
    "PNG", "PowerPoint", "SIARD", "WAV", "X3D",
})  # fmt: skip
"""The targets that mean the whole family of their format, since NARA names no version."""

_MAX_PLAN = 600
_NAME = r"(?:ASCII delimited text|ePub|[A-Z][\w/]*(?: [A-Z0-9][\w/.]*| \([A-Z]+\)){0,6})"
_SEPARATOR = r"(?:,? (?:or|and/or|and) |, )"
_TARGETS = (
    rf"(?:(?P<undecided>a TBD [Ff]ormat)(?:, possibly )?)?"
    rf"(?P<names>{_NAME}(?:{_SEPARATOR}{_NAME})*)?"
)
_TRANSFORM = f"(?:[Tt]ransform|convert) to {_TARGETS}"
_PLANS = (
    (terms.RETAIN, "Retain"),
    (terms.EXTRACT, "Retain but (?P<tentative>possibly )?extract files from the container"),
    (terms.RETAIN_OR_TRANSFORM, f"Retain,? or (?:as necessary )?{_TRANSFORM}"),
    (terms.TRANSFORM, f"(?P<keep>Retain) (?:and|but also) {_TRANSFORM}"),
    (
        terms.TRANSFORM,
        f"{_TRANSFORM}(?: as appropriate)?(?P<if_possible> if possible)?"
        r"(?P<otherwise>, otherwise retain)?(?P<keep>,? (?:and|but also) retain(?: \w+)?)?",
    ),
    (terms.RESEARCH, f"Further [Rr]esearch is [Rr]equired(?:, possibly {_TRANSFORM})?"),
    (terms.DEPENDS_ON_VERSION, "Depends on version, see specific version plan"),
)
_PATTERNS = [(kind, re.compile(pattern)) for kind, pattern in _PLANS]
_QUALIFIERS_BY_GROUP = {
    "undecided": terms.UNDECIDED,
    "tentative": terms.UNDECIDED,
    "if_possible": terms.IF_POSSIBLE,
    "otherwise": terms.OTHERWISE_RETAIN,
    "keep": terms.KEEP_ORIGINAL,
}
_KINDS_BY_OPENING = {
    "transform": terms.TRANSFORM,
    "retain": terms.RETAIN,
    "further research": terms.RESEARCH,
    "depends on version": terms.DEPENDS_ON_VERSION,
    "depends on features": terms.DEPENDS_ON_FEATURES,
}
_KNOWN_TARGET = re.compile(
    rf"(?<![\w/])(?:{'|'.join(sorted(TARGET_PUIDS, key=len, reverse=True))})(?![\w/])"
)

_TOOL_WORD = r"(?:[A-Z0-9(][\w/+.()-]*|with|to|codec|converter|program)"
_TOOL = re.compile(rf"[\w/+.-]+(?: {_TOOL_WORD}){{0,6}}")
_GENERIC_TOOL = re.compile(r"any supported (text editor|hex editor|web browser)", re.I)
_NO_TOOL_YET = re.compile(r"procure and/or develop tools|further research is required", re.I)
_POSSIBLE_TOOLS = re.compile(r"possibly |possible tools? (?:is|include) ", re.I)
_SENTENCE_END = re.compile(r"\.(?: |$)")


class Advice(NamedTuple):
    """A kind of action, the formats that it names, and the tools for it.

    `qualifiers` are terms of ADVICE_QUALIFIERS. `possible_tools` are only suggested.
    """

    kind: str = ""
    targets: tuple[str, ...] = ()
    qualifiers: tuple[str, ...] = ()
    tools: tuple[str, ...] = ()
    possible_tools: tuple[str, ...] = ()

    def as_content(self) -> Content:
        lists = {name: list(value) for name, value in self._asdict().items() if name != "kind"}
        return without_blanks({"kind": self.kind, **lists})


def advice_of(content: Content) -> Advice:
    """Return the advice of one of NARA's assessments: as stored, or else read from its texts."""
    for stored in content.get(FIELD, ()):
        lists = {name: tuple(value) for name, value in stored.items() if name != "kind"}
        return Advice(stored.get("kind", ""), **lists)
    return read_advice(content.get("plan", ""), content.get("tools", ""))


@lru_cache(1024)
def read_advice(plan: str, tools: str = "") -> Advice:
    """Read NARA's plan and its note on tools."""
    advice = _read_plan(" ".join(plan[:_MAX_PLAN].split()).removesuffix("."))
    return _with_tools(advice, " ".join(tools.split()))


def _read_plan(plan: str) -> Advice:
    if not plan:
        return Advice()
    for kind, pattern in _PATTERNS:
        if match := pattern.fullmatch(plan):
            return _from_match(kind, match.groupdict())

    kinds = [kind for start, kind in _KINDS_BY_OPENING.items() if plan.lower().startswith(start)]
    kind = kinds[0] if kinds else ""
    named = _KNOWN_TARGET.findall(plan) if kind == terms.TRANSFORM else []
    # After its first sentence a plan names formats for other reasons than as targets.
    targets = [name for name in dict.fromkeys(named) if name in plan.partition(". ")[0]]
    return Advice(kind, tuple(targets), (terms.CONDITIONS,))


def _from_match(kind: str, groups: dict[str, str | None]) -> Advice:
    names = groups.get("names") or ""
    qualifiers = [term for group, term in _QUALIFIERS_BY_GROUP.items() if groups.get(group)]
    if " and " in names:
        qualifiers.append(terms.ALL_TARGETS)
    targets = re.split(_SEPARATOR, names) if names else []
    return Advice(kind, tuple(targets), tuple(qualifiers))


def _with_tools(advice: Advice, text: str) -> Advice:
    """Add the tools that a note lists by name. A name inside a sentence may have a catch."""
    preferred, *rest = _POSSIBLE_TOOLS.split(text, maxsplit=1)
    first_sentence = _SENTENCE_END.split(preferred, maxsplit=1)[0]
    is_conditional = first_sentence.startswith("If ")
    tools = () if is_conditional else _tool_names(first_sentence.split(";"))
    possible = _SENTENCE_END.split(rest[0], maxsplit=1)[0] if rest else ""
    possible_tools = _tool_names(re.split(r";|,(?: or)? ", possible))

    qualifiers = advice.qualifiers
    if _NO_TOOL_YET.match(text):
        qualifiers += (terms.NO_TOOL_YET,)
    listed = "; ".join((*tools, *possible_tools))
    remainder = _POSSIBLE_TOOLS.sub("", _NO_TOOL_YET.sub("", _GENERIC_TOOL.sub(r"\1", text)))
    if set(re.findall(r"\w+", remainder.lower())) - set(re.findall(r"\w+", listed.lower())):
        qualifiers += (terms.MORE_ON_TOOLS,)
    return advice._replace(qualifiers=qualifiers, tools=tools, possible_tools=possible_tools)


def _tool_names(parts: list[str]) -> tuple[str, ...]:
    names = []
    for part in map(str.strip, parts):
        if generic := _GENERIC_TOOL.fullmatch(part):
            names.append(f"a {generic[1].lower()}")
        elif _TOOL.fullmatch(part):
            names.append(part)
    return tuple(names)
