"""Record ids (`namespace:local`) and PUIDs."""

import re

RECORD_ID = r"[a-z0-9][a-z0-9-]{0,39}:[A-Za-z0-9][A-Za-z0-9_-]{0,199}"
PRONOM = "pronom"
LOC = "loc"
NARA = "nara"
BUILT_IN = "gdfr"
# "3p" is for "third party". A node's name cannot begin with a digit, so no node has one of these.
IANA = "3p-iana"
TIKA = "3p-tika"
FREEDESKTOP = "3p-freedesktop"
WIKIDATA = "3p-wikidata"
LINGUIST = "3p-linguist"
ARCHIVEMATICA = "3p-archivematica"
OTHER_REGISTRIES = frozenset({IANA, TIKA, FREEDESKTOP, WIKIDATA, LINGUIST, ARCHIVEMATICA})
PUBLISHERS = frozenset({PRONOM, LOC, NARA, BUILT_IN, *OTHER_REGISTRIES})
PUID_TYPE = r"(?:x-)?(?:fmt|sfw|cmp|chr|hdw|med)"
_RECORD_ID = re.compile(RECORD_ID)
_URN = "urn:gdfr:"
_PUID = re.compile(r"(x[-_ ]?)?(fmt|sfw|cmp|chr|hdw|med)[-_/. ]{0,3}0*([0-9]{1,9})", re.I | re.A)


def is_record_id(text: str) -> bool:
    return _RECORD_ID.fullmatch(text) is not None


def namespace_of(record_id: str) -> str:
    return record_id.partition(":")[0]


def is_node_name(name: str) -> bool:
    """Tell whether a node may have this name."""
    return re.fullmatch("[a-z][a-z0-9-]{1,39}", name) is not None and not is_reserved_name(name)


def is_reserved_name(name: str) -> bool:
    """Tell whether a node of this name could pass its records or PUIDs off as a publisher's."""
    return name in PUBLISHERS or re.fullmatch(PUID_TYPE, name) is not None


def parse_puid(text: str) -> str | None:
    """Return a PRONOM PUID in its proper form, from spellings such as `FMT 44` or `x-fmt-111`."""
    match = _PUID.fullmatch(text.strip())
    if match is None:
        return None
    x_prefix, puid_type, number = match.groups()
    puid = f"{puid_type.lower()}/{number}"
    return f"x-{puid}" if x_prefix else puid


def pronom_id(puid: str) -> str:
    """Return the record id for a PUID: `pronom:fmt-44` for `fmt/44`."""
    return f"{PRONOM}:{puid.replace('/', '-')}"


def urn_of(record_id: str) -> str:
    return f"{_URN}{record_id}"


def id_in_urn(text: str) -> str:
    """Return the record id in a text that is a URN or a bare id, and otherwise an empty string."""
    record_id = text[len(_URN) :] if text.lower().startswith(_URN) else text
    return record_id if is_record_id(record_id) else ""
