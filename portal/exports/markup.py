"""Writes XML as text, so that it can be streamed.

`depth` is the level of indentation. An attribute whose value is None is left out.
"""

from collections.abc import Mapping

from portal.model.fields import NOT_XML

DECLARATION = '<?xml version="1.0" encoding="utf-8"?>\n'
_ENTITIES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", "\r": "&#13;"})
_ATTRIBUTE_ENTITIES = str.maketrans({'"': "&quot;", "\n": "&#10;", "\t": "&#9;"})


def escape(value: object) -> str:
    """Write a value as XML text. A character that XML cannot hold becomes U+FFFD."""
    text = str(value).lower() if isinstance(value, bool) else str(value)
    return NOT_XML.sub("\ufffd", text).translate(_ENTITIES)


def _attributes(attributes: Mapping[str, object]) -> str:
    return "".join(
        f' {name}="{escape(value).translate(_ATTRIBUTE_ENTITIES)}"'
        for name, value in attributes.items()
        if value is not None
    )


def schema_location(namespace: str, schema: str) -> dict[str, str]:
    """Return the attributes that say where an element's schema is."""
    instance = "http://www.w3.org/2001/XMLSchema-instance"
    return {"xmlns:xsi": instance, "xsi:schemaLocation": f"{namespace} {schema}"}


def start(tag: str, depth: int, /, **attributes: object) -> str:
    """Write a start tag on a line of its own."""
    return f"{'  ' * depth}<{tag}{_attributes(attributes)}>\n"


def end(tag: str, depth: int) -> str:
    """Write an end tag on a line of its own."""
    return f"{'  ' * depth}</{tag}>\n"


def leaf(tag: str, value: object, depth: int, /, **attributes: object) -> str:
    """Write a whole element that contains only text, on a line of its own."""
    attribute_text = _attributes(attributes) if attributes else ""
    return f"{'  ' * depth}<{tag}{attribute_text}>{escape(value)}</{tag}>\n"
