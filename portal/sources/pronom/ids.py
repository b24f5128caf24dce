"""The ids of PRONOM's records, which are the same on every node."""

import hashlib
import re
from collections.abc import Iterable, Mapping

from portal.model import facts
from portal.model.fields import Content
from portal.model.identifiers import PRONOM, parse_puid, pronom_id
from portal.model.messages import N_, ValidationError
from portal.sources.statements import Statement

_NUMBERED = {
    "agents": "actor",
    "documents": "document",
    "compressions": "compression",
    "encodings": "encoding",
    "releases": "release",
}


def numbered_id(collection: str, number: int) -> str:
    return f"{PRONOM}:{_NUMBERED[collection]}-{number}"


def record_id(collection: str, content: Content) -> str:
    """From the PUID, else the number. Properties have neither, so theirs is from the name."""
    if puid := parse_puid(facts.puid(content) or ""):
        return pronom_id(puid)
    if collection == "properties" and (name := content.get("name", "").lower()):
        plain = re.fullmatch("[a-z0-9 ]{1,80}", name)
        slug = "-".join(name.split()) if plain else hashlib.sha256(name.encode()).hexdigest()[:16]
        return f"{PRONOM}:property-{slug}"
    if collection == "formats":
        raise ValidationError(N_("the format has no PRONOM PUID, such as fmt/44"))
    if "number" not in content:
        raise ValidationError(N_("a linked record has no ID"))
    return numbered_id(collection, content["number"])


def link_formats(formats: Iterable[Statement], ids_by_number: Mapping[int, str]) -> None:
    """Turn PRONOM's internal numbers into links. One that leads nowhere keeps its name instead."""
    for statement in formats:
        relationships = statement.content.get("relationships", [])
        for index, relationship in enumerate(relationships):
            if target := ids_by_number.get(relationship.get("target_number")):
                relationships[index] = {"type": relationship.get("type"), "target": target}
