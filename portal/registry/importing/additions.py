"""What a person's DROID signature files add to the formats. They never take anything away."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

from portal.identify.placement import placed_expanded, placed_internal
from portal.model import facts
from portal.model import vocabularies as terms
from portal.model.collections import FORMATS
from portal.model.fields import Content
from portal.model.identifiers import PRONOM, parse_puid, pronom_id
from portal.model.messages import N_
from portal.model.sequences import SequenceError
from portal.registry.importing import releases
from portal.registry.importing.directory import IDENTIFIER, Directory
from portal.registry.importing.options import ImportOptions, ImportReport
from portal.registry.node import Node
from portal.sources.files import SourceError
from portal.sources.statements import NOT_HELD, Addition, ImportedEdit
from portal.store.snapshot import Snapshot

_A_WHOLE_RELEASE = 500
_OLDER = N_("holds an older release of PRONOM, whose formats were left as they are")


def as_edits(
    node: Node,
    snapshot: Snapshot,
    additions: Sequence[Addition],
    options: ImportOptions,
    report: ImportReport,
) -> list[ImportedEdit]:
    directory, ids, entries = Directory(snapshot), dict[str, str](), dict[str, ImportedEdit]()
    additions = sorted(additions, key=lambda one: "name" not in one.content)
    for one in additions:
        if one.puid not in ids or not one.puid:
            ids[one.key] = _held_id(snapshot, directory, one) or node.new_id()
    held = {key: record.content for key, record in snapshot.living(ids.values()).items()}
    older = [] if options.allow_older else _of_an_older_release(snapshot, additions)
    report.warnings += [SourceError(place, _OLDER) for place in older]
    for one in additions:
        key = ids[one.key]
        before = entries[key].content if key in entries else held.get(key, {})
        if not before and "name" not in one.content:
            report.warnings.append(SourceError(one.place, NOT_HELD, one.line, name=one.puid))
            continue
        targets = [ids.get(puid) or _numbered(snapshot, puid) for puid in one.over]
        for puid, target in zip(one.over, targets, strict=True):
            if not target:
                report.warnings.append(SourceError(one.place, NOT_HELD, one.line, name=puid))
        is_older = before and one.place in older and parse_puid(one.puid)
        content = before if is_older else _joined(before, one, list(filter(None, targets)))
        if content == before:
            report.unchanged[FORMATS.name] += key not in entries
        else:
            fields = set(FORMATS.by_name)
            entries[key] = ImportedEdit(FORMATS.name, one.place, one.line, key, content, fields)
    return list(entries.values())


def _held_id(snapshot: Snapshot, directory: Directory, addition: Addition) -> str | None:
    """Everybody's first signature is called dev/1, so a borrowed PUID counts only with its name."""
    if puid := parse_puid(addition.puid):
        return pronom_id(puid)
    name = addition.content.get("name")
    known = directory.having(FORMATS.name, IDENTIFIER, addition.puid) if addition.puid else []
    found = snapshot.living(known or directory.named(FORMATS.name, addition.key)).values()
    same = [
        one for one in found if one.puid == addition.puid or name in (None, one.content["name"])
    ]
    return max(same, key=lambda one: one.id).id if same else None


def _numbered(snapshot: Snapshot, number: str) -> str | None:
    """A file of one's own may claim priority over a FormatID that only the official file lists."""
    formats = snapshot.collection(FORMATS.name, PRONOM)
    return next((one.id for one in formats if str(one.content.get("number")) == number), None)


def _of_an_older_release(snapshot: Snapshot, additions: Sequence[Addition]) -> list[str]:
    held = releases.held_release(snapshot).get("release", 0)
    places = [one.place for one in additions if one.release and one.release < held]
    return [place for place in sorted(set(places)) if places.count(place) >= _A_WHOLE_RELEASE]


def _joined(held: Content, addition: Addition, targets: list[str]) -> Content:
    said = dict(addition.content)
    if addition.puid and addition.puid != facts.puid(held):
        kind = terms.PUID if parse_puid(addition.puid) else "Other"
        said["identifiers"] = [{"type": kind, "value": addition.puid}, *said.get("identifiers", ())]
    if targets:
        said["relationships"] = [{"type": terms.PRIORITY, "target": one} for one in targets]
    content = {name: value for name, value in said.items() if not held} | held
    for name, items in said.items():
        if held and isinstance(items, list):
            meaning = _MEANINGS.get(name, _plain_meaning)
            known = {_safely(meaning, one) for one in held.get(name, ())}
            if new := [one for one in items if _safely(meaning, one) not in known]:
                content[name] = [*held.get(name, ()), *new]
    return content


def _safely(meaning: Callable[[Content], Any], item: Content) -> Any:
    with suppress(SequenceError):
        return meaning(item)
    return repr(item)


def _plain_meaning(item: Content) -> Any:
    return item["type"], item.get("value", "").lower(), item.get("target")


_MEANINGS: dict[str, Callable[[Content], Any]] = {
    "internal_signatures": lambda one: frozenset(map(placed_internal, one.get("sequences", ()))),
    "container_signatures": lambda one: frozenset(
        (file["path"], frozenset(map(placed_expanded, file.get("sequences", ()))))
        for file in one.get("files", ())
    ),
}
