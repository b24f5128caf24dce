"""Trying a signature on samples and against the registry, and saving it."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple

from portal.identify.answers import CONTAINER, SIGNATURE, Match
from portal.identify.byte_reader import ByteReader, DamagedData
from portal.identify.compiler import compile_signature
from portal.identify.containers import OpenContainer, WantedPaths, kind_of
from portal.identify.drafts import WEAK_BELOW_BITS, DraftRow, as_signature, strength
from portal.identify.engine import Identifier
from portal.identify.hex_view import HexLine, hex_lines
from portal.identify.inference import propose_rows
from portal.identify.near_misses import NearMiss, try_sequence
from portal.identify.smallest.files import MAX_BYTES
from portal.identify.smallest.patterns import smallest_match
from portal.model import facts
from portal.model import vocabularies as terms
from portal.model.collections import FORMATS
from portal.model.fields import Content
from portal.model.messages import N_, Message
from portal.model.slices import EXTENSIONS, MEDIA_TYPES
from portal.model.versions import Record
from portal.registry.editing.changes import Change
from portal.registry.editing.edits import validate_content
from portal.registry.node import Node
from portal.registry.permissions import Refused
from portal.registry.records.resolver import resolve
from portal.registry.signatures.effects import Effect, signature_effects
from portal.registry.signatures.from_entry import DraftSignature, credit_for, format_from
from portal.registry.signatures.samples import Sample
from portal.store.snapshot import Snapshot


class RowResult(NamedTuple):
    """The result of trying one row of a signature on one sample, with a hex view of the bytes."""

    failure: Message | None
    lines: list[HexLine]


@dataclass
class SampleResult:
    """The result of trying a signature on one sample, and what the registry identifies it as."""

    sample: Sample
    size: int
    container: str
    current_matches: list[Match]
    row_results: list[RowResult]

    @property
    def matches(self) -> bool:
        return not any(attempt.failure for attempt in self.row_results)


@dataclass
class SignatureReport:
    """What the workbench has found out about a signature."""

    sample_results: list[SampleResult]
    warnings: list[Message] = field(default_factory=list)
    rivals: list[str] = field(default_factory=list)
    """The ids of the formats that also match this signature's files."""

    @property
    def match_count(self) -> int:
        """How many of the samples the signature matches."""
        return sum(trial.matches for trial in self.sample_results)

    @property
    def container(self) -> str:
        """The kind of the first sample that is a container. It is empty if none is."""
        return next((trial.container for trial in self.sample_results if trial.container), "")


@contextmanager
def _open_readers(samples: Sequence[Sample]) -> Iterator[list[ByteReader]]:
    with ExitStack() as stack:
        files = [stack.enter_context(sample.path.open("rb")) for sample in samples]
        yield [ByteReader.of_file(file) for file in files]


def suggest_rows(samples: Sequence[Sample]) -> list[DraftRow]:
    """Suggest the rows of a signature, from the bytes that the samples have in common."""
    if len(samples) < 2:
        raise Refused(N_("Add at least two samples, as unlike as the format allows."), "samples")
    with _open_readers(samples) as readers:
        rows = propose_rows(readers)
    if not rows:
        raise Refused(N_("These samples have no bytes in common at either end."), "samples")
    return rows


def examine(node: Node, rows: Sequence[DraftRow], samples: Sequence[Sample]) -> SignatureReport:
    """Try a signature's rows on the samples, and find the formats that it overlaps with."""
    identifier = node.matcher.identifier()
    with _open_readers(samples) as readers:
        trials = [
            _try_sample(identifier, rows, sample, reader)
            for sample, reader in zip(samples, readers, strict=True)
        ]
    findings = SignatureReport(trials)
    if not rows:
        return findings

    matches = []
    for trial in trials:
        if trial.matches:
            matches += trial.current_matches

    is_container_signature = bool(rows[0].path)
    if is_container_signature:
        matches = [match for match in matches if match.method == CONTAINER]
    else:
        _, signature = as_signature(rows, "", "")
        patterns = compile_signature(signature).patterns
        example = smallest_match(patterns, MAX_BYTES) or b""
        matches += identifier.identify_bytes(example).matches

    rival_ids = {match.id for match in matches if match.method in (SIGNATURE, CONTAINER)}
    findings.rivals = sorted(rival_ids)
    findings.warnings = list(_warnings(rows, findings))
    return findings


def _warnings(rows: Sequence[DraftRow], findings: SignatureReport) -> Iterator[Message]:
    if strength(rows) < WEAK_BELOW_BITS:
        yield Message(
            N_(
                "This signature is weak: unrelated files may match it by chance. "
                "Add more fixed bytes, or narrow the offsets."
            )
        )
    is_binary_signature = not rows[0].path
    if is_binary_signature and all(row.position == terms.VARIABLE for row in rows):
        yield Message(
            N_("Nothing ties it to the start or the end, so it matches any file that quotes it.")
        )
    if is_binary_signature and findings.container:
        yield Message(
            N_("These samples are containers. Name a file inside them for a surer signature.")
        )


