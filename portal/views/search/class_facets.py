"""Classification schemes as filters of a search."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from flask import current_app

from portal.model.messages import Message
from portal.model.record_types.schemes import Tree
from portal.search.classes import class_query, tree_of
from portal.search.criteria import Criteria
from portal.search.engine import SearchEngine
from portal.search.parameters import Criterion
from portal.store.snapshot import Cursor, Snapshot

MAX_CLASSES = 30


class ClassCount(NamedTuple):
    """A class and its number of results. `value` is its `class` parameter: `<scheme>/<code>`."""

    value: str
    name: str
    total: int


class _CachedTrees(NamedTuple):
    cursor: Cursor
    trees: dict[str, Tree]


def class_facets(
    engine: SearchEngine, snapshot: Snapshot, criteria: Criteria
) -> Iterator[tuple[str, list[ClassCount]]]:
    """Give each scheme's name, with the classes below the selected one that have results.

    A scheme is offered if it asks to be, or if the search already uses it.
    """
    selected_codes = _selected_codes(criteria)
    trees = dict(_faceted_schemes(snapshot))
    for scheme_id in selected_codes:
        if tree := tree_of(snapshot, scheme_id):
            trees[scheme_id] = tree

    for scheme_id, tree in trees.items():
        counts = []
        for code in tree.children(selected_codes.get(scheme_id, ""))[:MAX_CLASSES]:
            in_class = Criterion(("class",), Message(""), class_query(scheme_id, tree, code))
            narrowed = replace(criteria, conditions=[*criteria.conditions, in_class])
            if total := engine.count(snapshot, narrowed):
                counts.append(ClassCount(f"{scheme_id}/{code}", tree.name(code), total))
        if counts:
            yield tree.content["name"], counts


def _selected_codes(criteria: Criteria) -> dict[str, str]:
    """The class that the search has selected in each scheme, by the scheme's id."""
    codes = {}
    for criterion in criteria.conditions:
        if criterion.parameters == ("class",):
            scheme_id, _, code = str(criterion.value).partition("/")
            codes[scheme_id] = code
    return codes


def _faceted_schemes(snapshot: Snapshot) -> dict[str, Tree]:
    """The schemes that ask to be filters. They can be large, so are cached until the log moves."""
    if "schemes" in snapshot.hidden:
        return {}
    # The cursor is read first, so the trees are never older than it says.
    cursor = snapshot.end_of_log()
    cached: _CachedTrees | None = current_app.extensions.get("schemes")
    if cached is None or cached.cursor != cursor:
        trees = {
            scheme.id: Tree(scheme.content)
            for scheme in snapshot.collection("schemes")
            if scheme.content.get("faceted")
        }
        cached = _CachedTrees(cursor, trees)
        current_app.extensions["schemes"] = cached
    return cached.trees
