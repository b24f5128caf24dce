"""Reads Archivematica's format policy registry (FPR), which is a Django fixture.

Its tools become software, its commands tools, and its rules for conversion pathways. A revised
command or rule is a new object that `replaces` the old, so ids come from the first of the line.
"""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

from portal.model import vocabularies as terms
from portal.model.crosswalk.registries import ARCHIVEMATICA
from portal.model.dates import DateError, parse_date
from portal.model.fields import Content
from portal.model.identifiers import parse_puid, pronom_id
from portal.model.messages import N_
from portal.model.versions import sha256
from portal.sources.files import SourceError
from portal.sources.registries.entries import add_file, combined, record_statement
from portal.sources.statements import ParsedBundle, Statement

_Fields = dict[str, str]
_Table = dict[str, _Fields]

_MODELS = ("format", "formatversion", "fptool", "fpcommand", "fprule")
_PATHWAY_ROLES = {"preservation": terms.PRESERVATION, "access": terms.PRESENTATION}
# Making a thumbnail or reading text from a scan is none of our roles, and least of all rendering.
_TOOL_ROLES = {
    "preservation": "Migrate",
    "access": "Migrate",
    "characterization": "Extract metadata",
    "extract": "Extract embedded objects",
    "validation": "Validate",
    "policy_check": "Validate",
}
_MALFORMED = N_("object %(number)s of the fixture lacks its fields or its uuid")
_UNKNOWN_OBJECT = N_("rule %(name)s names a format or a command that the file lacks")


def is_fixture(text: str) -> bool:
    return re.search(r'"model"\s*:\s*"fpr\.', text) is not None


def read_fixture(objects: Any, place: str, parsed: ParsedBundle) -> None:
    tables = _tables(objects, place)
    fixture = _Fixture(tables, place)
    parsed.warnings += fixture.warnings()
    statements = combined([*fixture.software(), *fixture.tools(), *fixture.pathways()])
    add_file(parsed, ARCHIVEMATICA, statements, place, _newest_date(tables))


def _tables(objects: Any, place: str) -> dict[str, _Table]:
    """Return each model's objects by uuid. Every value becomes text, and false and null empty."""
    tables: dict[str, _Table] = {model: {} for model in _MODELS}
    for number, item in enumerate(objects, 1):
        if not isinstance(item, dict) or not isinstance(item.get("fields"), dict):
            raise SourceError(place, _MALFORMED, number=number)
        table = tables.get(str(item.get("model")).lower().removeprefix("fpr."))
        if table is not None:
            fields = {"enabled": True, "uuid": item.get("pk")} | item["fields"]
            if not re.fullmatch("[0-9A-Za-z-]{8,64}", str(fields["uuid"])):
                raise SourceError(place, _MALFORMED, number=number)
            table[str(fields["uuid"])] = {name: str(fields[name] or "") for name in fields}
    return tables


def _newest_date(tables: Mapping[str, _Table]) -> str:
    dates = [""]
    for table in tables.values():
        for day in {fields.get("lastmodified", "")[:10] for fields in table.values()}:
            with suppress(DateError):
                dates.append(parse_date(day))
    return max(dates)


def _line_of(table: _Table, uuid: str) -> list[str]:
    """Return an object's uuid, and then those of all that it replaces, the first one last."""
    line: dict[str, None] = {}
    while uuid and uuid not in line:
        line[uuid] = None
        uuid = table.get(uuid, {}).get("replaces", "")
    return list(line)


def _current(table: _Table) -> _Table:
    """Return the latest enabled revision of each object, by the uuid of its first."""
    lines = [_line_of(table, uuid) for uuid, fields in table.items() if fields["enabled"]]
    lines.sort(key=lambda line: (len(line), table[line[0]].get("lastmodified", ""), line[0]))
    return {line[-1]: table[line[0]] for line in lines}


def _record_id(kind: str, key: str) -> str:
    return f"{ARCHIVEMATICA.namespace}:{kind}-{key}"


def _words(text: str) -> str:
    return " ".join(text.split())


