"""Writing XML as text, so that it can be streamed."""

from portal.model.fields import NOT_XML

DECLARATION = '<?xml version="1.0" encoding="utf-8"?>\n'
_ENTITIES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", "\r": "&#13;"})
_IN_ATTRIBUTES = str.maketrans({'"': "&quot;", "\n": "&#10;", "\t": "&#9;"})


def escaped(value: object) -> str:
    text = str(value).lower() if isinstance(value, bool) else str(value)
    return NOT_XML.sub("\ufffd", text).translate(_ENTITIES)


def start(tag: str, depth: int, **attributes: object) -> str:
    written = "".join(
        f' {name}="{escaped(value).translate(_IN_ATTRIBUTES)}"'
        for name, value in attributes.items()
        if value is not None
    )
    return f"{'  ' * depth}<{tag}{written}>\n"


def end(tag: str, depth: int) -> str:
    return f"{'  ' * depth}</{tag}>\n"


def leaf(tag: str, value: object, depth: int) -> str:
    return f"{'  ' * depth}<{tag}>{escaped(value)}</{tag}>\n"
