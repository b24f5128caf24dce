"""Reads IANA's list of registered media types, `media-types.xml`."""

import re

from portal.model import vocabularies as terms
from portal.model.crosswalk.registries import IANA, media_type_id
from portal.model.dates import DateError, parse_date
from portal.model.messages import N_
from portal.sources.files import SourceError
from portal.sources.parsers import Element
from portal.sources.registries.entries import add_file, identifiers, record_statement
from portal.sources.registries.mime_info import MEDIA_TYPE, NOT_A_MEDIA_TYPE
from portal.sources.statements import ParsedBundle, Statement

_OTHER_LIST = N_("is not IANA’s list of media types, but “%(name)s”")
_NOT_A_DATE = N_("“%(name)s” is not a date")
_REPLACEMENT = re.compile(r"in favou?r of\s+([\w.+/-]*[\w+])", re.I)


def is_ianas(root: Element) -> bool:
    return "iana.org/assignments" in str(root.tag) or root.get("id") == "media-types"


def read_media_types(root: Element, place: str, parsed: ParsedBundle) -> None:
    if root.get("id") != "media-types":
        raise SourceError(place, _OTHER_LIST, root.sourceline, name=root.get("id", ""))
    statements = [
        _statement(record, registry.get("id", ""), place)
        for registry in root.iterfind("{*}registry")
        for record in registry.iterfind("{*}record")
    ]
    add_file(parsed, IANA, statements, place, _date_updated(root, place))


def _date_updated(root: Element, place: str) -> str:
    element = root.find("{*}updated")
    if element is None:
        return ""
    try:
        return parse_date(element.text or "")
    except DateError:
        raise SourceError(place, _NOT_A_DATE, element.sourceline, name=element.text or "") from None


def _statement(record: Element, top_level: str, place: str) -> Statement:
    """The subtype is the first word of the name. A deprecated one's template is its successor's."""
    subtype, _, remark = _name_of(record).partition(" ")
    media_type = f"{top_level}/{subtype}"
    if not MEDIA_TYPE.fullmatch(media_type):
        raise SourceError(place, NOT_A_MEDIA_TYPE, record.sourceline, name=media_type)

    template = record.findtext("{*}file", "").strip()
    rfcs = (rfc.upper().replace("RFC", "RFC ") for rfc in _references(record, "rfc"))
    links = [f"{IANA.website}{template}" if template else "", *_references(record, "uri")]
    content = {
        "name": media_type,
        "kind": terms.MEDIA_TYPE,
        "identifiers": [
            *identifiers(terms.MIME, [media_type]),
            *identifiers("RFC", rfcs),
            *identifiers(terms.URL, (link for link in links if re.match("https?://", link))),
        ],
        "status": _status(remark),
        "replacement_types": [
            name if "/" in name else f"{top_level}/{name}" for name in _REPLACEMENT.findall(remark)
        ],
        "note": remark.strip("()- "),
    }
    return record_statement(media_type_id(IANA, media_type), content, place, record.sourceline)


def _name_of(record: Element) -> str:
    """Return a record's name with any remark, in which an RFC may be cited by an element."""
    name = record.find("{*}name")
    if name is None:
        return ""
    cited = (f"{child.get('data', '').upper()}{child.tail or ''}" for child in name)
    return " ".join("".join([name.text or "", *cited]).split())


def _references(record: Element, kind: str) -> list[str]:
    references = record.iter("{*}xref")
    return [item.get("data", "").strip() for item in references if item.get("type") == kind]


def _status(remark: str) -> str:
    if "obsolete" in remark.lower():
        return terms.WITHDRAWN
    return terms.DEPRECATED if "deprecated" in remark.lower() else ""
