"""Searching by class, whoever did the classifying."""

from portal.model.ontology import BUILT_IN_SCHEMES
from portal.model.record_types.schemes import Tree
from portal.search.query import LinkedFrom, Query, any_of, term
from portal.store.snapshot import Snapshot


def tree_of(snapshot: Snapshot, scheme_id: str) -> Tree | None:
    record = snapshot.record(scheme_id)
    if record and record.collection == "schemes" and record.content:
        return Tree(record.content)
    return Tree(BUILT_IN_SCHEMES[scheme_id]) if scheme_id in BUILT_IN_SCHEMES else None


def class_query(scheme_id: str, tree: Tree, code: str) -> Query:
    """The records in a class or below it."""
    own = term("class", *(f"{scheme_id}/{member}" for member in tree.family(code)))
    return any_of(own, LinkedFrom(("subject",), "annotations", own))
