"""What the files of another registry mean for the records that a node has of it.

A whole release replaces them, and withdraws those that it no longer has. Any other file only adds.
"""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

from portal.model import reasons
from portal.model.collections import COLLECTIONS
from portal.model.crosswalk.registries import Registry, registry_of
from portal.model.identifiers import namespace_of
from portal.model.messages import N_
from portal.model.versions import Record
from portal.registry.importing.authority import binding_contents
from portal.registry.importing.options import ImportOptions, ImportReport
from portal.registry.importing.releases import OlderRelease
from portal.sources.files import SourceError
from portal.sources.registries.entries import AddedFacts, combined, digest_of, identifiers
from portal.sources.statements import ParsedBundle, Statement
from portal.store.snapshot import Snapshot

_COLLECTIONS = ("entries", "software", "tools", "pathways", "groups")
_MIN_RECORDS_IN_A_RELEASE = 100
_MIN_SHARE_KEPT = 0.9
_ONLY_ADDS = N_(
    "was taken as a part of %(name)s, so it only adds. To replace what this node has, import it "
    "as a whole release (--whole-release)"
)
_ALWAYS_ADDS = N_("holds only a part of %(name)s, so it only adds")
_SUPERSEDED = N_("is older than another file of %(name)s in this import, and was left out")
_WITHDRAWS_MOST = N_(
    "withdraws %(count)s of this node’s records from %(name)s, which is more than it has. If it "
    "was not a whole release, import one to bring them back"
)


def gather_files(bundles: Sequence[ParsedBundle]) -> None:
    """Move each registry's statements into one bundle, so that no file withdraws another's."""
    homes: dict[str, ParsedBundle] = {}
    for bundle in bundles:
        statements = bundle.statements
        bundle.statements = []
        for statement in statements:
            home = bundle
            if registry_of(statement.id):
                home = homes.setdefault(namespace_of(statement.id), bundle)
            home.statements.append(statement)


def with_releases(
    snapshot: Snapshot,
    statements: Sequence[Statement],
    options: ImportOptions,
    report: ImportReport,
) -> list[Statement]:
    """Return the statements, with those of each other registry made to replace or to add."""
    by_registry: dict[Registry | None, list[Statement]] = {}
    for statement in statements:
        by_registry.setdefault(registry_of(statement.id), []).append(statement)

    result = []
    for registry, own in by_registry.items():
        result += _statements_of(registry, snapshot, own, options, report) if registry else own
    return result


def _statements_of(
    registry: Registry,
    snapshot: Snapshot,
    statements: Sequence[Statement],
    options: ImportOptions,
    report: ImportReport,
) -> list[Statement]:
    releases = [statement for statement in statements if statement.id == registry.release_id]
    release = max(releases, key=_date_of, default=None)
    older_places = {
        other.place for other in releases if release and "" < _date_of(other) < _date_of(release)
    }
    for place in sorted(older_places):
        report.warnings.append(SourceError(place, _SUPERSEDED, name=registry.title))

    # The largest file speaks first, and the others add to it.
    sizes = Counter(statement.place for statement in statements)
    current = [
        statement
        for statement in statements
        if statement.id != registry.release_id and statement.place not in older_places
    ]
    offered = combined(sorted(current, key=lambda statement: -sizes[statement.place]))
    held = held_records(snapshot, registry)
    offered_ids = {statement.id for statement in offered}
    if release and not options.allow_older:
        _check_not_older(snapshot, release)

    if release is None or not (options.is_whole_release or _is_whole(offered_ids, held)):
        text = _ONLY_ADDS if release else _ALWAYS_ADDS
        report.notes.append(SourceError(statements[0].place, text, name=registry.title))
        return list(map(AddedFacts.of, offered))

    name = f"{registry.title} {_date_of(release)}".strip()
    left = list(withdrawals([record for record in held if record.id not in offered_ids], name))
    if len(left) > len(offered):
        warning = SourceError(release.place, _WITHDRAWS_MOST, count=len(left), name=registry.title)
        report.warnings.append(warning)
    content = release.content | {"identifiers": identifiers("Other", [digest_of(offered)])}
    return [*offered, *left, replace(release, content=content)]


def held_records(snapshot: Snapshot, registry: Registry) -> list[Record]:
    """Return a registry's records that are not withdrawn, without that of its release."""
    return [
        record
        for collection in _COLLECTIONS
        for record in snapshot.collection(collection, registry.namespace)
        if record.published
    ]


def withdrawals(records: Sequence[Record], release_name: str) -> Iterator[Statement]:
    reason = reasons.LEFT_RELEASE % {"name": release_name}
    for record in records:
        fields = COLLECTIONS[record.collection].field_names
        yield Statement(record.id, record.collection, {}, fields, release_name, reason=reason)


def _date_of(release: Statement) -> str:
    return str(release.content.get("published", ""))


def _is_whole(offered_ids: Collection[str], held: Sequence[Record]) -> bool:
    """Tell whether files look like a whole release: large, and with nearly all that is held."""
    kept = sum(record.id in offered_ids for record in held)
    return len(offered_ids) >= _MIN_RECORDS_IN_A_RELEASE and kept >= _MIN_SHARE_KEPT * len(held)


def _check_not_older(snapshot: Snapshot, release: Statement) -> None:
    held_date = binding_contents(snapshot, [release.id]).get(release.id, {}).get("published", "")
    date = _date_of(release)
    # A release that names only its month is not older than a day of that month.
    if date and date < held_date[: len(date)]:
        raise OlderRelease(release.place, date, held_date)