def _try_sample(
    identifier: Identifier, rows: Sequence[DraftRow], sample: Sample, reader: ByteReader
) -> SampleResult:
    if rows:
        attempts = [_try_row(row, reader, sample.name) for row in rows]
    else:
        # With nothing to try, the sample's bytes are still shown.
        attempts = [RowResult(None, hex_lines(reader, NearMiss([])))]
    matches = identifier.identify_source(reader, sample.name).matches
    return SampleResult(sample, reader.size, kind_of(reader), matches, attempts)


def _try_row(row: DraftRow, reader: ByteReader, file_name: str) -> RowResult:
    try:
        if not row.path:
            return _try_bytes(row, reader)

        # A pattern may match several files. The first whose bytes match is shown, or else the last.
        result = RowResult(Message(N_("It holds no file %(path)s."), {"path": row.path}), [])
        if kind := kind_of(reader):
            container = OpenContainer(kind, reader, WantedPaths([row.path]), file_name)
            for _, inner_reader in container.readers(row.path):
                result = _try_bytes(row, inner_reader)
                if not result.failure:
                    break
        return result
    except DamagedData as error:
        return RowResult(error.message, [])


def _try_bytes(row: DraftRow, reader: ByteReader) -> RowResult:
    outcome = try_sequence(row.placed, reader) if row.value else NearMiss([])
    return RowResult(outcome.failure, hex_lines(reader, outcome))


@dataclass(frozen=True)
class Destination:
    """The format to save a signature in: a stored one, or else a new one with this `name`.

    The format also gains the `extensions`, the `media_types`, and priority over any formats that
    are listed. If the signature comes from another registry's `entry`, that is credited, and the
    `alternatives` from its magic are saved too.
    """

    head: Record | None
    name: str = ""
    extensions: Sequence[str] = ()
    priority_over: Sequence[str] = ()
    media_types: Sequence[str] = ()
    entry: Record | None = None
    alternatives: Sequence[DraftSignature] = ()


def find_format(node: Node, snapshot: Snapshot, identifier: str) -> Record:
    """Return the one living format that has this PUID, id or other identifier."""
    records = resolve(node, snapshot, identifier)
    if len(records) != 1 or records[0].collection != FORMATS.name or not records[0].content:
        raise Refused(N_("No record is called “%(name)s”."), "format", name=identifier[:80])
    return records[0]


def check_takes_binary_signature(content: Content) -> None:
    if "container_signatures" in content:
        raise Refused(
            N_("That format has container signatures, so a binary one would never be used."),
            "format",
        )


def effects_of_saving(
    node: Node, snapshot: Snapshot, signature: tuple[str, Content], destination: Destination
) -> list[Effect]:
    """Return what saving a signature would do to other formats. A new format needs no name yet."""
    record_id = destination.head.id if destination.head else node.new_id()
    return signature_effects(node, snapshot, {record_id: _with_signature(signature, destination)})


def signature_change(
    node: Node, signature: tuple[str, Content], destination: Destination, reason: str
) -> Change:
    """Return the change that adds a signature, given as its field's name and its content."""
    field_name, _ = signature
    head = destination.head
    old = head.content if head else {}
    if field_name == "internal_signatures" or destination.alternatives:
        check_takes_binary_signature(old)

    content = validate_content(FORMATS, _with_signature(signature, destination), old)
    if head:
        return Change(head.id, FORMATS.name, content, head.key, reason)
    return Change(node.new_id(), FORMATS.name, content, reason=reason)


def _with_signature(signature: tuple[str, Content], destination: Destination) -> Content:
    """Return the destination's content with a signature added. It is not validated."""
    head = destination.head
    entry = destination.entry
    old = head.content if head else {}
    start = format_from(entry) if entry and not head else {}
    content = start | {"name": destination.name} | old

    credit = {"note": credit_for(entry)} if entry else {}
    alternatives = (as_signature(draft.rows, draft.name, "") for draft in destination.alternatives)
    for field_name, new_signature in (signature, *alternatives):
        note = credit if field_name == "internal_signatures" else {}
        content[field_name] = [*content.get(field_name, ()), new_signature | note]
    content = MEDIA_TYPES.replaced(content, [*facts.media_types(old), *destination.media_types])
    content = EXTENSIONS.replaced(content, [*facts.extensions(old), *destination.extensions])

    ids_to_skip = {*facts.related(old, terms.PRIORITY), head.id if head else ""}
    priorities = [
        {"type": terms.PRIORITY, "target": target_id}
        for target_id in destination.priority_over
        if target_id not in ids_to_skip
    ]
    content["relationships"] = [*old.get("relationships", ()), *priorities]
    return content
