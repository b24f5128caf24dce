"""What other registries suggest for the extensions of an archive's unidentified and plain files."""

from collections.abc import Iterable, Sequence
from itertools import chain, islice

from portal.identify.answers import Hint
from portal.identify.hints.compiler import describe_entry, keys_of
from portal.identify.hints.ranking import Candidate, rank
from portal.model import facts
from portal.model.crosswalk import keys
from portal.model.messages import N_
from portal.model.versions import Record
from portal.store.snapshot import Snapshot

MAX_EXTENSIONS = 2_000
NOT_MATCHED = N_("These files did not match its signature.")


def extension_hints(
    snapshot: Snapshot, extensions: Iterable[str], *, is_text: bool = False
) -> dict[str, list[Hint]]:
    """Return the hints for those of the first MAX_EXTENSIONS extensions that have any.

    Files that were identified as plain text get them only if no format has their extension.
    """
    wanted = [
        (keys.EXTENSION, extension)
        for extension in islice(extensions, MAX_EXTENSIONS)
        if extension and extension.isprintable()
    ]
    entry_ids = snapshot.lookup(wanted, "entries")
    format_ids = snapshot.lookup(entry_ids, "formats")
    records = snapshot.live_records(set(chain(*entry_ids.values(), *format_ids.values())))

    hints = {}
    for key, ids in entry_ids.items():
        _, extension = key
        entries = [records[entry_id] for entry_id in ids if entry_id in records]
        formats = [records[id_] for id_ in format_ids.get(key, ()) if id_ in records]
        if is_text and formats:
            continue
        if ranked := _hints(extension, entries, formats, is_text=is_text):
            hints[extension] = ranked
    return hints


def _hints(
    extension: str, records: Sequence[Record], formats: Sequence[Record], *, is_text: bool
) -> list[Hint]:
    """Rank the entries, with a warning on each that is a format whose signature would have told."""
    described = (describe_entry(record.id, record.content) for record in records)
    entries = {entry.id: entry for entry in described if entry}
    signed = [format_ for format_ in formats if facts.has_signature(format_.content)]
    refuted = {key for format_ in signed for key in (format_.id, *keys_of(format_.content))}

    hints = []
    candidates = [Candidate(entry, fits_extension=True) for entry in entries.values()]
    for hint in rank(candidates, extension, is_text=is_text):
        is_refuted = any(refuted & entries[source.id].keys for source in hint.sources)
        hints.append(hint._replace(warning=NOT_MATCHED) if is_refuted else hint)
    return hints
