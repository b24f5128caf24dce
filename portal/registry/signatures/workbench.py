"""Trying a signature on samples and against the registry, and saving it."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple

from portal.identify.answers import CONTAINER, SIGNATURE, Match
from portal.identify.binary import find_all
from portal.identify.byte_reader import ByteReader, DamagedData
from portal.identify.compiler import CompiledFormat, compile_signature
from portal.identify.containers import Opened, kind_of
from portal.identify.drafts import WEAK_BELOW_BITS, Row, as_signature, strength
from portal.identify.engine import Identifier
from portal.identify.hex_view import Line, hex_lines
from portal.identify.inference import propose
from portal.identify.near_misses import NearMiss, try_sequence
from portal.identify.pattern_search import example_of
from portal.model import facts
from portal.model import vocabularies as terms
from portal.model.collections import FORMATS
from portal.model.fields import Content
from portal.model.messages import N_, Message
from portal.model.slices import EXTENSIONS
from portal.model.versions import Record
from portal.registry.editing.changes import Change
from portal.registry.editing.edits import checked
from portal.registry.node import Node
from portal.registry.permissions import Refused
from portal.registry.signatures.samples import Sample

_LARGEST_EXAMPLE = 1 << 16


class Attempt(NamedTuple):
    """One row on one sample."""

    failure: Message | None
    lines: list[Line]


@dataclass
class Trial:
    sample: Sample
    size: int
    container: str
    known_as: list[Match]
    attempts: list[Attempt]

    @property
    def matches(self) -> bool:
        return not any(one.failure for one in self.attempts)


@dataclass
class Findings:
    """`rivals` also match this signature's files. It also matches the files of the `captured`."""

    trials: list[Trial]
    warnings: list[Message] = field(default_factory=list)
    rivals: list[str] = field(default_factory=list)
    captured: list[str] = field(default_factory=list)

    @property
    def container(self) -> str:
        return next((one.container for one in self.trials if one.container), "")


@contextmanager
def _sources(samples: Sequence[Sample]) -> Iterator[list[ByteReader]]:
    with ExitStack() as stack:
        yield [ByteReader.of_file(stack.enter_context(one.path.open("rb"))) for one in samples]


def proposal(samples: Sequence[Sample]) -> list[Row]:
    if len(samples) < 2:
        raise Refused(N_("Add at least two samples, as unlike as the format allows."), "samples")
    with _sources(samples) as sources:
        rows = propose(sources)
    if not rows:
        raise Refused(N_("These samples have no bytes in common at either end."), "samples")
    return rows


def examine(node: Node, rows: Sequence[Row], samples: Sequence[Sample]) -> Findings:
    identifier = node.matcher.identifier()
    with _sources(samples) as sources:
        pairs = zip(samples, sources, strict=True)
        findings = Findings([_trial(identifier, rows, *pair) for pair in pairs])
    if not rows:
        return findings
    known = [match for one in findings.trials if one.matches for match in one.known_as]
    if rows[0].path:
        known = [one for one in known if one.method == CONTAINER]
    else:
        patterns = compile_signature(as_signature(rows, "", "")[1]).patterns
        known += identifier.identify_bytes(example_of(patterns, _LARGEST_EXAMPLE) or b"").matches
        findings.captured = [
            one.id
            for one in identifier.formats.values()
            if any(find_all(patterns, ByteReader.of_bytes(data)) for data in _examples(one))
        ]
    findings.rivals = sorted({one.id for one in known if one.method in (SIGNATURE, CONTAINER)})
    findings.warnings = list(_warnings(rows, findings))
    return findings


def _examples(one: CompiledFormat) -> Iterator[bytes]:
    return filter(None, (example_of(each.patterns, _LARGEST_EXAMPLE) for each in one.signatures))


def _warnings(rows: Sequence[Row], findings: Findings) -> Iterator[Message]:
    if strength(rows) < WEAK_BELOW_BITS:
        yield Message(
            N_(
                "This signature is weak: unrelated files may match it by chance. "
                "Add more fixed bytes, or narrow the offsets."
            )
        )
    if not rows[0].path and all(row.position == terms.VARIABLE for row in rows):
        yield Message(
            N_("Nothing ties it to the start or the end, so it matches any file that quotes it.")
        )
    if not rows[0].path and findings.container:
        yield Message(
            N_("These samples are containers. Name a file inside them for a surer signature.")
        )


def _trial(
    identifier: Identifier, rows: Sequence[Row], sample: Sample, source: ByteReader
) -> Trial:
    attempts = [_attempt(row, source) for row in rows] or [
        Attempt(None, hex_lines(source, NearMiss([])))
    ]
    known_as = identifier.identify_source(source, sample.name).matches
    return Trial(sample, source.size, kind_of(source), known_as, attempts)


def _attempt(row: Row, source: ByteReader) -> Attempt:
    try:
        if row.path:
            opened = Opened(kind, source, {row.path}) if (kind := kind_of(source)) else None
            if opened is None or row.path not in opened.entries:
                return Attempt(Message(N_("It holds no file %(path)s."), {"path": row.path}), [])
            source = opened.source(row.path)
        outcome = try_sequence(row.placed, source) if row.value else NearMiss([])
        return Attempt(outcome.failure, hex_lines(source, outcome))
    except DamagedData as error:
        return Attempt(error.message, [])


@dataclass(frozen=True)
class Destination:
    """A format that is held, or else the `name` of a new one. `over` are ids of lower priority."""

    head: Record | None
    name: str = ""
    extensions: Sequence[str] = ()
    over: Sequence[str] = ()


def saving(node: Node, signature: tuple[str, Content], to: Destination, reason: str) -> Change:
    (kind, item), head = signature, to.head
    held = head.content if head else {}
    if kind == "internal_signatures" and "container_signatures" in held:
        raise Refused(
            N_("That format has container signatures, so a binary one would never be used."),
            "format",
        )
    content = {"name": to.name} | held | {kind: [*held.get(kind, ()), item]}
    content = EXTENSIONS.replaced(content, [*facts.extensions(held), *to.extensions])
    stated = {*facts.related(held, terms.PRIORITY), head.id if head else ""}
    priorities = [{"type": terms.PRIORITY, "target": one} for one in to.over if one not in stated]
    content["relationships"] = [*held.get("relationships", ()), *priorities]
    record_id, base = (head.id, head.key) if head else (node.new_id(), "")
    return Change(record_id, FORMATS.name, checked(FORMATS, content, held), base, reason)
