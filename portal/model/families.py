"""Families: the formats that are versions of one thing, and the order of those versions.

Both follow from a format's own record alone, so they hold on every node and at every past moment.
docs/records.md states the rules. Raise RULES_VERSION when `family_key` changes.
"""

import re
import unicodedata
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
_SUBTITLE = re.compile(r" [-–] .*")
# A bare whole number is often part of a name, as in JPEG 2000, unless a version is stated too.
_VERSION = re.compile(r" v?\d+(?:\.[\dx]+[a-z]?(?:[-/][\d.x]+)?|[-/][\d.x]+)(?= |$)", re.I)
_NUMBER = re.compile(r" (?:v?\d{1,2}|CS\d?|CC(?: \d{4})?)(?= |$)")
_VENDORS = ("acrobat", "adobe", "macromedia", "microsoft")
_KINDS_OF_DOCUMENT = ("artwork", "presentation", "workbook", "worksheet")
_FILLERS = ("document", "file", "format", "generic", "version")

_YEAR = r"(?<![\d.])(?:19[789]\d|20[0-4]\d|9[3-9])(?![\d.]*\d)"
_YEARS = re.compile(rf"({_YEAR})(?:(\s*(?:onwards|and later|\+))|(?:\s*[-–/]\s*({_YEAR}))+)?", re.I)
_ROMAN = {"I": 1, "II": 2, "III": 3, "IV": 4, "V": 5}


class YearSpan(NamedTuple):
    """The years that a version is named for. `last` is ONWARDS if there is no end."""

    first: int
    last: int


@lru_cache(1024)
def family_title(name: str, *, has_version: bool = True) -> str:
    """Return a format's name without its version, platform, brackets and subtitle."""
    title = " ".join(name[:_MAX_NAME].split())
    for pattern in (_SUBTITLE, _BRACKETS, _VERSION, _PLATFORM):
        title = pattern.sub("", title)
    return _NUMBER.sub("", title) if has_version else title


@lru_cache(1024)
def family_key(name: str, *, has_version: bool = True) -> str:
    """Return what the names of all a family's members have in common, such as `word`."""
    title = family_title(name, has_version=has_version)
    words = re.findall(r"[^\W_]+[+#]*", unicodedata.normalize("NFKC", title).casefold())
    kept = [word for word in words if word not in _FILLERS]
    if len(kept) > 1 and kept[0] in _VENDORS:
        kept = kept[1:]
    if len(kept) > 1 and kept[-1] in _KINDS_OF_DOCUMENT and _is_product(words):
        kept = kept[:-1]
    return "-".join(kept or words)[:_MAX_KEY]


def _is_product(words: list[str]) -> bool:
    """Tell a program's one kind of document from a suite's, such as OpenDocument Presentation."""
    return words[0] in _VENDORS or "presentation" not in words


def years_of(content: Content) -> list[YearSpan]:
    """Return the years in a format's version, or failing that in a range or version in its name."""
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


def recency(content: Content) -> tuple[object, ...]:
    """Return a key by which newer versions of one family sort after older ones.

    Products that are named for years came after those with numbers, and lettered series such as
    R14 or CS2 between the two.
    """
    version = content.get("version") or " ".join(re.findall(r"\S*\d\S*", content.get("name", "")))
    version = re.sub(r"\b[IV]+\b", lambda match: str(_ROMAN.get(match[0], match[0])), version[:80])
    numbers = tuple(int(digits[:9]) for digits in re.findall("[0-9]+", version))
    series = re.match(r"(?:R|CS|CC|X)(?![A-Za-z])", version)
    year = max((span.last for span in years_of(content)), default=0)
    return year, bool(series), version.startswith("CC"), numbers, content.get("released", "")
