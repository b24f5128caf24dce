"""The contract between readers and the importer.

A reader adds statements (a publisher's), edits or additions (anyone else's) to a ParsedBundle, or
raises SourceError and adds none. It never looks at the store: a Statement itself works out what it
means for a record that is already stored.
"""

import pickle
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, SupportsBytes

from portal.model import advice
from portal.model.collections import COLLECTIONS
from portal.model.definitions import Profiles
from portal.model.fields import Content
from portal.model.messages import N_
from portal.model.profiles import Field, Profile
from portal.model.slices import Slice
from portal.sources.files import SourceError, SourceFile

NOT_HELD = N_("%(name)s is not held here, and was left out")
LACKS_TEXT = "gdfr__lacks_text"
# What the starter sets on a record until the publisher's own text arrives.
_STAND_INS_FOR_TEXT = (LACKS_TEXT, advice.FIELD, "status")
OUTLINE = ("number", "last_updated", "container_signatures")
"""The fields of a format that an import compares across a whole release."""


@dataclass(slots=True)
class Statement:
    """What one file says about one record.

    A field in `covered_fields` that `content` lacks is cleared, and any other field is left alone.
    Of the fields in `partial_lists`, the source gives only one item even where there are more.
    `fallback` fills fields that nothing else covers. `reason` goes into the history, in place of
    the import's own. A publisher's description also ends the starter's stand-ins for it.

    While a format's content is `packed`, `content` has only its OUTLINE.
    """

    id: str
    collection: str
    content: Content
    covered_fields: Collection[str]
    place: str
    line: int | None = None
    partial_lists: Collection[str] = ()
    fallback: Content = field(default_factory=dict)
    reason: str = ""
    is_publishers: bool = True
    packed: SupportsBytes | None = field(default=None, kw_only=True, repr=False)

    @property
    def is_whole_format(self) -> bool:
        """Whether it describes a format whole, and not just its container signatures."""
        return self.collection == "formats" and "name" in self.covered_fields

    def pack(self) -> None:
        self.packed = pickle.dumps(self.content, pickle.HIGHEST_PROTOCOL)
        self.content = outline_of(self.content)

    def unpacked(self) -> "Statement":
        """Return the statement with all its content."""
        if self.packed is None:
            return self
        return replace(self, content=pickle.loads(bytes(self.packed)), packed=None)

    def applied_to(self, stored: Content, profile: Profile) -> Content:
        """Return the content that a stored record has after this statement."""
        fields = profile.by_name
        replaced = self.covered_fields
        if "description" in replaced and self.is_publishers:
            replaced = {*replaced, *_STAND_INS_FOR_TEXT}
        content = {name: value for name, value in stored.items() if name not in replaced}
        for name, value in self.content.items():
            if name in self.partial_lists and len(stored.get(name, ())) > 1:
                value = list(dict.fromkeys(stored[name] + value))
            content[name] = _merge_value(fields[name], stored.get(name), value)
        return self.fallback | content


def outline_of(content: Content) -> Content:
    return {name: content[name] for name in OUTLINE if name in content}


def _merge_value(definition: Field, stored: Any, stated: Any) -> Any:
    """Return a field's stated value, with the publisher's numbers that this file omits.

    A list that differs only in its order stays as it is stored.
    """
    if not stored or not definition.repeats or stored == stated:
        return stated

    stored_items = definition.keyed(stored)
    new_items = definition.keyed(stated)
    if definition.children:
        for key in stored_items.keys() & new_items.keys():
            new_items[key] = _merge_item(definition, stored_items[key], new_items[key])
    return stored if stored_items == new_items else list(new_items.values())


def _merge_item(definition: Field, stored: Content, stated: Content) -> Content:
    item = {"number": stored["number"]} if "number" in stored else {}
    for child in definition.children:
        if child.name in stated:
            item[child.name] = _merge_value(child, stored.get(child.name), stated[child.name])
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
    covered_fields: set[str] = field(default_factory=set)
    slices: dict[Slice, list[str]] = field(default_factory=dict)
    headings: dict[str, str] = field(default_factory=dict)
    vetting: Content | None = None


@dataclass
class Addition:
    """What a signature file adds to the format that it calls `puid`, or makes a new format from.

    `priority_over` names the formats of lower priority by their `id_in_file`, or else by PRONOM's
    internal number.
    """

    puid: str
    content: Content
    place: str
    line: int | None = None
    priority_over: Sequence[str] = ()
    release: int | None = None
    id_in_file: str = ""


@dataclass
class ParsedBundle:
    """All that was read from one bundle. `files` has its attachments, by place.

    `notes` say how a file was read, where it could have been read in another way.
    """

    name: str
    statements: list[Statement] = field(default_factory=list)
    edits: list[ImportedEdit] = field(default_factory=list)
    additions: list[Addition] = field(default_factory=list)
    problems: list[SourceError] = field(default_factory=list)
    warnings: list[SourceError] = field(default_factory=list)
    passed_over: list[str] = field(default_factory=list)
    files: dict[str, SourceFile] = field(default_factory=dict)
    release: int | None = None
    container_version: int | None = None
    container_date: str | None = None
    profiles: Profiles = field(default_factory=lambda: COLLECTIONS)
    notes: list[SourceError] = field(default_factory=list)

    @property
    def formats(self) -> list[Statement]:
        """The statements that describe a format whole, not just its container signatures."""
        return [statement for statement in self.statements if statement.is_whole_format]

    def extend(self, other: "ParsedBundle") -> None:
        """Add the records, files and remarks of another bundle."""
        self.statements += other.statements
        self.edits += other.edits
        self.additions += other.additions
        self.problems += other.problems
        self.warnings += other.warnings
        self.passed_over += other.passed_over
        self.notes += other.notes
        self.files |= other.files
