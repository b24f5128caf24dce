"""What a person's DROID signature files add to the formats. They never take anything away."""

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence

from portal.identify.placement import placed_expanded, placed_internal
from portal.model import facts
from portal.model import vocabularies as terms
from portal.model.collections import FORMATS
from portal.model.fields import Content
from portal.model.identifiers import PRONOM, parse_puid, pronom_id
from portal.model.messages import N_
from portal.model.sequences import SequenceError
from portal.registry.importing import releases
from portal.registry.importing.directory import IDENTIFIER, RecordDirectory
from portal.registry.importing.options import ImportOptions, ImportReport
from portal.registry.node import Node
from portal.sources.files import SourceError
from portal.sources.statements import NOT_HELD, Addition, ImportedEdit
from portal.store.snapshot import Snapshot

_MIN_FORMATS_IN_A_RELEASE = 500
_OLDER_RELEASE = N_("holds an older release of PRONOM, whose formats were left as they are")


def additions_to_edits(
    node: Node,
    snapshot: Snapshot,
    additions: Sequence[Addition],
    options: ImportOptions,
    report: ImportReport,
) -> list[ImportedEdit]:
    """Turn additions into one edit for each format that they create or change."""
    # Those with a name come first, since only they can create a format.
    additions = sorted(additions, key=lambda addition: "name" not in addition.content)
    record_ids = _assign_record_ids(node, snapshot, additions)
    stored_formats = snapshot.live_records(record_ids.values())
    contents = {record_id: record.content for record_id, record in stored_formats.items()}

    older_files = [] if options.allow_older else _files_of_older_releases(snapshot, additions)
    report.warnings += [SourceError(place, _OLDER_RELEASE) for place in older_files]

    edits: dict[str, ImportedEdit] = {}
    for addition in additions:
        record_id = record_ids[addition.key]
        old = contents.get(record_id, {})
        if not old and "name" not in addition.content:
            _warn_of_unknown_format(report, addition, addition.puid)
            continue

        lower_priority_ids = _resolve_priorities(snapshot, addition, record_ids, report)
        is_outdated = old and addition.place in older_files and parse_puid(addition.puid)
        new = old if is_outdated else _apply_addition(old, addition, lower_priority_ids)
        if new != old:
            contents[record_id] = new
            edits[record_id] = ImportedEdit(
                FORMATS.name, addition.place, addition.line, record_id, new, set(FORMATS.by_name)
            )
        elif record_id not in edits:
            report.unchanged[FORMATS.name] += 1
    return list(edits.values())


def _assign_record_ids(
    node: Node, snapshot: Snapshot, additions: Sequence[Addition]
) -> dict[str, str]:
    """Map each addition's key to the id of a stored format, or else to a new id."""
    directory = RecordDirectory(snapshot)
    record_ids: dict[str, str] = {}
    for addition in additions:
        if not addition.puid or addition.puid not in record_ids:
            stored_id = _find_format_id(snapshot, directory, addition)
            record_ids[addition.key] = stored_id or node.new_id()
    return record_ids


def _find_format_id(
    snapshot: Snapshot, directory: RecordDirectory, addition: Addition
) -> str | None:
    """Return the id of the format that an addition is about, if that is known.

    Everybody's first signature is called dev/1, so a borrowed PUID counts only with its name.
    """
    if puid := parse_puid(addition.puid):
        return pronom_id(puid)

    candidate_ids = directory.find(FORMATS.name, IDENTIFIER, addition.puid) if addition.puid else []
    if not candidate_ids:
        candidate_ids = directory.find_closest(FORMATS.name, addition.key)
    name = addition.content.get("name")
    matching_ids = [
        record.id
        for record in snapshot.live_records(candidate_ids).values()
        if record.puid == addition.puid or name in (None, record.content["name"])
    ]
    return max(matching_ids, default=None)


def _resolve_priorities(
    snapshot: Snapshot, addition: Addition, record_ids: Mapping[str, str], report: ImportReport
) -> list[str]:
    """Return the ids of the formats that an addition has priority over. Warn of unknown ones."""
    target_ids = []
    for reference in addition.priority_over:
        target_id = record_ids.get(reference) or _find_by_number(snapshot, reference)
        if target_id:
            target_ids.append(target_id)
        else:
            _warn_of_unknown_format(report, addition, reference)
    return target_ids


def _find_by_number(snapshot: Snapshot, number: str) -> str | None:
    """Return the id of the PRONOM format that has this FormatID.

    A person's own file may claim priority over a FormatID that only the official file lists.
    """
    for record in snapshot.collection(FORMATS.name, PRONOM):
        if str(record.content.get("number")) == number:
            return record.id
    return None


def _warn_of_unknown_format(report: ImportReport, addition: Addition, name: str) -> None:
    report.warnings.append(SourceError(addition.place, NOT_HELD, addition.line, name=name))


def _files_of_older_releases(snapshot: Snapshot, additions: Sequence[Addition]) -> list[str]:
    """Return the places of the files that have a whole release which is older than the node's."""
    stored_number = releases.held_release(snapshot).get("release", 0)
    format_counts = Counter(
        addition.place
        for addition in additions
        if addition.release and addition.release < stored_number
    )
    return sorted(
        place for place, count in format_counts.items() if count >= _MIN_FORMATS_IN_A_RELEASE
    )


def _apply_addition(old: Content, addition: Addition, lower_priority_ids: list[str]) -> Content:
    """Return a format's content with an addition. A stored format only gains items in its lists."""
    added = dict(addition.content)
    if addition.puid and addition.puid != facts.puid(old):
        identifier_type = terms.PUID if parse_puid(addition.puid) else "Other"
        identifier = {"type": identifier_type, "value": addition.puid}
        added["identifiers"] = [identifier, *added.get("identifiers", ())]
    if lower_priority_ids:
        added["relationships"] = [
            {"type": terms.PRIORITY, "target": target_id} for target_id in lower_priority_ids
        ]
    if not old:
        return added

    content = dict(old)
    for field, items in added.items():
        if not isinstance(items, list):
            continue
        old_items = old.get(field, ())
        old_keys = {_comparison_key(field, item) for item in old_items}
        new_items = [item for item in items if _comparison_key(field, item) not in old_keys]
        if new_items:
            content[field] = [*old_items, *new_items]
    return content


def _comparison_key(field: str, item: Content) -> Hashable:
    """Return a value that is equal for list items that mean the same, however they are written."""
    try:
        if field == "internal_signatures":
            return frozenset(map(placed_internal, item.get("sequences", ())))
        if field == "container_signatures":
            return frozenset(
                (file["path"], frozenset(map(placed_expanded, file.get("sequences", ()))))
                for file in item.get("files", ())
            )
    except SequenceError:
        return repr(item)
    return item["type"], item.get("value", "").lower(), item.get("target")
