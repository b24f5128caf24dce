"""Reads the MIME databases of Apache Tika and freedesktop.org, which share one XML layout."""

import re
from collections.abc import Collection, Iterator, Sequence

from portal.model import vocabularies as terms
from portal.model.crosswalk.keys import tidy_type
from portal.model.crosswalk.registries import FREEDESKTOP, TIKA, Registry, media_type_id
from portal.model.fields import Content
from portal.model.messages import N_
from portal.sources.files import SourceError
from portal.sources.parsers import Element
from portal.sources.registries.entries import (
    add_file,
    extension_signatures,
    identifiers,
    record_statement,
)
from portal.sources.registries.magic import MagicReader
from portal.sources.statements import ParsedBundle

NOT_A_MEDIA_TYPE = N_("“%(name)s” is not a media type")
MEDIA_TYPE = re.compile(r"[\w.+-]+/[\w.+!#$&^-]+(\s*;.*)?", re.A)

_FREEDESKTOP_ONLY = ("{*}generic-icon", "{*}expanded-acronym", "{*}treemagic")
_LANGUAGE = "{http://www.w3.org/XML/1998/namespace}lang"
_LOCALE = re.compile(r"([a-z]{2,3})(?:[_-]([A-Za-z0-9]{2,4}))?(?:\.[\w-]+)?(?:@(\w+))?", re.A)
_SCRIPTS = {"latin": "Latn", "cyrillic": "Cyrl", "devanagari": "Deva", "shaw": "Shaw"}
_EXTENSION_GLOB = re.compile(r"\*\.[^*?\[\]/\s]+")
_URL = re.compile(r"https?://\S+")
# Tika's comments are mostly names, but some are remarks on the format or on its rules.
_REMARK = re.compile(r"\.$|;| -- |://|\b(match|glob|no magic|should|byte is)\b", re.I)
_MAX_WORDS_IN_A_NAME = 10


def read_database(root: Element, place: str, parsed: ParsedBundle) -> None:
    """Read a `mime-info` file. A type that it gives twice has all that both elements say."""
    registry = _registry_of(root)
    elements_by_id: dict[str, list[Element]] = {}
    for element in root.iterfind("{*}mime-type"):
        media_type = element.get("type", "").strip()
        if not MEDIA_TYPE.fullmatch(media_type):
            raise SourceError(place, NOT_A_MEDIA_TYPE, element.sourceline, name=media_type)
        elements_by_id.setdefault(media_type_id(registry, media_type), []).append(element)

    all_globs = {glob.get("pattern", "") for glob in root.iter("{*}glob")}
    statements = []
    for record_id, elements in elements_by_id.items():
        magic = MagicReader(place, parsed.warnings.append, is_tikas=registry == TIKA)
        content = {
            **_names(elements, registry),
            **_globs(elements, all_globs),
            **magic.fields(_children(elements, "magic"), _children(elements, "root-XML")),
            "kind": terms.MEDIA_TYPE,
            "alias_types": _types(elements, "alias"),
            "parent_types": _types(elements, "sub-class-of"),
        }
        statements.append(record_statement(record_id, content, place, elements[0].sourceline))
    add_file(parsed, registry, statements, place)


def _registry_of(root: Element) -> Registry:
    """Tika's files have no default namespace. Those of freedesktop may leave theirs to the DTD."""
    if "tika" in root.nsmap:
        return TIKA
    has_own_elements = next(root.iter(*_FREEDESKTOP_ONLY), None) is not None
    return FREEDESKTOP if "freedesktop.org" in str(root.tag) or has_own_elements else TIKA


def _children(elements: Sequence[Element], *tags: str) -> Iterator[Element]:
    for element in elements:
        yield from element.iterchildren(*(f"{{*}}{tag}" for tag in tags))


def _text(element: Element) -> str:
    return " ".join((element.text or "").split())


def _texts(elements: Sequence[Element], *tags: str) -> list[str]:
    """Return the English texts of the children with these tags."""
    english = (child for child in _children(elements, *tags) if child.get(_LANGUAGE, "en") == "en")
    return list(filter(None, map(_text, english)))


def _types(elements: Sequence[Element], tag: str) -> list[str]:
    return [tidy_type(child.get("type", "")) for child in _children(elements, tag)]


def _names(elements: Sequence[Element], registry: Registry) -> Content:
    media_type = "".join(elements[0].get("type", "").split())
    comments = _texts(elements, "comment", "_comment")
    links = [*_texts(elements, "link", "url"), *comments]
    comments = [comment for comment in comments if not _URL.fullmatch(comment)]

    name = media_type
    if comments and (registry == FREEDESKTOP or _is_name(comments[0])):
        name = comments.pop(0)
    return {
        "name": name,
        "aliases": [
            alias for alias in _texts(elements, "acronym", "expanded-acronym") if alias != name
        ],
        "description": "\n".join(comment for comment in comments if comment != name),
        "identifiers": [
            *identifiers(terms.MIME, [media_type]),
            *identifiers("Apple Uniform Type Identifier", _texts(elements, "uti")),
            *identifiers(terms.URL, filter(_URL.fullmatch, links)),
        ],
        "translations": _translations(elements),
    }


def _is_name(comment: str) -> bool:
    return len(comment.split()) <= _MAX_WORDS_IN_A_NAME and not _REMARK.search(comment)


def _translations(elements: Sequence[Element]) -> list[Content]:
    names: dict[str, str] = {}
    for comment in _children(elements, "comment"):
        tag = language_tag(comment.get(_LANGUAGE, ""))
        if tag not in ("", "en") and _text(comment):
            names.setdefault(tag, _text(comment))
    return [{"language": tag, "name": names[tag]} for tag in sorted(names)]


def language_tag(locale: str) -> str:
    """Return the BCP 47 tag of a POSIX locale, such as `be-Latn` for `be@latin`, or else ""."""
    match = _LOCALE.fullmatch(locale.strip())
    if match is None:
        return ""
    language, region, modifier = match.groups("")
    script = _SCRIPTS.get(modifier.lower(), "")
    variant = modifier.lower() if not script and re.fullmatch("[A-Za-z]{5,8}", modifier) else ""
    return "-".join(filter(None, (language, script, region, variant)))


def _globs(elements: Sequence[Element], all_globs: Collection[str]) -> Content:
    globs = list(_children(elements, "glob"))
    own_globs = {glob.get("pattern", "") for glob in globs}
    extensions = []
    file_names = []
    for glob in globs:
        pattern = glob.get("pattern", "").strip()
        # Extensions are kept in small letters, but *.C is C++ where *.c is C.
        needs_its_case = pattern.lower() in all_globs and pattern.lower() not in own_globs
        if glob.get("isregex") == "true":
            file_names += re.findall(r"\A\^([\w-]+)\$\Z", pattern)
        elif _EXTENSION_GLOB.fullmatch(pattern) and not needs_its_case:
            extensions.append(pattern)
        else:
            file_names.append(pattern)
    return {"external_signatures": extension_signatures(extensions), "file_names": file_names}
