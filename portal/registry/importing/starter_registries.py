"""What a node takes from the starter's copy of another registry, such as IANA's or Tika's.

Most of their files have no date. So what someone imported after the starter's files were gathered
counts as newer, and the starter only adds to it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from portal.model import reasons
from portal.model.crosswalk.registries import Registry
from portal.model.fields import Content
from portal.model.messages import Message
from portal.model.versions import Version
from portal.registry.importing.registry_releases import held_records, withdrawals
from portal.sources.registries.entries import AddedFacts, record_statement
from portal.sources.starter import StarterRecord
from portal.sources.statements import Statement
from portal.sources.texts import FACT_FIELDS
from portal.store.snapshot import Snapshot


def registry_statements(
    snapshot: Snapshot,
    registry: Registry,
    release: Content,
    records: Sequence[StarterRecord],
    place: str,
) -> Iterator[Statement]:
    """Yield the statements that bring a registry up to the starter, its release's last."""
    content = release["record"]
    held = held_records(snapshot, registry)
    chains = snapshot.chains([registry.release_id, *(record.id for record in held)])
    held_release = chains.pop(registry.release_id, None)
    if held_release and not _is_behind(held_release[-1], content, release["gathered"]):
        return

    # What came with a release that is behind is no newer than that release.
    since = max(release["gathered"], held_release[-1].time if held_release else "")
    newer_ids = {
        record_id for record_id, chain in chains.items() if _was_imported_after(chain[-1], since)
    }
    name = f"{registry.title} {content.get('published', '')}".strip()
    reason = reasons.STARTER % {"name": name}
    for record in records:
        kind = AddedFacts if record.id in newer_ids else Statement
        fields = FACT_FIELDS[record.collection]
        yield kind(record.id, record.collection, record.content, fields, place, reason=reason)

    kept_ids = newer_ids | {record.id for record in records}
    yield from withdrawals([record for record in held if record.id not in kept_ids], name)
    statement = record_statement(registry.release_id, content, place, collection="releases")
    yield replace(statement, reason=reason)


def _is_behind(held: Version, starters: Content, gathered: str) -> bool:
    if held.published == starters:
        return False
    if "published" in held.published and "published" in starters:
        return bool(held.published["published"] < starters["published"])
    return not _was_imported_after(held, gathered)


def _was_imported_after(version: Version, time: str) -> bool:
    reason = reasons.reason_message(version.admin.get("reason", ""))
    is_starters = isinstance(reason, Message) and reason.text == reasons.STARTER
    return version.time > time and not is_starters
