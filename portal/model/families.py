"""Families: the formats that are versions of one thing, and the order of those versions.

Both follow from a format's own record alone, so they hold on every node and at every past moment.
docs/records.md states the rules. Raise RULES_VERSION when a format's key can change.
"""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from portal.model.fields import Content

RULES_VERSION = 1
ONWARDS = 9999

_MAX_NAME = 300
_MAX_KEY = 100
_SYSTEM = r"(?:MS-DOS|DOS|Windows|Macintosh|Mac|Unix)"
_PLATFORM = re.compile(rf"(?<=\S) (?:for {_SYSTEM}(?:/{_SYSTEM})?\b|{_SYSTEM}$)", re.I)
_BRACKETS = re.compile(r"(?<=\S) \([^()]*\)")
_WORD_IN_BRACKETS = re.compile(r"(?<=\S) \([^() ]*\)")
_SUBTITLE = re.compile(r" [-–] .*")
_VERSION = re.compile(r" v?\d+(?:\.[\dx]+[a-z]?(?:[-/][\d.x]+)?|[-/][\d.x]+)(?= |$)", re.I)
_NUMBER = re.compile(r" (?:v?\d{1,2}|CS\d?|CC(?: \d{4})?)(?= |$)")
_LAST_WORD = re.compile(r"(\S \S+) Document$")
_VENDORS = ("acrobat", "adobe", "macromedia", "microsoft")
_KINDS_OF_DOCUMENT = ("artwork", "presentation", "workbook", "worksheet")
_FILLERS = ("document", "file", "format", "generic", "version")

_YEAR = r"(?<![\d.])(?:19[789]\d|20[0-4]\d|9[3-9])(?![\d.]*\d)"
_YEARS = re.compile(rf"({_YEAR})(?:(\s*(?:onwards|and later|\+))|(?:\s*[-–/]\s*({_YEAR}))+)?", re.I)
_SERIES = ((r"CC\b", 2), (r"(?:R|CS|X)(?![A-Za-z])", 1))
_ROMAN = {"I": 1, "II": 2, "III": 3, "IV": 4, "V": 5}


class Family(NamedTuple):
    """`key` is the same for all members, and `title` is the name that this member gives it."""

    key: str
    title: str


class YearSpan(NamedTuple):
    """The years that a version is named for. `last` is ONWARDS if there is no end."""

    first: int
    last: int


def family_of(content: Content, stated_names: Sequence[str] = ()) -> Family:
    """Return a format's family: the first that an editor has stated, or else that of its name."""
    if stated_names:
        return _family(stated_names[0], has_version=False)
    return _family(content["name"], has_version="version" in content)


@lru_cache(4096)
def _family(name: str, *, has_version: bool) -> Family:
    title = _title(name, has_version=has_version) or name[:_MAX_NAME]
    return Family(_key(title), title)


def _title(name: str, *, has_version: bool) -> str:
    """Return a format's name without its version, platform, brackets and subtitle.

    Where no version is stated, a whole number or a longer bracket is part of what the format is,
    as in “Sonic Foundry WAVE 64” and “TAP (ZX Spectrum)”.
    """
    title = " ".join(name[:_MAX_NAME].split())
    for pattern in (_SUBTITLE, _WORD_IN_BRACKETS, _VERSION):
        title = pattern.sub("", title)
    if has_version:
        title = _NUMBER.sub("", _BRACKETS.sub("", title))
    return _LAST_WORD.sub(r"\1", _PLATFORM.sub("", title))


def _key(title: str) -> str:
    """Return what the names of all a family's members have in common, such as `word`."""
    words = re.findall(r"[^\W_]+[+#]*", unicodedata.normalize("NFKC", title).casefold())
    kept = [word for word in words if word not in _FILLERS]
    if len(kept) > 1 and kept[0] in _VENDORS:
        kept = kept[1:]
    if len(kept) > 1 and kept[-1] in _KINDS_OF_DOCUMENT and _is_product(words):
        kept = kept[:-1]
    return "-".join(kept or words)[:_MAX_KEY] or "-"


def _is_product(words: list[str]) -> bool:
    """Tell a program's one kind of document from a suite's, such as OpenDocument Presentation."""
    return words[0] in _VENDORS or "presentation" not in words


def years_of(content: Content) -> list[YearSpan]:
    """Return the years in a format's version or else, if it has a version, in its name."""
    spans = _read_years(content.get("version", ""))
    if not spans and "version" in content:
        spans = _read_years(content.get("name", ""))
    return spans


def _read_years(text: str) -> list[YearSpan]:
    spans = []
    for first, onwards, last in _YEARS.findall(text[:_MAX_NAME]):
        end = ONWARDS if onwards else _full_year(last or first)
        spans.append(YearSpan(_full_year(first), end))
    return spans


def _full_year(digits: str) -> int:
    return int(digits) if len(digits) == 4 else 1900 + int(digits)


def recency(content: Content) -> str:
    """Return a key of digits by which newer versions of one family sort after older ones.

    Products that are named for years came after those with numbers, and lettered series such as
    R14 or CS2 between the two. A range counts by its end.
    """
    return _recency(content.get("name", ""), content.get("version"))


@lru_cache(4096)
def _recency(name: str, stated_version: str | None) -> str:
    content = (
        {"name": name} if stated_version is None else {"name": name, "version": stated_version}
    )
    version = stated_version or " ".join(re.findall(r"\S*\d\S*", name))
    version = re.sub(r"\b[IV]+\b", lambda match: str(_ROMAN.get(match[0], match[0])), version[:80])
    year = max((span.last for span in years_of(content)), default=0)
    series = next((rank for start, rank in _SERIES if re.match(start, version)), 0)
    numbers = re.findall("[0-9]+", re.split(r"[-/&](?=\s*\d)", version)[-1])
    if re.fullmatch(r"\d\+", version):  # such as dBASE III+
        numbers.append("1")
    if re.fullmatch("8[0-9]", version):  # a year, from before the product had numbers
        numbers = []
    padded = "".join(digits[:4].zfill(4) for digits in numbers[:3]).ljust(12, "0")
    return f"{year:04}{series}{padded}"