def _software_id(tool: _Fields) -> str:
    """Each version of a tool is an object of its own, so the id comes from its name."""
    name = tool.get("description", "").lower()
    slug = "-".join(re.findall("[a-z0-9]+", name))[:100]
    return _record_id("software", slug or sha256(name.encode())[:8])


class _Fixture:
    def __init__(self, tables: Mapping[str, _Table], place: str) -> None:
        self._tables = tables
        self._place = place
        self._versions = tables["formatversion"]
        self._commands = _current(tables["fpcommand"])
        self._rules = _current(tables["fprule"])
        self._software = {
            _software_id(tool): tool for tool in tables["fptool"].values() if tool["enabled"]
        }

    def warnings(self) -> Iterator[SourceError]:
        for rule in self._rules.values():
            has_format = not rule.get("format") or rule["format"] in self._versions
            if not has_format or rule.get("command") not in self._tables["fpcommand"]:
                yield SourceError(self._place, _UNKNOWN_OBJECT, name=rule["uuid"])

    def software(self) -> Iterator[Statement]:
        for record_id, tool in self._software.items():
            content = {"name": tool.get("description"), "version": tool.get("version")}
            yield self._statement(record_id, "software", content)

    def tools(self) -> Iterator[Statement]:
        purposes: dict[str, set[tuple[str, str]]] = {}
        for _, rule, command_key, format_id in self._usable_rules():
            if role := _TOOL_ROLES.get(rule.get("purpose", "")):
                purposes.setdefault(command_key, set()).add((role, format_id))

        for key, command in self._commands.items():
            software_id = _software_id(self._tables["fptool"].get(command.get("tool", ""), {}))
            content = {
                "name": _words(command.get("description", "")).rstrip(".") or key,
                "software": software_id if software_id in self._software else None,
                "implementation": command.get("command"),
                "purposes": [
                    {"role": role, "format": format_id}
                    for role, format_id in sorted(purposes.get(key, ()))
                ],
            }
            yield self._statement(_record_id("command", key), "tools", content)

    def pathways(self) -> Iterator[Statement]:
        """Yield a pathway for each conversion to another format.

        A target with no PUID, such as "Generic JPEG", is a group that has no members.
        """
        for key, rule, command_key, format_id in self._usable_rules():
            role = _PATHWAY_ROLES.get(rule.get("purpose", ""))
            target_key = self._commands[command_key].get("output_format", "")
            if not role or self._format_id(target_key) == format_id:
                continue

            name = self._format_name(rule["format"])
            content = {
                "source_format": format_id,
                "target_format": self._format_id(target_key),
                "tool": _record_id("command", command_key),
                "gdfr__role": role,
            }
            if target_name := self._format_name(target_key):
                name += f" to {target_name}"
            if target_name and not content["target_format"]:
                content["target_group"] = _record_id(
                    "group", _line_of(self._versions, target_key)[-1]
                )
                group = {"name": target_name, "type": "Format group"}
                yield self._statement(content["target_group"], "groups", group)
            content["name"] = f"{name}, for {rule['purpose']}"
            yield self._statement(_record_id("rule", key), "pathways", content)

    def _usable_rules(self) -> Iterator[tuple[str, _Fields, str, str]]:
        """Yield each rule that has a PUID and a current command: its key, itself and theirs."""
        for key, rule in self._rules.items():
            commands = _line_of(self._tables["fpcommand"], rule.get("command", ""))
            format_id = self._format_id(rule.get("format", ""))
            if format_id and commands and commands[-1] in self._commands:
                yield key, rule, commands[-1], format_id

    def _format_id(self, version_key: str) -> str:
        puid = parse_puid(self._versions.get(version_key, {}).get("pronom_id", ""))
        return pronom_id(puid) if puid and "fmt/" in puid else ""

    def _format_name(self, version_key: str) -> str:
        version = self._versions.get(version_key, {})
        family = self._tables["format"].get(version.get("format", ""), {})
        name = _words(version.get("description", "") or family.get("description", ""))
        number = _words(version.get("version", ""))
        return (name if number in name else f"{name} {number}") or version.get("pronom_id", "")

    def _statement(self, record_id: str, collection: str, content: Content) -> Statement:
        return record_statement(record_id, content, self._place, collection=collection)
