"""Writing XML as text, so that it can be streamed."""

from collections.abc import Mapping

from portal.model.fields import NOT_XML

DECLARATION = '<?xml version="1.0" encoding="utf-8"?>\n'
_ENTITIES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", "\r": "&#13;"})
_IN_ATTRIBUTES = str.maketrans({'"': "&quot;", "\n": "&#10;", "\t": "&#9;"})


def escaped(value: object) -> str:
    text = str(value).lower() if isinstance(value, bool) else str(value)
    return NOT_XML.sub("\ufffd", text).translate(_ENTITIES)


def _attributes(attributes: Mapping[str, object]) -> str:
    return "".join(
        f' {name}="{escaped(value).translate(_IN_ATTRIBUTES)}"'
        for name, value in attributes.items()
        if value is not None
    )


def located(namespace: str, schema: str) -> dict[str, str]:
    """The attributes that say where an element's schema is."""
    instance = "http://www.w3.org/2001/XMLSchema-instance"
    return {"xmlns:xsi": instance, "xsi:schemaLocation": f"{namespace} {schema}"}


def start(tag: str, depth: int, /, **attributes: object) -> str:
    return f"{'  ' * depth}<{tag}{_attributes(attributes)}>\n"


def end(tag: str, depth: int) -> str:
    return f"{'  ' * depth}</{tag}>\n"


def leaf(tag: str, value: object, depth: int, /, **attributes: object) -> str:
    written = _attributes(attributes) if attributes else ""
    return f"{'  ' * depth}<{tag}{written}>{escaped(value)}</{tag}>\n"
