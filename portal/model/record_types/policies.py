"""An organisation's choices among the facts: which tool, which pathway, how much change."""

import re
from decimal import Decimal, InvalidOperation
from typing import Annotated

from pydantic import AfterValidator

from portal.model import vocabularies as terms
from portal.model.fields import Group, Line, Link, Number, one_of, optional, repeated, required, to
from portal.model.messages import N_, P_, ValidationError
from portal.model.record_types.common import (
    AgentLink,
    BaseRecord,
    FormatLink,
    PropertyLink,
    ToolLink,
)
from portal.model.record_types.entry_parts import Setting

ANY_CHANGE = "any"
_TOLERANCE = re.compile(r"[0-9]{1,15}(\.[0-9]{1,15})?%?|any")
PathwayLink = Annotated[Link, to("pathways")]


def _clean_tolerance(text: str) -> str:
    text = text.lower().replace(" ", "").removeprefix("±")
    if not _TOLERANCE.fullmatch(text):
        raise ValidationError(N_("Give a number such as 0 or 1.5, a share such as 2%, or “any”."))
    return text


class ToolPriority(Group):
    """The lowest number comes first. With no role or no format, it holds for all."""

    key = ("tool", "role", "format")

    tool: ToolLink = required(N_("Tool"), N_("Policies"))
    priority: Number = required(N_("Priority"))
    role: Annotated[Line, one_of(terms.SOFTWARE_ROLES)] | None = optional(N_("Role"))
    format: FormatLink | None = optional(N_("Format"), N_("Policies"))


class PathwayRole(Group):
    key = ("pathway", "role")

    pathway: PathwayLink = required(N_("Pathway"), N_("Policies"))
    role: Annotated[Line, one_of(terms.PATHWAY_ROLES)] = required(N_("Role"))


class Tolerance(Group):
    """With no pathway, it holds for all."""

    key = ("property", "pathway")

    property: PropertyLink = required(N_("Property"), N_("Policies"))
    tolerance: Annotated[Line, AfterValidator(_clean_tolerance)] = required(N_("Tolerance"))
    pathway: PathwayLink | None = optional(N_("Pathway"), N_("Policies"))


class Policy(BaseRecord):
    organisation: AgentLink | None = optional(N_("Organisation"), N_("Policies"))
    tool_priorities: list[ToolPriority] = repeated(N_("Tool priorities"))
    pathway_roles: list[PathwayRole] = repeated(N_("Roles of pathways"))
    tolerances: list[Tolerance] = repeated(N_("Tolerances"))
    subjects: list[Link] = repeated(
        P_("the record that this one concerns", "About"), N_("Policies")
    )
    settings: list[Setting] = repeated(N_("Settings"))


def is_within(tolerance: str, before: str, after: str) -> bool:
    """Tell whether the change in a property's value is within a tolerance.

    Values that are not both numbers must be the same.
    """
    if tolerance == ANY_CHANGE or before.strip() == after.strip():
        return True
    try:
        old = Decimal(before)
        new = Decimal(after)
        allowed_change = Decimal(tolerance.rstrip("%"))
        if "%" in tolerance:
            allowed_change = abs(old) * allowed_change / 100
        return abs(new - old) <= allowed_change
    except (InvalidOperation, ArithmeticError):
        return False
