"""Writes a classification scheme, or a part of one, in NIST's XML."""

from collections.abc import Iterable, Iterator

from portal.exports.markup import end, leaf, start
from portal.model.fields import Content
from portal.model.record_types.schemes import MAX_DEPTH, SINGLE, Tree

_USER_INPUT_NODE = "<ClassificationNode><USER_INPUT/></ClassificationNode>\n"


def scheme_xml(tree: Tree, top: str = "", levels: int = MAX_DEPTH) -> str:
    """Write a scheme to a depth of `levels`. With `top`, start from the class with that code."""
    content = tree.content
    scheme_type = None if tree.kind == SINGLE else tree.kind
    parts = [
        start("ClassificationScheme", 0, schemeName=content["name"], schemeType=scheme_type),
        comment_xml(content, "description"),
    ]

    is_whole_scheme = not top and levels == MAX_DEPTH
    if is_whole_scheme:
        parts += _levels_xml(content.get("levels", ()))
    parts += _nodes_xml(tree, [top] if top else tree.children(), levels)
    if tree.takes_input() and not top:
        parts.append(f"  {_USER_INPUT_NODE}")
    return "".join([*parts, end("ClassificationScheme", 0)])


def comment_xml(content: Content, field: str) -> str:
    """Write a field as a Comment element, or return "" if the content lacks the field."""
    return leaf("Comment", content[field], 0) if field in content else ""


def inline_element(tag: str, inner_xml: str, depth: int, attributes: Content) -> str:
    """Write an element on one line, around XML that is already written."""
    return start(tag, depth, **attributes).rstrip() + inner_xml.rstrip() + end(tag, 0)


def _levels_xml(levels: Iterable[Content]) -> Iterator[str]:
    for n, level in enumerate(levels, 1):
        attributes = {"levelCode": level["code"], "levelName": level.get("name"), "levelNbr": n}
        comment = comment_xml(level, "description")
        yield inline_element("ClassificationLevel", comment, 1, attributes)


def _nodes_xml(tree: Tree, codes: list[str], levels: int) -> Iterator[str]:
    if not levels:
        return
    for code in codes:
        item = tree.classes[code]
        depth = len(tree.path(code))
        attributes = {
            "itemValue": tree.value(code),
            "itemName": item.get("name"),
            "levelNbr": depth,
        }
        comment = comment_xml(item, "description")

        yield start("ClassificationNode", depth)
        yield inline_element("ClassificationItem", comment, depth + 1, attributes)
        yield from _nodes_xml(tree, tree.children(code), levels - 1)
        if tree.takes_input(code) and levels > 1:
            yield "  " * (depth + 1) + _USER_INPUT_NODE
        yield end("ClassificationNode", depth)
