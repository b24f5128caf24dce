"""Between a record's classes and the pairs of level and value in which NIST's model says them."""

from collections.abc import Sequence

from portal.model.fields import Content
from portal.model.messages import N_
from portal.model.record_types.schemes import EMPTY, PRIORITISED, SINGLE, Tree
from portal.registry.permissions import Refused

Pair = tuple[str, str]
LEAF = "leaf"


def classes_from(tree: Tree, pairs: Sequence[Pair]) -> list[Content]:
    if tree.kind == SINGLE:
        return [_one_class(tree, pairs)]
    if not pairs or [value for _, value in pairs] == [EMPTY]:
        return [{"code": EMPTY}]
    if tree.kind == PRIORITISED:
        return [
            _one_class(tree, [(LEAF, value)]) | {"priority": _depth(tree, level) or place}
            for place, (level, value) in enumerate(pairs, 1)
        ]
    return _in_shortest_form(tree, [_one_class(tree, [pair]) for pair in pairs])


def pairs_from(tree: Tree, chosen: Sequence[Content]) -> list[Pair]:
    levels = [one["code"] for one in tree.content.get("levels", ())]

    def level(depth: int) -> str:
        return str(levels[depth - 1] if depth <= len(levels) else depth)

    pairs = []
    for place, one in enumerate(sorted(chosen, key=lambda item: item.get("priority", 0)), 1):
        path = tree.path(code := one["code"])
        if code == EMPTY and code not in tree.classes:
            pairs.append((LEAF, EMPTY))
        elif tree.kind != SINGLE:
            pairs.append((str(place) if tree.kind == PRIORITISED else level(len(path)), code))
        elif tree.value(code) == code and "refinement" not in one:
            pairs.append((LEAF, code))
        else:
            values = [*map(tree.value, path), *filter(None, [one.get("refinement")])]
            pairs += [(level(depth), value) for depth, value in enumerate(values, 1)]
    return pairs


def _depth(tree: Tree, level: str) -> int:
    """0 for the leaf level, which may be any."""
    codes = [one["code"].lower() for one in tree.content.get("levels", ())]
    if level.lower() in codes:
        return codes.index(level.lower()) + 1
    if level.isdecimal() and len(level) < 6:
        return int(level)
    if level.lower() != LEAF:
        raise Refused(N_("The scheme has no level “%(code)s”."), code=level[:80])
    return 0


def _fitting(tree: Tree, wanted: Sequence[tuple[int, str]]) -> list[str]:
    """The classes at the last pair's level that agree with all the pairs."""

    def is_called(code: str, value: str) -> bool:
        return value in (code, tree.value(code)) or value.replace(":", "") == code

    def fits(path: list[str]) -> bool:
        agree = (
            depth <= len(path) and is_called(path[depth - 1], value) for depth, value in wanted
        )
        return wanted[-1][0] in (0, len(path)) and all(agree)

    return [code for code in tree.classes if fits(tree.path(code))] if wanted else []


def _one_class(tree: Tree, pairs: Sequence[Pair]) -> Content:
    wanted = sorted(
        ((_depth(tree, level), value) for level, value in pairs), key=lambda p: p[0] or 1e9
    )
    found = _fitting(tree, wanted)
    if len(found) == 1:
        return {"code": found[0]}
    above = [code for code in _fitting(tree, wanted[:-1]) if tree.takes_input(code)]
    if not found and len(above) == 1:
        return {"code": above[0], "refinement": wanted[-1][1]}
    if not found and len(wanted) == 1 and tree.takes_input():
        return {"code": wanted[0][1]}
    said = ", ".join(f"({level}, {value})" for level, value in pairs)[:200]
    raise Refused(N_("These do not name exactly one class of the scheme: %(pairs)s"), pairs=said)


def _in_shortest_form(tree: Tree, chosen: list[Content]) -> list[Content]:
    """In a subset, a class says the same as all of its several children together."""
    codes = {one["code"]: one for one in chosen}
    for code in reversed(list(tree.family())):
        if len(children := tree.children(code)) > 1 and all(
            codes.get(c) == {"code": c} for c in children
        ):
            codes = {key: one for key, one in codes.items() if key not in children} | {
                code: {"code": code}
            }
    return list(codes.values())
