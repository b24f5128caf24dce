"""Finds records by their class in a classification scheme, whoever classified them."""

from portal.model.ontology import BUILT_IN_SCHEMES
from portal.model.record_types.schemes import Tree
from portal.search.query import LinkedFrom, Query, any_of, term
from portal.store.snapshot import Snapshot


def tree_of(snapshot: Snapshot, scheme_id: str) -> Tree | None:
    """Return the classes of a stored or built-in scheme, or None if there is no such scheme."""
    record = snapshot.record(scheme_id)
    if record and record.collection == "schemes" and record.content:
        return Tree(record.content)
    if scheme_id in BUILT_IN_SCHEMES:
        return Tree(BUILT_IN_SCHEMES[scheme_id])
    return None


def class_query(scheme_id: str, tree: Tree, code: str) -> Query:
    """Match the records in a class or below it, by their own content or by an annotation."""
    in_class = term("class", *(f"{scheme_id}/{member}" for member in tree.family(code)))
    return any_of(in_class, LinkedFrom(("subject",), "annotations", in_class))
