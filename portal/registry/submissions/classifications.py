"""Who is classified where, and keeping schemes and classifications in agreement."""

from collections.abc import Iterator
from typing import NamedTuple

from portal.model.fields import Content
from portal.model.messages import N_
from portal.model.ontology import BUILT_IN_SCHEMES, implied_classes
from portal.model.profiles import InvalidRecord
from portal.model.record_types.schemes import Tree
from portal.model.versions import Record
from portal.registry.permissions import Refused
from portal.search.classes import tree_of
from portal.store.snapshot import Snapshot

_PATH = "classifications.scheme"


class Census(NamedTuple):
    """For each class, how many records of each collection are in it or below it.

    `strays` are classified by codes that the scheme lacks, as a peer's change can leave them.
    """

    counts: dict[str, dict[str, int]]
    strays: list[tuple[Record, str]]


def _chosen(content: Content, scheme_id: str) -> list[Content]:
    return [one for one in content.get("classifications", ()) if one["scheme"] == scheme_id]


def _classifiers(snapshot: Snapshot, scheme_id: str) -> list[Record]:
    ids = snapshot.sources_of_links([scheme_id], _PATH).get(scheme_id, ())
    return list(snapshot.living(ids).values())


def census(snapshot: Snapshot, scheme_id: str, tree: Tree) -> Census:
    members: dict[str, dict[str, set[str]]] = {}
    strays = []
    for record, code in _placements(snapshot, scheme_id):
        if not tree.knows(code):
            strays.append((record, code))
        for above in tree.path(code):
            members.setdefault(above, {}).setdefault(record.collection, set()).add(record.id)
    counts = {
        code: {name: len(ids) for name, ids in held.items()} for code, held in members.items()
    }
    return Census(counts, strays)


def _placements(snapshot: Snapshot, scheme_id: str) -> Iterator[tuple[Record, str]]:
    classifiers = _classifiers(snapshot, scheme_id)
    subjects = snapshot.living(
        r.content["subject"] for r in classifiers if r.collection == "annotations"
    )
    for one in classifiers:
        if (
            record := subjects.get(one.content["subject"])
            if one.collection == "annotations"
            else one
        ):
            yield from ((record, item["code"]) for item in _chosen(one.content, scheme_id))
    for record in snapshot.collection("formats") if scheme_id in BUILT_IN_SCHEMES else ():
        implied = implied_classes("formats", record.content) if record.content else ()
        yield from ((record, one["code"]) for one in implied if one["scheme"] == scheme_id)


def check_classifications(snapshot: Snapshot, old: Content, new: Content) -> None:
    """Only those that change are checked, and only against schemes that are held here."""
    for scheme_id in dict.fromkeys(one["scheme"] for one in new.get("classifications", ())):
        chosen = _chosen(new, scheme_id)
        tree = tree_of(snapshot, scheme_id) if chosen != _chosen(old, scheme_id) else None
        if fault := tree and tree.fault_in(chosen):
            raise InvalidRecord(
                {f"classifications.{new['classifications'].index(chosen[0])}": fault}
            )


def check_nothing_orphaned(snapshot: Snapshot, scheme_id: str, old: Content, new: Content) -> None:
    before, after = Tree(old), Tree(new)
    hurt = [
        (record, fault)
        for record in (_classifiers(snapshot, scheme_id) if old else ())
        if (fault := after.fault_in(chosen := _chosen(record.content, scheme_id)))
        and not before.fault_in(chosen)
    ]
    if hurt:
        text = N_("Reclassify these records first (%(count)s in all): %(names)s. %(problem)s")
        names = ", ".join(f"{record.title} [{record.id}]" for record, _ in hurt[:5])
        raise Refused(text, "classes", count=len(hurt), names=names, problem=hurt[0][1])
