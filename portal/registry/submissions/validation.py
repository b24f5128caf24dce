"""Checking XML against a registered DTD or XML Schema, whose imports come from the registry."""

from pathlib import Path
from typing import NamedTuple

from portal import bounded
from portal.model import vocabularies as terms
from portal.model.fields import Content
from portal.model.identifiers import urn_of
from portal.model.messages import N_
from portal.model.registration import associated
from portal.model.versions import Record
from portal.registry.node import Node
from portal.registry.permissions import Actor, Forbidden, Refused
from portal.registry.records.copies import may_download
from portal.registry.submissions.registration import replacements
from portal.store.snapshot import Snapshot

MAX_BYTES = 50_000_000
BOUNDS = bounded.Bounds(seconds=20, megabytes=1_000)
_KINDS = {terms.DTD: "dtd", "application/xml-dtd": "dtd", terms.XSD: "xsd"}


class Fault(NamedTuple):
    line: int
    text: str


class NotValid(Refused):
    def __init__(self, schema: Record, faults: list[Fault]) -> None:
        text = N_("It does not validate to %(name)s. Line %(line)s: %(cause)s")
        super().__init__(
            text, "file", name=schema.title, line=str(faults[0].line), cause=faults[0].text
        )
        self.faults = faults


def kind_of(schema: Record) -> str | None:
    return (
        _KINDS.get(schema.content.get("file_type", "").lower())
        if schema.collection == "objects"
        else None
    )


def usable_schemas(node: Node, snapshot: Snapshot, actor: Actor) -> dict[str, tuple[Record, Path]]:
    found = (
        one for one in snapshot.collection("objects") if kind_of(one) and "copies" in one.content
    )
    return {
        one.id: (one, node.files.path(one.content["copies"][-1]["sha256"]))
        for one in found
        if may_download(snapshot, actor, one.id, one.content["copies"][-1])
    }


def faults_in(
    node: Node, snapshot: Snapshot, actor: Actor, file: Path, schema: Record
) -> list[Fault]:
    """Empty if the file is valid. Refused if it cannot be told."""
    usable = usable_schemas(node, snapshot, actor)
    if schema.id not in usable:
        raise Refused(
            N_("No copy of %(name)s that is open to you is deposited here."), name=schema.title
        )
    if file.stat().st_size > MAX_BYTES:
        raise Refused(
            N_("A file of up to %(limit)s bytes can be validated."), "file", limit=MAX_BYTES
        )
    # Among namesakes, one that the schema is associated with comes last, and so wins.
    near = {one["target"] for one in schema.content.get("associations", ())}
    files = {
        name: str(path)
        for one, path in sorted(usable.values(), key=lambda pair: pair[0].id in near)
        for name in (urn_of(one.id), one.content.get("location"), one.content["copies"][-1]["name"])
        if name
    }
    asked = {
        "file": str(file),
        "kind": kind_of(schema),
        "schema": urn_of(schema.id),
        "files": files,
    }
    try:
        return [Fault(*one) for one in bounded.run("portal.sources.validator", asked, BOUNDS)[0]]
    except ValueError as error:
        text = N_("%(name)s cannot be used as a schema: %(cause)s")
        raise Refused(text, name=schema.title, cause=str(error)[:400]) from None
    except bounded.Stopped:
        raise Refused(N_("Validation was stopped at its limits of time and memory.")) from None


def check_object(
    node: Node, snapshot: Snapshot, actor: Actor, key: str, old: Content, new: Content
) -> None:
    """A deposited XML object must be valid by each schema that it is said to validate to."""
    if "copies" not in new or "xml" not in new.get("file_type", "xml").lower():
        return
    is_same = all(old.get(name) == new.get(name) for name in ("copies", "file_type"))
    known = associated(old, terms.VALIDATES_TO) if is_same else []
    file = node.files.path(new["copies"][-1]["sha256"])
    for named in snapshot.living(set(associated(new, terms.VALIDATES_TO)) - set(known)).values():
        schema = [named, *replacements(snapshot, named.id)][-1]
        if not kind_of(schema):
            continue
        if not (may_download(snapshot, actor, key, new["copies"][-1]) and file.is_file()):
            raise Forbidden(N_("This copy is not open to you."))
        if faults := faults_in(node, snapshot, actor, file, schema):
            raise NotValid(schema, faults)
