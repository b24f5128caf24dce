"""Reading the table of links.

These are the workings of `Snapshot`, whose methods say what they return.
"""

from collections.abc import Collection, Iterable, Mapping
from itertools import chain
from typing import TYPE_CHECKING, NamedTuple

from portal.model.versions import Record
from portal.store import queries as sql
from portal.store.reading import dependencies

if TYPE_CHECKING:
    from portal.store.snapshot import Snapshot


class Backlink(NamedTuple):
    """A link to a record: the referrer's collection, the path of its field, and its id."""

    collection: str
    path: str
    source: str


def links_to(snapshot: "Snapshot", targets: Collection[str]) -> Mapping[str, list[Backlink]]:
    """Return the links to these targets, and perhaps to others, by target."""
    known = _known_links(snapshot)
    missing = {target for target in targets if target not in known}
    known |= {target: [] for target in missing}
    statement = sql.BACKLINKS_THEN if snapshot.at else sql.BACKLINKS_NOW
    rows = list(snapshot.fetch_rows(statement, missing))
    for target, collection, path, source in rows:
        known[target].append(Backlink(collection, path, source))
    _note(snapshot, missing, (source for *_, source in rows))
    return known


def sources_of_links(
    snapshot: "Snapshot", targets: set[str], path: str, collection: str
) -> dict[str, list[str]]:
    known = _known_links(snapshot)
    statement = sql.sources_of_links(path, collection, is_past=snapshot.at is not None)
    pairs = list(map(tuple, snapshot.fetch_rows(statement, targets - known.keys())))
    for target in targets & known.keys():
        links = (link for link in known[target] if collection in ("", link.collection))
        pairs += ((target, link.source) for link in links if link.path == path)

    referrers: dict[str, list[str]] = {}
    for target, referrer_id in sorted(pairs):
        referrers.setdefault(target, []).append(referrer_id)
    _note(snapshot, targets, chain.from_iterable(referrers.values()))
    return referrers


def neighbour_ids(snapshot: "Snapshot", record: Record, most: int) -> set[str]:
    """Return what a record links to and, unless they are many, its referrers and its family."""
    targets = [record.id]
    if family := record.family:
        targets.append(sql.family_target(family.key))
    known = links_to(snapshot, targets)

    ids = {target for _, target in record.profile.links(record.content)}
    for target in targets:
        sources = [link.source for link in known[target] if link.collection != "releases"]
        if len(sources) <= most:
            ids.update(sources)
    return ids


def _known_links(snapshot: "Snapshot") -> dict[str, list[Backlink]]:
    return snapshot.reads.backlinks.setdefault(snapshot.at, {}) if snapshot.reads else {}


def _note(snapshot: "Snapshot", targets: Iterable[str], source_ids: Iterable[str]) -> None:
    """A new link to a target changes the answer, and so can any change to a link's source."""
    snapshot.note(chain(map(dependencies.links_to, targets), source_ids))
