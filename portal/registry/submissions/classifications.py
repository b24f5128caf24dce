"""Which records are in which class, and keeping schemes and classifications in agreement."""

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

_SCHEME_PATH = "classifications.scheme"


class SchemeUsage(NamedTuple):
    """How the classes of a scheme are used.

    `counts` says, for each class, how many records of each collection are in it or below it.
    `unknown_classes` pairs records with codes that the scheme lacks, as a peer can leave them.
    """

    counts: dict[str, dict[str, int]]
    unknown_classes: list[tuple[Record, str]]


def scheme_usage(snapshot: Snapshot, scheme_id: str, tree: Tree) -> SchemeUsage:
    """Count the records in each class of a scheme."""
    members: dict[str, dict[str, set[str]]] = {}
    unknown_classes = []
    for record, code in _records_with_codes(snapshot, scheme_id):
        if not tree.knows(code):
            unknown_classes.append((record, code))
        for class_code in tree.path(code):
            ids_by_collection = members.setdefault(class_code, {})
            ids_by_collection.setdefault(record.collection, set()).add(record.id)

    counts = {}
    for code, ids_by_collection in members.items():
        counts[code] = {collection: len(ids) for collection, ids in ids_by_collection.items()}
    return SchemeUsage(counts, unknown_classes)


def check_classifications(snapshot: Snapshot, old: Content, new: Content) -> None:
    """Check a record's classifications against their schemes.

    Only those that change are checked, and only against schemes that this node has.
    """
    scheme_ids = dict.fromkeys(item["scheme"] for item in new.get("classifications", ()))
    for scheme_id in scheme_ids:
        classifications = _classifications_in(new, scheme_id)
        if classifications == _classifications_in(old, scheme_id):
            continue
        tree = tree_of(snapshot, scheme_id)
        fault = tree.fault_in(classifications) if tree else None
        if fault:
            index = new["classifications"].index(classifications[0])
            raise InvalidRecord({f"classifications.{index}": fault})


def check_nothing_orphaned(snapshot: Snapshot, scheme_id: str, old: Content, new: Content) -> None:
    """Refuse a change to a scheme that would make a record's valid classifications invalid."""
    if not old:
        return

    old_tree = Tree(old)
    new_tree = Tree(new)
    orphans = []
    faults = []
    for record in _records_using(snapshot, scheme_id):
        classifications = _classifications_in(record.content, scheme_id)
        fault = new_tree.fault_in(classifications)
        if fault and not old_tree.fault_in(classifications):
            orphans.append(record)
            faults.append(fault)

    if orphans:
        text = N_("Reclassify these records first (%(count)s in all): %(names)s. %(problem)s")
        names = ", ".join(f"{record.title} [{record.id}]" for record in orphans[:5])
        raise Refused(text, "classes", count=len(orphans), names=names, problem=faults[0])


def _classifications_in(content: Content, scheme_id: str) -> list[Content]:
    return [item for item in content.get("classifications", ()) if item["scheme"] == scheme_id]


def _records_using(snapshot: Snapshot, scheme_id: str) -> list[Record]:
    ids = snapshot.sources_of_links([scheme_id], _SCHEME_PATH).get(scheme_id, ())
    return list(snapshot.live_records(ids).values())


def _records_with_codes(snapshot: Snapshot, scheme_id: str) -> Iterator[tuple[Record, str]]:
    """Yield each classified record with each of its codes. An annotation classifies its subject."""
    referrers = _records_using(snapshot, scheme_id)
    annotations = [record for record in referrers if record.collection == "annotations"]
    subjects = snapshot.live_records(annotation.content["subject"] for annotation in annotations)
    for referrer in referrers:
        is_annotation = referrer.collection == "annotations"
        record = subjects.get(referrer.content["subject"]) if is_annotation else referrer
        if record:
            for classification in _classifications_in(referrer.content, scheme_id):
                yield record, classification["code"]

    if scheme_id in BUILT_IN_SCHEMES:
        yield from _formats_with_implied_codes(snapshot, scheme_id)


def _formats_with_implied_codes(snapshot: Snapshot, scheme_id: str) -> Iterator[tuple[Record, str]]:
    for record in snapshot.collection("formats"):
        if not record.content:
            continue
        for classification in implied_classes("formats", record.content):
            if classification["scheme"] == scheme_id:
                yield record, classification["code"]
