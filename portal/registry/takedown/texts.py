"""Finding every place that holds a text, and removing it from all of them in one action."""

from collections import defaultdict
from dataclasses import dataclass

from sqlalchemy import Connection, select

from portal.model.fields import Content
from portal.model.messages import N_
from portal.model.profiles import InvalidRecord
from portal.model.versions import Record, Version
from portal.registry.node import Node
from portal.registry.permissions import ADMINISTRATOR, Actor, Refused
from portal.registry.takedown import traces
from portal.registry.takedown.actions import TakingDown, taking_down
from portal.registry.takedown.erasure import request_erasure
from portal.registry.takedown.patterns import REPLACEMENT, TextPattern
from portal.store import redaction
from portal.store.chains import parse_object
from portal.store.snapshot import batched
from portal.store.tables import bodies, versions
from portal.store.takedowns import ERASED, condemn

MIN_LENGTH = 4
MAX_RECORDS = 500


@dataclass(frozen=True)
class Occurrences:
    """Where a text is. `bodies` has the hashes of those that hold it, by their record's id."""

    bodies: dict[str, set[str]]
    records: list[Record]
    files: list[str]
    uploads: list[str]
    other_count: int

    def __bool__(self) -> bool:
        return bool(self.bodies or self.files or self.uploads or self.other_count)


def check_text(text: str) -> None:
    if len("".join(text.split())) < MIN_LENGTH or TextPattern([text]).is_in(REPLACEMENT):
        raise Refused(N_("Give a longer text, which is found only where it must go."), "text")


def find_text(node: Node, actor: Actor, text: str) -> Occurrences:
    """Look in every version, file, upload, proposal and log, whatever the case and line breaks."""
    actor.require(ADMINISTRATOR)
    check_text(text)
    pattern = TextPattern([text])
    with node.store.reading() as snapshot:
        connection = snapshot.connection
        holders = _bodies_holding(connection, pattern)
        records = list(snapshot.records(holders).values())
        others = [
            *traces.rows_holding(connection, pattern),
            *traces.quarantined_holding(connection, pattern),
        ]
    files = [path.name for path in node.files.paths() if pattern.is_in_file(path)]
    jobs = traces.uploads_holding(node, pattern)
    uploads = [", ".join(job.data.get("names", ()))[:80] for job in jobs]
    return Occurrences(holders, records, files, uploads, len(others))


def redact_text(node: Node, actor: Actor, text: str, reason: str) -> None:
    """Remove a text from all that holds it. A file or an upload that holds it goes whole."""
    pattern = TextPattern([text])
    found = find_text(node, actor, text)
    if pattern.is_in(reason):
        raise Refused(N_("The reason is published, so it must not hold the text."), "reason")

    with taking_down(node, actor, reason) as steps:
        connection = steps.snapshot.connection
        for sha256 in found.files:
            steps.erase_file(sha256)
        holders = _bodies_holding(connection, pattern)  # again, now that nobody else can write
        for record_id, hashes in holders.items():
            _redact_record(steps, record_id, hashes, pattern)
        for record_id, hashes in holders.items():  # only now, since records can share a body
            condemn(connection, record_id, hashes)
        steps.announce(holders)

        traces.scrub_rows(connection, pattern)
        traces.scrub_quarantine(connection, pattern)
        request_erasure(connection)
        steps.log("redaction", f"a text in {len(holders)} records and {len(found.files)} files")
    traces.remove_uploads(node, pattern)
    if found.uploads:
        with taking_down(node, actor, reason) as steps:  # their rows have been through the database
            request_erasure(steps.snapshot.connection)


def _redact_record(
    steps: TakingDown, record_id: str, hashes: set[str], pattern: TextPattern
) -> None:
    history = steps.snapshot.history(record_id)
    if history and history[-1].body and steps.can_sign(record_id):
        content = _corrected(history[-1], pattern)
        redaction.append_redaction(
            steps.transaction, record_id, content, sorted(hashes), steps.reason
        )
        return

    for hash_ in hashes:
        steps.note(record_id, ERASED, hash_)
    if history and redaction.envelope_of(history[-1])["content"] in hashes:
        steps.note(record_id, ERASED)  # its origin's next version will most likely hold it too


def _corrected(head: Version, pattern: TextPattern) -> Content:
    """Return the content without the text, or nothing if it would then be no valid record."""
    try:
        return head.profile.check(pattern.removed_from(head.published)) if head.published else {}
    except InvalidRecord:
        return {}


def _bodies_holding(connection: Connection, pattern: TextPattern) -> dict[str, set[str]]:
    rows = connection.execute(select(bodies.c.hash, bodies.c.data))
    hashes = [
        hash_
        for hash_, data in rows
        if pattern.is_in_bytes(data) and pattern.is_in(parse_object(data))
    ]

    holders: dict[str, set[str]] = defaultdict(set)
    for batch in batched(hashes):
        for column in (versions.c.content_hash, versions.c.admin_hash):
            for record_id, hash_ in connection.execute(
                select(versions.c.record_id, column).where(column.in_(batch))
            ):
                holders[record_id].add(hash_)
        if len(holders) > MAX_RECORDS:
            text = N_("More than %(limit)s records hold this. Give a longer text.")
            raise Refused(text, "text", limit=MAX_RECORDS)
    return dict(holders)
