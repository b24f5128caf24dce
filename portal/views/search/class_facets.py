"""Classification schemes as filters of a search."""

from collections.abc import Sequence
from typing import NamedTuple

from portal.search.classes import class_query, tree_of
from portal.search.criteria import Criteria
from portal.search.query import Query
from portal.store.snapshot import Snapshot
from portal.views.search.labels import current_labels

MAX_CLASSES = 30


class OfferedClass(NamedTuple):
    """A class that can narrow a search. `value` is its `class` parameter: `<scheme>/<code>`."""

    scheme_id: str
    scheme_name: str
    value: str
    name: str
    query: Query


ClassCounts = list[tuple[OfferedClass, int]]


def offered_classes(snapshot: Snapshot, criteria: Criteria) -> list[OfferedClass]:
    """Return the classes below the selected one, in each scheme.

    A scheme is offered if it asks to be, or if the search already uses it.
    """
    selected_codes = _selected_codes(criteria)
    trees = dict(current_labels(snapshot).faceted_schemes)
    for scheme_id in selected_codes:
        if tree := tree_of(snapshot, scheme_id):
            trees[scheme_id] = tree

    return [
        OfferedClass(
            scheme_id,
            tree.content["name"],
            f"{scheme_id}/{code}",
            tree.name(code),
            class_query(scheme_id, tree, code),
        )
        for scheme_id, tree in trees.items()
        for code in tree.children(selected_codes.get(scheme_id, ""))[:MAX_CLASSES]
    ]


def class_facets(
    classes: Sequence[OfferedClass], totals: Sequence[int]
) -> list[tuple[str, ClassCounts]]:
    """Give each scheme's name, with those of its classes that have results, and how many."""
    schemes: dict[str, tuple[str, ClassCounts]] = {}
    for offered, total in zip(classes, totals, strict=True):
        if total:
            _, counts = schemes.setdefault(offered.scheme_id, (offered.scheme_name, []))
            counts.append((offered, total))
    return list(schemes.values())


def _selected_codes(criteria: Criteria) -> dict[str, str]:
    """The class that the search has selected in each scheme, by the scheme's id."""
    codes = {}
    for criterion in criteria.conditions:
        if criterion.parameters == ("class",):
            scheme_id, _, code = str(criterion.value).partition("/")
            codes[scheme_id] = code
    return codes
