"""What a person's DROID signature files add to the formats. They never take anything away."""

from collections import Counter
from collections.abc import Hashable, Sequence
from functools import cached_property

from portal.identify.placement import placed_expanded, placed_internal
from portal.model import facts
from portal.model import vocabularies as terms
from portal.model.collections import FORMATS
from portal.model.fields import Content
from portal.model.identifiers import PRONOM, parse_puid
from portal.model.messages import N_
from portal.model.sequences import SequenceError
from portal.registry.importing import releases
from portal.registry.importing.addition_targets import TargetFinder
from portal.registry.importing.options import ImportOptions, ImportReport
from portal.registry.node import Node
from portal.sources.files import SourceError
from portal.sources.pronom.containers import FIELD as CONTAINERS
from portal.sources.statements import NOT_HELD, Addition, ImportedEdit
from portal.store.snapshot import Snapshot

_MIN_FORMATS_IN_A_RELEASE = 500
_OLDER_RELEASE = N_("holds an older release of PRONOM, whose formats were left as they are")
_BINARY_UNUSED = N_(
    "%(name)s has container signatures now, so its binary ones are not used, as in DROID"
)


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
    finder = TargetFinder(node, snapshot, report.warnings)
    targets = [(addition, found) for addition in additions if (found := finder.find(addition))]
    priorities = _Priorities(snapshot, targets, report)
    stored_formats = snapshot.live_records(record_id for _, record_id in targets)
    contents = {record_id: record.content for record_id, record in stored_formats.items()}

    older_files = [] if options.allow_older else _files_of_older_releases(snapshot, additions)
    report.warnings += [SourceError(place, _OLDER_RELEASE) for place in older_files]

    edits: dict[str, ImportedEdit] = {}
    for addition, record_id in targets:
        old = contents.get(record_id, {})
        if not old and "name" not in addition.content:
            _warn_of_unknown_format(report, addition, record_id)
            continue

        lower_priority_ids = priorities.resolve(addition, record_id)
        is_outdated = old and addition.place in older_files and parse_puid(addition.puid)
        new = old if is_outdated else _apply_addition(old, addition, lower_priority_ids)
        if new == old:
            continue
        if record_id in stored_formats and _loses_binary_signatures(old, new):
            name = facts.puid(old) or facts.title(old)
            report.warnings.append(
                SourceError(addition.place, _BINARY_UNUSED, addition.line, name=name)
            )
        contents[record_id] = new
        edits[record_id] = ImportedEdit(
            FORMATS.name, addition.place, addition.line, record_id, new, set(FORMATS.by_name)
        )

    if unchanged_ids := stored_formats.keys() - edits.keys():
        report.unchanged[FORMATS.name] += len(unchanged_ids)
    return list(edits.values())


def _loses_binary_signatures(old: Content, new: Content) -> bool:
    return "internal_signatures" in old and CONTAINERS not in old and CONTAINERS in new


class _Priorities:
    """Turns the numbers by which a file names formats of lower priority into record ids."""

    def __init__(
        self, snapshot: Snapshot, targets: Sequence[tuple[Addition, str]], report: ImportReport
    ) -> None:
        self._snapshot = snapshot
        self._report = report
        self._ids_in_files = {
            (addition.place, addition.id_in_file): record_id for addition, record_id in targets
        }

    def resolve(self, addition: Addition, own_id: str) -> list[str]:
        """Return the ids of the formats that an addition outranks. Warn of unknown ones."""
        target_ids = []
        for number in addition.priority_over:
            target_id = self._ids_in_files.get((addition.place, number))
            target_id = target_id or self._ids_in_pronom.get(number)
            if target_id is None:
                _warn_of_unknown_format(self._report, addition, number[:40])
            elif target_id != own_id:
                target_ids.append(target_id)
        return target_ids

    @cached_property
    def _ids_in_pronom(self) -> dict[str, str]:
        """A person's own file may claim priority over a FormatID that only PRONOM's file lists."""
        return {
            str(record.content["number"]): record.id
            for record in self._snapshot.collection(FORMATS.name, PRONOM)
            if "number" in record.content
        }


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
    pronom_puid = parse_puid(addition.puid)
    puid = pronom_puid or addition.puid
    if puid and puid != facts.puid(old):
        identifier = {"type": terms.PUID if pronom_puid else "Other", "value": puid}
        added["identifiers"] = [identifier, *added.get("identifiers", ())]
    if lower_priority_ids:
        added["relationships"] = [
            {"type": terms.PRIORITY, "target": target_id} for target_id in lower_priority_ids
        ]

    content = dict(old)
    for field, value in added.items():
        if isinstance(value, list):
            content[field] = _with_new_items(field, old.get(field, ()), value)
        elif not old:
            content[field] = value
    return content


def _with_new_items(
    field: str, old_items: Sequence[Content], items: Sequence[Content]
) -> list[Content]:
    all_items = list(old_items)
    keys = {_comparison_key(field, item) for item in old_items}
    for item in items:
        key = _comparison_key(field, item)
        if key not in keys:
            keys.add(key)
            all_items.append(item)
    return all_items


def _comparison_key(field: str, item: Content) -> Hashable:
    """Return a value that is equal for list items that mean the same, however they are written."""
    try:
        if field == "internal_signatures":
            return frozenset(map(placed_internal, item.get("sequences", ())))
        if field == CONTAINERS:
            return item["container"].upper(), frozenset(
                (file["path"], frozenset(map(placed_expanded, file.get("sequences", ()))))
                for file in item.get("files", ())
            )
    except SequenceError:
        return repr(item)
    return item["type"], item.get("value", "").lower(), item.get("target")
