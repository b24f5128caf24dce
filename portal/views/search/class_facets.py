"""Classification schemes as filters of a search."""

from collections.abc import Iterator
from dataclasses import replace

from flask import current_app

from portal.model.messages import Message
from portal.model.record_types.schemes import Tree
from portal.search.classes import class_query, tree_of
from portal.search.criteria import Criteria
from portal.search.engine import SearchEngine
from portal.search.parameters import Criterion
from portal.store.snapshot import Cursor, Snapshot

MOST_CLASSES = 30


def class_facets(
    engine: SearchEngine, snapshot: Snapshot, criteria: Criteria
) -> Iterator[tuple[str, list[tuple[str, str, int]]]]:
    """Each scheme's name with (value, name, count) for the classes below the one that is chosen.

    A scheme is offered if it asks to be, or if the search already uses it.
    """
    chosen = dict(
        str(c.value).partition("/")[::2] for c in criteria.conditions if c.parameters == ("class",)
    )
    trees = _offered(snapshot) | {key: tree for key in chosen if (tree := tree_of(snapshot, key))}
    for key, tree in trees.items():
        values = []
        for code in tree.children(chosen.get(key, ""))[:MOST_CLASSES]:
            narrower = Criterion(("class",), Message(""), class_query(key, tree, code))
            if count := engine.count(
                snapshot, replace(criteria, conditions=[*criteria.conditions, narrower])
            ):
                values.append((f"{key}/{code}", tree.name(code), count))
        if values:
            yield tree.content["name"], values


def _offered(snapshot: Snapshot) -> dict[str, Tree]:
    """Kept until the log moves on, since a scheme can be large and every search asks."""
    if "schemes" in snapshot.hidden:
        return {}
    # This is read first, so the trees are never older than their key says.
    key = snapshot.end_of_log()
    kept: tuple[Cursor | None, dict[str, Tree]] = current_app.extensions.get("schemes", (None, {}))
    if kept[0] != key:
        schemes = snapshot.collection("schemes")
        kept = key, {one.id: Tree(one.content) for one in schemes if one.content.get("faceted")}
        current_app.extensions["schemes"] = kept
    return kept[1]
