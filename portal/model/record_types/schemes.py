"""Classification schemes: fixed hierarchies of classes, and what may be said with them."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Annotated, Self

from pydantic import model_validator

from portal.model.fields import (
    Content,
    Flag,
    Group,
    Line,
    Text,
    one_of,
    optional,
    repeated,
    required,
)
from portal.model.messages import N_, Message, ValidationError
from portal.model.record_types.common import BaseRecord

SINGLE, SUBSET, PRIORITISED = N_("One class"), N_("Subset"), N_("Prioritised list")
EMPTY = "EMPTY"
"""The code that says “none of these”, which differs from not being classified."""
MAX_DEPTH = 40


class SchemeLevel(Group):
    key = ("code",)

    code: Line = required(N_("Code"))
    name: Line | None = optional(N_("Name"))
    description: Text | None = optional(N_("Description"))


class SchemeClass(Group):
    """`code` is unique in the scheme. `value` is what the class goes by under its parent."""

    key = ("code",)

    code: Line = required(N_("Code"))
    name: Line | None = optional(N_("Name"))
    parent: Line | None = optional(N_("Code of the broader class"))
    value: Line | None = optional(N_("Value, if it is not the code"))
    description: Text | None = optional(N_("Description"))
    user_input: Flag | None = optional(N_("Classifiers may refine it"))


class Scheme(BaseRecord):
    type: Annotated[Line, one_of((SINGLE, SUBSET, PRIORITISED))] | None = optional(N_("Type"))
    faceted: Flag | None = optional(N_("Used as a filter"))
    user_input: Flag | None = optional(N_("Classifiers may add classes of their own"))
    levels: list[SchemeLevel] = repeated(N_("Levels"))
    classes: list[SchemeClass] = repeated(N_("Classes"))

    @model_validator(mode="after")
    def _is_a_hierarchy(self) -> Self:
        counted = Counter(one.code for one in self.classes)
        parents = {one.code: one.parent for one in self.classes}
        for code, parent in parents.items():
            if counted[code] > 1:
                raise ValidationError(N_("The code “%(code)s” is used twice."), code=code[:80])
            for _ in range(MAX_DEPTH):
                if parent is not None and parent not in parents:
                    raise ValidationError(
                        N_("The scheme has no class “%(code)s”."), code=parent[:80]
                    )
                parent = parents[parent] if parent else None
            if parent:
                text = N_("“%(code)s” lies below itself, or more than %(limit)s levels deep.")
                raise ValidationError(text, code=code[:80], limit=MAX_DEPTH)
        return self


class Tree:
    """A scheme's content, arranged for walking. The root has the empty code."""

    def __init__(self, content: Content) -> None:
        self.content, self.kind = content, content.get("type", SINGLE)
        self.classes: dict[str, Content] = {one["code"]: one for one in content.get("classes", ())}
        self._children: dict[str, list[str]] = {}
        for code, one in self.classes.items():
            self._children.setdefault(one.get("parent", ""), []).append(code)

    def children(self, code: str = "") -> list[str]:
        return self._children.get(code, [])

    def family(self, code: str = "") -> Iterator[str]:
        """The class and all below it."""
        yield from [code] if code else ()
        for child in self.children(code):
            yield from self.family(child)

    def path(self, code: str) -> list[str]:
        """From the first level down to the class."""
        parent = self.classes.get(code, {}).get("parent")
        return [*(self.path(parent) if parent else ()), code]

    def name(self, code: str) -> str:
        name: str = self.classes.get(code, {}).get("name") or self.value(code)
        return name

    def value(self, code: str) -> str:
        value: str = self.classes.get(code, {}).get("value", code)
        return value

    def takes_input(self, code: str = "") -> bool:
        return "user_input" in (self.classes.get(code, {}) if code else self.content)

    def knows(self, code: str) -> bool:
        return code in self.classes or self.takes_input() or (code == EMPTY and self.kind != SINGLE)

    def fault_in(self, chosen: Sequence[Content]) -> Message | None:
        """What is wrong with one record's classes in this scheme."""
        codes = [one["code"] for one in chosen]
        for one in chosen:
            said = {"code": one["code"][:80]}
            if not self.knows(one["code"]):
                return Message(N_("The scheme has no class “%(code)s”."), said)
            if "refinement" in one and not self.takes_input(one["code"]):
                return Message(N_("The class “%(code)s” takes no refinement."), said)
            if codes.count(one["code"]) > 1:
                return Message(N_("The code “%(code)s” is used twice."), said)
        if len(codes) > 1 and (self.kind == SINGLE or EMPTY in codes):
            return Message(N_("Only one class of this scheme can be chosen here."))
        places = {one.get("priority") for one in chosen}
        if self.kind == PRIORITISED and len(codes) > 1 and len(places - {None}) < len(codes):
            return Message(N_("Give each class of a prioritised list a different priority."))
        return None
