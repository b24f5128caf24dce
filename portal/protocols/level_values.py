"""Converts between a record's classes and the (level, value) pairs of NIST's registry model."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from portal.model.fields import Content
from portal.model.messages import N_
from portal.model.record_types.schemes import EMPTY, PRIORITISED, SINGLE, Tree
from portal.registry.permissions import Refused

LevelValue = tuple[str, str]
"""A level, as its code, its number or LEAF, and the value of a class at that level."""

LEAF = "leaf"
_ANY_DEPTH = 0


class _Step(NamedTuple):
    """A value that the path to a class must have at some depth."""

    depth: int
    value: str


def classes_from_pairs(tree: Tree, pairs: Sequence[LevelValue]) -> list[Content]:
    """Return the classes that the pairs name, or raise Refused.

    In a scheme that allows one class, the pairs together spell its path. In any other scheme, each
    pair names a class, and in a prioritised scheme its level is the priority.
    """
    if tree.kind == SINGLE:
        return [_find_class(tree, pairs)]
    if not pairs or [value for _, value in pairs] == [EMPTY]:
        return [{"code": EMPTY}]
    if tree.kind == PRIORITISED:
        return [
            _find_class(tree, [(LEAF, value)]) | {"priority": _level_depth(tree, level) or position}
            for position, (level, value) in enumerate(pairs, 1)
        ]
    return _collapse_children(tree, [_find_class(tree, [pair]) for pair in pairs])


def pairs_from_classes(tree: Tree, classifications: Sequence[Content]) -> list[LevelValue]:
    """Return the pairs that name a record's classes in one scheme."""
    level_codes = [level["code"] for level in tree.content.get("levels", ())]

    def level_at(depth: int) -> str:
        return str(level_codes[depth - 1] if depth <= len(level_codes) else depth)

    pairs = []
    by_priority = sorted(classifications, key=lambda item: item.get("priority", 0))
    for position, classification in enumerate(by_priority, 1):
        code = classification["code"]
        path = tree.path(code)
        if code == EMPTY and code not in tree.classes:
            pairs.append((LEAF, EMPTY))
        elif tree.kind == PRIORITISED:
            pairs.append((str(position), code))
        elif tree.kind != SINGLE:
            pairs.append((level_at(len(path)), code))
        elif tree.value(code) == code and "refinement" not in classification:
            pairs.append((LEAF, code))
        else:
            values = [tree.value(ancestor) for ancestor in path]
            if refinement := classification.get("refinement"):
                values.append(refinement)
            pairs += [(level_at(depth), value) for depth, value in enumerate(values, 1)]
    return pairs


def _level_depth(tree: Tree, level: str) -> int:
    """Return a level's depth, counted from 1. The leaf level may be at any depth."""
    level_codes = [item["code"].lower() for item in tree.content.get("levels", ())]
    if level.lower() in level_codes:
        return level_codes.index(level.lower()) + 1
    if level.isdecimal() and len(level) < 6:
        return int(level)
    if level.lower() != LEAF:
        raise Refused(N_("The scheme has no level “%(code)s”."), code=level[:80])
    return _ANY_DEPTH


def _matching_codes(tree: Tree, steps: Sequence[_Step]) -> list[str]:
    """Return the classes at the last step's depth whose paths agree with all the steps."""
    if not steps:
        return []

    def has_step(path: list[str], step: _Step) -> bool:
        if step.depth > len(path):
            return False
        code = path[-1] if step.depth == _ANY_DEPTH else path[step.depth - 1]
        return step.value in (code, tree.value(code)) or step.value.replace(":", "") == code

    def matches(path: list[str]) -> bool:
        ends_at_depth = steps[-1].depth in (_ANY_DEPTH, len(path))
        return ends_at_depth and all(has_step(path, step) for step in steps)

    return [code for code in tree.classes if matches(tree.path(code))]


def _find_class(tree: Tree, pairs: Sequence[LevelValue]) -> Content:
    """Return the one class that the pairs name. Where the scheme allows, the last is free text."""
    steps = [_Step(_level_depth(tree, level), value) for level, value in pairs]
    steps.sort(key=lambda step: math.inf if step.depth == _ANY_DEPTH else step.depth)

    codes = _matching_codes(tree, steps)
    if len(codes) == 1:
        return {"code": codes[0]}

    if not codes:
        parents = [code for code in _matching_codes(tree, steps[:-1]) if tree.takes_input(code)]
        if len(parents) == 1:
            return {"code": parents[0], "refinement": steps[-1].value}
        if len(steps) == 1 and tree.takes_input():
            return {"code": steps[0].value}

    text = ", ".join(f"({level}, {value})" for level, value in pairs)[:200]
    raise Refused(N_("These do not name exactly one class of the scheme: %(pairs)s"), pairs=text)


def _collapse_children(tree: Tree, classifications: list[Content]) -> list[Content]:
    """Replace a full set of two or more children by their parent, which means the same."""
    by_code = {item["code"]: item for item in classifications}
    for code in reversed(list(tree.family())):
        children = tree.children(code)
        if len(children) > 1 and all(by_code.get(child) == {"code": child} for child in children):
            by_code = {key: item for key, item in by_code.items() if key not in children}
            by_code[code] = {"code": code}
    return list(by_code.values())
