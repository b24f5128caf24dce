"""The ids of PRONOM's records, which are the same on every node."""

import hashlib
import re
from collections.abc import Iterable, Mapping

from portal.model import facts
from portal.model.fields import Content
from portal.model.identifiers import PRONOM, parse_puid, pronom_id
from portal.model.messages import N_, ValidationError
from portal.sources.statements import Statement

_ID_PREFIXES = {
    "agents": "actor",
    "documents": "document",
    "compressions": "compression",
    "encodings": "encoding",
    "releases": "release",
}


def numbered_id(collection: str, number: int) -> str:
    """Make the id of a record that PRONOM knows by a number, such as `pronom:actor-5`."""
    return f"{PRONOM}:{_ID_PREFIXES[collection]}-{number}"


def record_id(collection: str, content: Content) -> str:
    """Make a record's id from its PUID or else its number.

    Properties have neither, so their ids are made from their names.
    """
    if puid := parse_puid(facts.puid(content) or ""):
        return pronom_id(puid)
    if collection == "properties" and content.get("name"):
        return f"{PRONOM}:property-{_slug(content['name'].lower())}"
    if collection == "formats":
        raise ValidationError(N_("the format has no PRONOM PUID, such as fmt/44"))
    if "number" not in content:
        raise ValidationError(N_("a linked record has no ID"))
    return numbered_id(collection, content["number"])


def _slug(name: str) -> str:
    if re.fullmatch("[a-z0-9 ]{1,80}", name):
        return "-".join(name.split())
    return hashlib.sha256(name.encode()).hexdigest()[:16]


def unpack_and_link(statement: Statement, ids_by_number: Mapping[int, str]) -> Statement:
    """Return a statement with all its content. `link_formats` cannot reach what is packed."""
    if statement.packed is None:
        return statement
    statement = statement.unpacked()
    link_formats([statement], ids_by_number)
    return statement


def link_formats(formats: Iterable[Statement], ids_by_number: Mapping[int, str]) -> None:
    """Turn PRONOM's internal numbers in relationships into links, in place.

    A relationship whose number leads nowhere keeps its target's name instead.
    """
    for statement in formats:
        relationships = statement.content.get("relationships", [])
        for index, relationship in enumerate(relationships):
            if target := ids_by_number.get(relationship.get("target_number")):
                relationships[index] = {"type": relationship.get("type"), "target": target}
