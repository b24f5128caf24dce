"""The contract between readers and the importer.

A reader adds statements (a publisher's) or entries (anyone else's) to a Reading, or raises
SourceError and adds none. It never looks at the store: `Statement.applied_to` works out what a
statement means for a record that is already held.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import Any

from portal.model.collections import COLLECTIONS
from portal.model.definitions import Profiles
from portal.model.facts import title
from portal.model.fields import Content
from portal.model.messages import N_
from portal.model.profiles import Field, Profile
from portal.model.slices import Slice
from portal.sources.files import SourceError, SourceFile

NOT_HELD = N_("%(name)s is not held here, and was left out")


@dataclass
class Statement:
    """What one file says about one record.

    A field in `speaks_for` that `content` lacks is cleared, and any other field is left alone.
    Of the lists in `samples`, the source gives one item even where there are more.
    `fallback` fills fields that nothing else has spoken for.
    """

    id: str
    collection: str
    content: Content
    speaks_for: Collection[str]
    place: str
    line: int | None = None
    samples: Collection[str] = ()
    fallback: Content = field(default_factory=dict)

    def applied_to(self, held: Content, profile: Profile) -> Content:
        fields = profile.by_name
        result = {name: value for name, value in held.items() if name not in self.speaks_for}
        for name, value in self.content.items():
            if name in self.samples and len(held.get(name, ())) > 1:
                value = list(dict.fromkeys(held[name] + value))
            result[name] = _carried_over(fields[name], held.get(name), value)
        return self.fallback | result


def _carried_over(described: Field, held: Any, said: Any) -> Any:
    """Keep the publisher's numbers that this source omits, and the order if that is all."""
    if not held or not described.repeats or held == said:
        return said
    before, after = described.keyed(held), described.keyed(said)
    if described.children:
        for key in before.keys() & after.keys():
            after[key] = _carried_item(described, before[key], after[key])
    return held if before == after else list(after.values())


def _carried_item(described: Field, held: Content, said: Content) -> Content:
    item = {"number": held["number"]} if "number" in held else {}
    for child in described.children:
        if child.name in said:
            item[child.name] = _carried_over(child, held.get(child.name), said[child.name])
    return item


@dataclass
class ImportedEdit:
    """What a person's own file says about a record, which is then treated as their edit.

    Its links may be names, its `id` may be empty, and `slices` give parts of its lists.
    `headings` has the file's own name for each field.
    """

    collection: str
    place: str
    line: int | None = None
    id: str = ""
    content: Content = field(default_factory=dict)
    speaks_for: set[str] = field(default_factory=set)
    slices: dict[Slice, list[str]] = field(default_factory=dict)
    headings: dict[str, str] = field(default_factory=dict)
    vetting: Content | None = None


@dataclass
class Addition:
    """What a signature file adds to the format that it calls `puid`, or makes a new one from.

    `over` names the formats of lower priority, by PUID or else by the file's number for them.
    """

    puid: str
    content: Content
    place: str
    line: int | None = None
    over: Sequence[str] = ()
    release: int | None = None

    @property
    def key(self) -> str:
        return self.puid or title(self.content)


@dataclass
class ParsedBundle:
    """All that was read from one bundle. `files` has its files by place, for attachments."""

    name: str
    statements: list[Statement] = field(default_factory=list)
    entries: list[ImportedEdit] = field(default_factory=list)
    additions: list[Addition] = field(default_factory=list)
    problems: list[SourceError] = field(default_factory=list)
    warnings: list[SourceError] = field(default_factory=list)
    passed_over: list[str] = field(default_factory=list)
    files: dict[str, SourceFile] = field(default_factory=dict)
    release: int | None = None
    container_version: int | None = None
    container_date: str | None = None
    profiles: Profiles = field(default_factory=lambda: COLLECTIONS)

    @property
    def formats(self) -> list[Statement]:
        """The statements that describe a format whole, not just its container signatures."""
        return [s for s in self.statements if s.collection == "formats" and "name" in s.speaks_for]
