"""Classification schemes as filters of a search."""

from collections.abc import Iterator
from dataclasses import replace

from portal.model.schemes import Tree
from portal.model.wording import Message
from portal.search.asking import Criterion
from portal.search.classes import class_query, tree_of
from portal.search.criteria import Criteria
from portal.search.engine import SearchEngine
from portal.store.snapshot import Snapshot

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
    trees = {
        one.id: Tree(one.content)
        for one in snapshot.collection("schemes")
        if b'"faceted"' in (one.body or b"")
    }
    trees |= {key: tree for key in chosen if (tree := tree_of(snapshot, key))}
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
