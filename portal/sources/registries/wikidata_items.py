"""What a file says about one Wikidata item, and the entry that this makes."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from urllib.parse import quote

from portal.model import vocabularies as terms
from portal.model.fields import MAX_LINE, NOT_XML, Content
from portal.model.identifiers import LOC, NARA, WIKIDATA, parse_puid, pronom_id
from portal.sources.registries.entries import extension_signatures, identifiers, record_statement
from portal.sources.statements import Statement

_DEFAULT_LANGUAGES = ("en", "mul", "")
"""A label in the first of these is the name. "mul" is Wikidata's for all languages at once."""

# The kinds of fact, by the names of their columns in a query's results.
LABEL = "label"
ALIAS = "alias"
EXTENSION = "extension"
MEDIA_TYPE = "mimetype"
PUID = "puid"
LOC_ID = "lcfdd"
NARA_ID = "narafpid"
JUST_SOLVE = "ffw"
ARTICLE = "article"
READS = "reads"
WRITES = "writes"
FORMAT_FACTS = frozenset({EXTENSION, MEDIA_TYPE, PUID, LOC_ID, NARA_ID, JUST_SOLVE})
PROGRAM_FACTS = frozenset({READS, WRITES})

_JUST_SOLVE_PAGES = "http://fileformats.archiveteam.org/wiki/"
_LANGUAGE = re.compile(r"[a-z]{2,3}(-[a-z0-9]{2,8}){0,3}")
_MEDIA_TYPE = re.compile(r"[a-z0-9][\w.+-]*/[\w!#$&^.+-]+( ?;.+)?", re.I | re.A)


def item_in(text: str) -> str:
    """Return the Q number that a text is, or that an entity's address ends in, or else ""."""
    item = text.strip().rpartition("/")[2].upper()
    return item if re.fullmatch("Q[0-9]{1,12}", item) else ""


def _entry_id(text: str) -> str:
    item = item_in(text)
    return item and f"{WIKIDATA}:{item}"


def _extension(text: str) -> str:
    return "" if re.search(r"[/\s]", text) else text.lower()


def format_id(text: str) -> str:
    puid = parse_puid(text) or ""
    return pronom_id(puid) if "fmt/" in puid else ""


def _loc_id(text: str) -> str:
    return f"{LOC}:{text.lower()}" if re.fullmatch("(?i)fdd[0-9]{6}", text) else ""


def _nara_id(text: str) -> str:
    return f"{NARA}:{text.upper()}" if re.fullmatch("(?i)NF[0-9]{5}", text) else ""


def _just_solve_page(text: str) -> str:
    return _JUST_SOLVE_PAGES + quote(text.replace(" ", "_"), safe="/:(),!*'%")


_CLEANERS: dict[str, Callable[[str], str]] = {
    ALIAS: str,
    EXTENSION: _extension,
    MEDIA_TYPE: lambda text: text if _MEDIA_TYPE.fullmatch(text) else "",
    PUID: format_id,
    LOC_ID: _loc_id,
    NARA_ID: _nara_id,
    JUST_SOLVE: _just_solve_page,
    ARTICLE: lambda text: text if re.fullmatch(r"https?://\S+", text) else "",
    READS: _entry_id,
    WRITES: _entry_id,
}
FACTS = (LABEL, *_CLEANERS)


@dataclass
class Item:
    """An item's labels by language, and its other facts by kind."""

    id: str
    line: int | None = None
    labels: dict[str, str] = field(default_factory=dict)
    facts: defaultdict[str, set[str]] = field(default_factory=lambda: defaultdict(set))

    def add(self, kind: str, text: str, language: str = "") -> bool:
        """Add a fact, or return False if the text is not what that kind of fact can be."""
        text = unicodedata.normalize("NFC", " ".join(NOT_XML.sub(" ", text).split()))
        language = language.lower()
        # Wikidata gives an address of this form for "unknown value".
        if not text or "/.well-known/genid/" in text:
            return True
        if kind == LABEL:
            if text != self.id:  # the query service's stand-in for a missing label
                self.labels.setdefault(language, text[:MAX_LINE])
            return True
        if kind == ALIAS and language not in _DEFAULT_LANGUAGES:
            return True

        value = _CLEANERS[kind](text) if len(text) <= MAX_LINE else ""
        if value:
            self.facts[kind].add(value)
        return bool(value)

    def statement(self, place: str, *, is_among_programs: bool) -> Statement:
        """State the item's entry. Values are sorted, since the service gives them in any order."""
        facts = self.facts
        is_format = any(facts[kind] for kind in FORMAT_FACTS)
        is_program = is_among_programs or any(facts[kind] for kind in PROGRAM_FACTS)
        content = {
            **self._names(),
            "kind": terms.PROGRAM if is_program and not is_format else terms.FORMAT,
            "aliases": sorted(facts[ALIAS]),
            "identifiers": [
                *identifiers(terms.WIKIDATA, [self.id]),
                *identifiers(terms.MIME, sorted(facts[MEDIA_TYPE])),
                *identifiers(terms.URL, [*sorted(facts[ARTICLE]), *sorted(facts[JUST_SOLVE])]),
            ],
            "external_signatures": extension_signatures(sorted(facts[EXTENSION])),
            "formats": sorted(facts[PUID]),
            "assessments": sorted(facts[LOC_ID] | facts[NARA_ID]),
            "reads": sorted(facts[READS]),
            "writes": sorted(facts[WRITES]),
        }
        return record_statement(f"{WIKIDATA}:{self.id}", content, place, self.line)

    def _names(self) -> Content:
        """Name the item by its English label, or else by another, or else by its number."""
        defaults = [self.labels[tag] for tag in _DEFAULT_LANGUAGES if tag in self.labels]
        translations = {
            tag: label
            for tag, label in sorted(self.labels.items())
            if tag not in _DEFAULT_LANGUAGES
            and _LANGUAGE.fullmatch(tag)
            and label not in defaults[:1]
        }
        return {
            "name": next(iter([*defaults, *translations.values()]), self.id),
            "translations": [{"language": tag, "name": name} for tag, name in translations.items()],
        }
