"""Reads the Library of Congress's format descriptions, as assessments that give no level."""

import re
from collections.abc import Iterator
from contextlib import suppress
from urllib.parse import unquote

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

_FACTORS_BY_TAG = {
    "disclosure": "Disclosure",
    "documentation": "Documentation",
    "adoption": "Adoption",
    "licensingAndPatents": terms.PATENTS,
    "transparency": "Transparency",
    "selfDocumentation": "Self-documentation",
    "externalDependencies": "External dependencies",
    "techProtection": "Technical protection",
}
_BLOCK_TAGS = ("p", "li", "ul", "ol", "br", "tr", "div", "blockquote")
_WIKI_PAGE = re.compile(
    r"https?://(?:[a-z.-]+\.wikipedia\.org|(?:fileformats|justsolve)\.archiveteam\.org"
    r"|wiki\.multimedia\.cx|(?:www\.)?forensicswiki\.(?:org|xyz)|forensics\.wiki)"
    r"/(?:wiki/|index\.php(?:/|\?title=))?(?P<title>[^\s#?&]+)\S*"
)
_EMPTY_WORDS = frozenset({"file", "format", "formats", "the", "of", "and", "for"})


def read_description(root: Element, place: str, parsed: ParsedBundle) -> None:
    """Read one Format Description Document (FDD) as a statement about an assessment."""
    fdd_id = root.get("id", "").strip().lower()
    if not re.fullmatch(r"fdd\d{6}", fdd_id):
        raise SourceError(place, N_("has no id of the form fdd000018"), root.sourceline)

    content = {
        "name": " ".join(root.get("titleName", "").split()) or fdd_id,
        "aliases": [root.get("shortName", "").strip()],
        "identifiers": [
            {"type": terms.LOC, "value": fdd_id},
            *_wikidata_identifiers(root),
            *({"type": terms.MIME, "value": value} for value in _media_types(root)),
            *({"type": terms.URL, "value": url} for url in _wiki_links(root)),
        ],
        "gdfr__extensions": _extensions(root),
        "description": _text_at(root, "identificationAndDescription/shortDescription"),
        "subjects": _cited_formats(root),
        "date": max(_update_dates(root), default=""),
        "notation": "Library of Congress",
        "factors": list(_factors(root)),
        "plan": _text_at(root, "localUse/preference"),
        "specifications": list(_specifications(root)),
    }
    fields = COLLECTIONS["assessments"].field_names
    parsed.statements.append(
        Statement(f"{LOC}:{fdd_id}", "assessments", without_blanks(content), fields, place)
    )


def _wikidata_identifiers(root: Element) -> list[Content]:
    """Return the items among the signifiers or, where those have none, among the references."""
    items = re.findall(r"\bQ\d+", _signifier_text(root, "wikidata"))
    items = items or re.findall(r"wikidata\.org/wiki/(Q\d+)", " ".join(_references(root)))
    return [{"type": terms.WIKIDATA, "value": item} for item in dict.fromkeys(items)]


def _references(root: Element) -> list[str]:
    return [link.text or "" for link in root.iterfind("{*}usefulReferences//{*}link")]


def _signifiers(root: Element, tag: str, pattern: str) -> list[str]:
    """Return what the pattern's group finds in each signifier of a kind. Some are only remarks."""
    elements = root.iterfind(f"{{*}}fileTypeSignifiers//{{*}}{tag}//{{*}}sigValue")
    values = (_plain_text(element).lower().lstrip("*.") for element in elements)
    matches = (re.fullmatch(pattern, value) for value in values)
    return list(dict.fromkeys(match[1] for match in matches if match))


def _extensions(root: Element) -> list[str]:
    return _signifiers(root, "filenameExtension", r"([\w.$+-]{1,30})")


def _media_types(root: Element) -> list[str]:
    return _signifiers(root, "internetMediaType", r"([a-z-]+/[\w.+-]+)(?:\s*[;(].*)?")


def _wiki_links(root: Element) -> list[str]:
    """Return the cited wiki pages that are named like the format.

    The others are background, such as the page on checksums that ZIP's description cites.
    """
    full_name = _text_at(root, "identificationAndDescription/fullName")
    names = [root.get("titleName", ""), root.get("shortName", ""), full_name, *_extensions(root)]
    own_words = set(_words(" ".join(names)))

    cited = _references(root)
    cited += [link.get("href", "") for link in root.iterfind("{*}fileTypeSignifiers//{*}a")]
    links = []
    for page in filter(None, (_WIKI_PAGE.fullmatch(url.strip()) for url in cited)):
        title = unquote(page["title"]).partition("_(")[0]
        words = _words(title)
        shares_half = 2 * sum(word in own_words for word in words) >= len(words) > 0
        initials = "".join(word[:1] for word in title.lower().split("_"))
        if shares_half or (len(initials) > 1 and initials in own_words):
            links.append(page[0])
    return list(dict.fromkeys(links))


def _words(text: str) -> list[str]:
    return [word for word in re.findall(r"[^\W_]+", text.lower()) if word not in _EMPTY_WORDS]


def _cited_formats(root: Element) -> list[str]:
    """Return the ids of the PRONOM formats that a description cites, without repeats."""
    citations = re.findall(r"(?i)(?:x-)?fmt/ ?\d+", _signifier_text(root, "pronom"))
    puids = filter(None, map(parse_puid, citations))
    return list(dict.fromkeys(map(pronom_id, puids)))


def _signifier_text(root: Element, registry: str) -> str:
    """Join the values of the "file type signifiers" whose tag names another registry."""
    values: list[Element] = []
    for signifier in root.iterfind("{*}fileTypeSignifiers//{*}other"):
        if registry in signifier.findtext("{*}tag", "").lower():
            values += signifier.iter("{*}sigValue")
    return " ".join(map(_plain_text, values))


def _update_dates(root: Element) -> Iterator[str]:
    for element in root.iterfind("{*}properties/{*}updates/{*}date"):
        with suppress(DateError):
            yield parse_date(element.text or "")


def _factors(root: Element) -> Iterator[Content]:
    for tag, name in _FACTORS_BY_TAG.items():
        if value := _text_at(root, f"sustainabilityFactors/{tag}"):
            yield {"name": name, "value": value}


def _specifications(root: Element) -> Iterator[Content]:
    for section in root.iterfind("{*}formatSpecifications"):
        for reference in section.iter("{*}urlReference"):
            yield {"title": _text_at(reference, "tag"), "url": _text_at(reference, "link")}
        for citation in section.iter("{*}citation"):
            text = " ".join(citation.itertext())
            yield {"title": " ".join(text.split())}


def _text_at(parent: Element, path: str) -> str:
    """Return the text of the element at a path, in any namespace, or "" if there is none."""
    element = parent.find("/".join(f"{{*}}{step}" for step in path.split("/")))
    return "" if element is None else _plain_text(element)


def _plain_text(element: Element) -> str:
    """Return the text of embedded HTML, with a blank line between its blocks."""
    block_edge = "\0"  # which XML cannot hold

    def pieces(parent: Element) -> Iterator[str]:
        yield parent.text or ""
        for child in parent:
            edge = block_edge if local_name(child) in _BLOCK_TAGS else ""
            yield from (edge, *pieces(child), edge, child.tail or "")

    blocks = "".join(pieces(element)).split(block_edge)
    paragraphs = (" ".join(block.split()) for block in blocks)
    return "\n\n".join(filter(None, paragraphs))
