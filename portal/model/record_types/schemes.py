"""Classification schemes: fixed hierarchies of classes, and the rules for classifying by them."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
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

SINGLE = N_("One class")
SUBSET = N_("Subset")
PRIORITISED = N_("Prioritised list")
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
    def _check_hierarchy(self) -> Self:
        counts = Counter(scheme_class.code for scheme_class in self.classes)
        parents = {scheme_class.code: scheme_class.parent for scheme_class in self.classes}
        for code in parents:
            if counts[code] > 1:
                raise ValidationError(N_("The code “%(code)s” is used twice."), code=code[:80])
            _check_ancestors(code, parents)
        return self


def _check_ancestors(code: str, parents: Mapping[str, str | None]) -> None:
    """Check that a class leads up to the root, through classes that exist."""
    ancestor = parents[code]
    for _ in range(MAX_DEPTH):
        if ancestor is None:
            return
        if ancestor not in parents:
            raise ValidationError(N_("The scheme has no class “%(code)s”."), code=ancestor[:80])
        ancestor = parents[ancestor] if ancestor else None
    if ancestor:
        text = N_("“%(code)s” lies below itself, or more than %(limit)s levels deep.")
        raise ValidationError(text, code=code[:80], limit=MAX_DEPTH)


class Tree:
    """A scheme's content, arranged for walking. The root has the empty code."""

    def __init__(self, content: Content) -> None:
        self.content = content
        self.kind = content.get("type", SINGLE)
        self.classes: dict[str, Content] = {
            scheme_class["code"]: scheme_class for scheme_class in content.get("classes", ())
        }
        self._children: dict[str, list[str]] = {}
        for code, scheme_class in self.classes.items():
            self._children.setdefault(scheme_class.get("parent", ""), []).append(code)

    def children(self, code: str = "") -> list[str]:
        """Return the codes of the classes directly below a class."""
        return self._children.get(code, [])

    def family(self, code: str = "") -> Iterator[str]:
        """Yield the codes of a class and of all the classes below it."""
        if code:
            yield code
        for child in self.children(code):
            yield from self.family(child)

    def path(self, code: str) -> list[str]:
        """Return the codes from the first level down to a class."""
        parent = self.classes.get(code, {}).get("parent")
        if not parent:
            return [code]
        return [*self.path(parent), code]

    def name(self, code: str) -> str:
        """Return the name of a class, or its value if it has no name."""
        name: str = self.classes.get(code, {}).get("name") or self.value(code)
        return name

    def value(self, code: str) -> str:
        """Return what a class is called under its parent, which by default is its code."""
        value: str = self.classes.get(code, {}).get("value", code)
        return value

    def takes_input(self, code: str = "") -> bool:
        """Tell whether classifiers may refine a class or, for the root, add classes."""
        return "user_input" in (self.classes.get(code, {}) if code else self.content)

    def knows(self, code: str) -> bool:
        """Tell whether a record may be classified with this code."""
        return code in self.classes or self.takes_input() or (code == EMPTY and self.kind != SINGLE)

    def fault_in(self, classifications: Sequence[Content]) -> Message | None:
        """Return the first problem with one record's classifications in this scheme, if any."""
        codes = [classification["code"] for classification in classifications]
        for classification in classifications:
            code = classification["code"]
            values = {"code": code[:80]}
            if not self.knows(code):
                return Message(N_("The scheme has no class “%(code)s”."), values)
            if "refinement" in classification and not self.takes_input(code):
                return Message(N_("The class “%(code)s” takes no refinement."), values)
            if codes.count(code) > 1:
                return Message(N_("The code “%(code)s” is used twice."), values)

        if len(codes) <= 1:
            return None
        if self.kind == SINGLE or EMPTY in codes:
            return Message(N_("Only one class of this scheme can be chosen here."))
        priorities = {classification.get("priority") for classification in classifications} - {None}
        if self.kind == PRIORITISED and len(priorities) < len(codes):
            return Message(N_("Give each class of a prioritised list a different priority."))
        return None
