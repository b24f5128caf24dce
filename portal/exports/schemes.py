"""Writes a classification scheme, or a part of one, in NIST's XML."""

from collections.abc import Iterator

from portal.exports.markup import end, leaf, start
from portal.model.fields import Content
from portal.model.record_types.schemes import MAX_DEPTH, SINGLE, Tree

_INPUT = "<ClassificationNode><USER_INPUT/></ClassificationNode>\n"


def scheme_xml(tree: Tree, top: str = "", levels: int = MAX_DEPTH) -> str:
    """With `top`, only that class and `levels` levels in all from it down."""
    said, kind = tree.content, None if tree.kind == SINGLE else tree.kind
    parts = [
        start("ClassificationScheme", 0, schemeName=said["name"], schemeType=kind),
        comment(said, "description"),
    ]
    for number, one in enumerate(
        said.get("levels", ()) if not top and levels == MAX_DEPTH else (), 1
    ):
        named = {"levelCode": one["code"], "levelName": one.get("name"), "levelNbr": number}
        parts += [commented("ClassificationLevel", comment(one, "description"), 1, named)]
    parts += _nodes(tree, [top] if top else tree.children(), levels)
    parts += [f"  {_INPUT}"] if tree.takes_input() and not top else []
    return "".join([*parts, end("ClassificationScheme", 0)])


def comment(content: Content, name: str) -> str:
    return leaf("Comment", content[name], 0) if name in content else ""


def commented(tag: str, inside: str, depth: int, attributes: Content) -> str:
    return start(tag, depth, **attributes).rstrip() + inside.rstrip() + end(tag, 0)


def _nodes(tree: Tree, codes: list[str], levels: int) -> Iterator[str]:
    for code in codes if levels else ():
        said, depth = tree.classes[code], len(tree.path(code))
        named = {"itemValue": tree.value(code), "itemName": said.get("name"), "levelNbr": depth}
        yield start("ClassificationNode", depth)
        yield commented("ClassificationItem", comment(said, "description"), depth + 1, named)
        yield from _nodes(tree, tree.children(code), levels - 1)
        yield f"{'  ' * (depth + 1)}{_INPUT}" if tree.takes_input(code) and levels > 1 else ""
        yield end("ClassificationNode", depth)
