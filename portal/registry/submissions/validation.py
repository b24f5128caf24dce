"""Checking XML against a registered DTD or XML Schema, whose imports come from the registry."""

import shutil
from collections.abc import Iterable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import BinaryIO, NamedTuple

from portal import bounded
from portal.model import vocabularies as terms
from portal.model.fields import Content
from portal.model.identifiers import urn_of
from portal.model.messages import N_
from portal.model.registration import associated_ids
from portal.model.versions import Record
from portal.registry.node import Node
from portal.registry.permissions import Actor, Forbidden, Refused
from portal.registry.records.copies import may_download
from portal.registry.submissions.registration import last_replacement
from portal.store.snapshot import Snapshot

MAX_BYTES = 50_000_000
BOUNDS = bounded.Bounds(seconds=20, megabytes=1_000)
_KINDS = {terms.DTD: "dtd", "application/xml-dtd": "dtd", terms.XSD: "xsd"}


class XmlFault(NamedTuple):
    """One place at which a file breaks its schema."""

    line: int
    text: str


class DepositedSchema(NamedTuple):
    """A schema's record, and the path of its newest copy."""

    record: Record
    path: Path


class NotValid(Refused):
    """A file breaks its schema. The message gives the first of the `faults`."""

    def __init__(self, schema: Record, faults: list[XmlFault]) -> None:
        text = N_("It does not validate to %(name)s. Line %(line)s: %(cause)s")
        super().__init__(
            text, "file", name=schema.title, line=str(faults[0].line), cause=faults[0].text
        )
        self.faults = faults


def kind_of(schema: Record) -> str | None:
    """Return "dtd" or "xsd" for a record that is a schema, and None for any other."""
    if schema.collection != "objects":
        return None
    return _KINDS.get(schema.content.get("file_type", "").lower())


def usable_schemas(node: Node, snapshot: Snapshot, actor: Actor) -> dict[str, DepositedSchema]:
    """Return, by id, the schemas whose newest copy the actor may download."""
    schemas = {}
    for record in snapshot.collection("objects"):
        if not kind_of(record) or "copies" not in record.content:
            continue
        copy = record.content["copies"][-1]
        if may_download(snapshot, actor, record.id, copy):
            schemas[record.id] = DepositedSchema(record, node.files.path(copy["sha256"]))
    return schemas


def validate_file(
    node: Node, snapshot: Snapshot, actor: Actor, file: Path, schema: Record
) -> list[XmlFault]:
    """Validate a file against a schema, and return its faults. A valid file has none.

    If the validation itself cannot be done, Refused is raised.
    """
    schemas = usable_schemas(node, snapshot, actor)
    if schema.id not in schemas:
        raise Refused(
            N_("No copy of %(name)s that is open to you is deposited here."), name=schema.title
        )
    if file.stat().st_size > MAX_BYTES:
        raise Refused(
            N_("A file of up to %(limit)s bytes can be validated."), "file", limit=MAX_BYTES
        )

    # Another schema that is damaged is left out, and fails only what imports it.
    node.files.sound_path(schemas[schema.id].path.name)
    sound_schemas = [item for item in schemas.values() if node.files.verify(item.path.name)]
    request = {
        "file": str(file),
        "kind": kind_of(schema),
        "schema": urn_of(schema.id),
        "files": _importable_files(schema, sound_schemas),
    }
    try:
        faults, _ = bounded.run("portal.sources.validator", request, BOUNDS)
        return [XmlFault(*fault) for fault in faults]
    except ValueError as error:
        text = N_("%(name)s cannot be used as a schema: %(cause)s")
        raise Refused(text, name=schema.title, cause=str(error)[:400]) from None
    except bounded.Stopped:
        raise Refused(N_("Validation was stopped at its limits of time and memory.")) from None


def faults_in_stream(
    node: Node, snapshot: Snapshot, actor: Actor, stream: BinaryIO, schema: Record
) -> list[XmlFault]:
    """As `validate_file`, for an upload. It is on disk only while it is checked."""
    with TemporaryDirectory() as folder:
        path = Path(folder, "file")
        with path.open("wb") as file:
            shutil.copyfileobj(stream, file)
        return validate_file(node, snapshot, actor, path, schema)


def _importable_files(schema: Record, candidates: Iterable[DepositedSchema]) -> dict[str, str]:
    """Map each name by which a schema could import another to the path of that other schema."""
    associated_ids = {link["target"] for link in schema.content.get("associations", ())}
    # Where names are the same, a schema that this one is associated with comes last, and so wins.
    candidates = sorted(candidates, key=lambda candidate: candidate.record.id in associated_ids)

    paths = {}
    for record, path in candidates:
        file_name = record.content["copies"][-1]["name"]
        for name in (urn_of(record.id), record.content.get("location"), file_name):
            if name:
                paths[name] = str(path)
    return paths


def check_object(
    node: Node, snapshot: Snapshot, actor: Actor, record_id: str, old: Content, new: Content
) -> None:
    """Check a deposited XML object against each schema that its record says it validates to.

    While the file stays the same, only newly named schemas are tried.
    """
    if "copies" not in new or "xml" not in new.get("file_type", "xml").lower():
        return

    schema_ids = set(associated_ids(new, terms.VALIDATES_TO))
    is_same_file = all(old.get(name) == new.get(name) for name in ("copies", "file_type"))
    if is_same_file:
        schema_ids -= set(associated_ids(old, terms.VALIDATES_TO))

    copy = new["copies"][-1]
    for linked_schema in snapshot.live_records(schema_ids).values():
        schema = last_replacement(snapshot, linked_schema)
        if not kind_of(schema):
            continue
        if not may_download(snapshot, actor, record_id, copy):
            raise Forbidden(N_("This copy is not open to you."))
        file = node.files.sound_path(copy["sha256"])
        if faults := validate_file(node, snapshot, actor, file, schema):
            raise NotValid(schema, faults)
