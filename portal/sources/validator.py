"""Validates one XML file, in a process that can be killed. See `portal.bounded`."""

from pathlib import Path
from typing import Any

from lxml import etree

from portal.bounded import serve

MAX_ERRORS = 100


class _RegistryResolver(etree.Resolver):
    """Finds the files that a schema refers to among the registry's own.

    It answers every request, so that libxml2 never opens a file or a connection itself.
    """

    def __init__(self, paths_by_name: dict[str, str]) -> None:
        self._paths_by_name = paths_by_name
        self.missing_urls: list[str] = []

    def resolve(self, url: str | None, public_id: str | None, context: Any) -> Any:
        file_name = (url or "").rpartition("/")[2]
        for name in (url, public_id, file_name, file_name.rpartition(":")[2]):
            if name in self._paths_by_name:
                return self.resolve_string(Path(self._paths_by_name[name]).read_bytes(), context)
        self.missing_urls.append(url or "")
        return self.resolve_string(b" ", context)


def _load_schema(request: dict[str, Any]) -> etree.DTD | etree.XMLSchema:
    """Load the DTD or XML Schema that a request names, or raise ValueError with the cause."""
    is_dtd = request["kind"] == "dtd"
    resolver = _RegistryResolver(request["files"])
    parser = etree.XMLParser(load_dtd=is_dtd, resolve_entities=False, no_network=True)
    parser.resolvers.add(resolver)

    schema: etree.DTD | etree.XMLSchema | None = None
    cause = "it is empty"
    try:
        if is_dtd:
            stub = etree.fromstring(f'<!DOCTYPE any SYSTEM "{request["schema"]}"><any/>', parser)
            schema = stub.getroottree().docinfo.externalDTD
        else:
            schema_path = Path(request["files"][request["schema"]])
            schema = etree.XMLSchema(etree.fromstring(schema_path.read_bytes(), parser))
    except (etree.XMLSyntaxError, etree.XMLSchemaParseError) as error:
        cause = str(error)

    if resolver.missing_urls:
        raise ValueError(f"{resolver.missing_urls[0]} is not in the registry")
    if schema is None:
        raise ValueError(cause)
    return schema


def validate(request: dict[str, Any]) -> list[tuple[int, str]]:
    """Validate the request's file, and return the line and the message of each error."""
    schema = _load_schema(request)
    parser = etree.XMLParser(load_dtd=False, resolve_entities=False, no_network=True)
    try:
        root = etree.fromstring(Path(request["file"]).read_bytes(), parser)
    except etree.XMLSyntaxError as error:
        return [(error.lineno or 1, error.msg[:400])]
    for entity in root.iter(etree.Entity):
        return [(entity.sourceline or 1, f"The entity {entity.text} is not resolved here")]

    schema.validate(root)
    errors = [(error.line, error.message[:400]) for error in schema.error_log.filter_from_errors()]
    return errors[:MAX_ERRORS]


if __name__ == "__main__":
    serve(validate)
