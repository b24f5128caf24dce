"""Validates one XML file, in a process that can be killed. See `portal.bounded`."""

from pathlib import Path
from typing import Any

from lxml import etree

from portal.bounded import serve

MOST_FAULTS = 100


class _Registry(etree.Resolver):
    """Answers every request, so that libxml2 never opens a file or a connection itself."""

    def __init__(self, files: dict[str, str]) -> None:
        self._files, self.missing = files, list[str]()

    def resolve(self, url: str | None, public_id: str | None, context: Any) -> Any:
        last = (url or "").rpartition("/")[2]
        names = (url, public_id, last, last.rpartition(":")[2])
        path = next((self._files[name] for name in names if name in self._files), None)
        if path is None:
            self.missing.append(url or "")
        return self.resolve_string(Path(path).read_bytes() if path else b" ", context)


def _validator(asked: dict[str, Any]) -> etree.DTD | etree.XMLSchema:
    registry, is_dtd = _Registry(asked["files"]), asked["kind"] == "dtd"
    parser = etree.XMLParser(load_dtd=is_dtd, resolve_entities=False, no_network=True)
    parser.resolvers.add(registry)
    found: etree.DTD | etree.XMLSchema | None = None
    try:
        if is_dtd:
            stub = etree.fromstring(f'<!DOCTYPE any SYSTEM "{asked["schema"]}"><any/>', parser)
            found = stub.getroottree().docinfo.externalDTD
        else:
            found = etree.XMLSchema(
                etree.fromstring(Path(asked["files"][asked["schema"]]).read_bytes(), parser)
            )
        cause = "it is empty"
    except (etree.XMLSyntaxError, etree.XMLSchemaParseError) as error:
        cause = str(error)
    if registry.missing or found is None:
        raise ValueError(
            f"{registry.missing[0]} is not in the registry" if registry.missing else cause
        )
    return found


def validate(asked: dict[str, Any]) -> list[tuple[int, str]]:
    validator = _validator(asked)
    parser = etree.XMLParser(load_dtd=False, resolve_entities=False, no_network=True)
    try:
        root = etree.fromstring(Path(asked["file"]).read_bytes(), parser)
    except etree.XMLSyntaxError as error:
        return [(error.lineno or 1, error.msg[:400])]
    for entity in root.iter(etree.Entity):
        return [(entity.sourceline or 1, f"The entity {entity.text} is not resolved here")]
    validator.validate(root)
    return [(one.line, one.message[:400]) for one in validator.error_log.filter_from_errors()][
        :MOST_FAULTS
    ]


if __name__ == "__main__":
    serve(validate)
