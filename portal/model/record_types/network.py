"""Records about the registry itself: its nodes and its collections."""

import re
from collections import Counter
from typing import Annotated, Self

from pydantic import AfterValidator, Field, StringConstraints, model_validator

from portal.model import vocabularies as terms
from portal.model.fields import (
    Code,
    Flag,
    Group,
    Line,
    Number,
    Text,
    Web,
    one_of,
    optional,
    repeated,
    required,
)
from portal.model.messages import N_, ValidationError
from portal.model.record_types.common import AgentLink, BaseRecord

MAX_FIELDS = 200
# The values of `Kind` that a defined field can have.
KINDS = (
    N_("line"), N_("text"), N_("code"), N_("web"), N_("number"), N_("flag"), N_("date"),
    N_("term"), N_("link"),
)  # fmt: skip
ShortLine = Annotated[Line, StringConstraints(max_length=90)]


class NodeRegistration(BaseRecord):
    url: Web | None = optional(N_("Website"))
    fingerprint: Code = required(N_("Key fingerprint"))
    mode: Annotated[Line, one_of(terms.NODE_MODES)] | None = optional(N_("Mode"))
    operator: AgentLink | None = optional(N_("Operated by"), N_("Nodes"))
    gdfr__key: Text | None = optional(N_("Public key"))


def _clean_short_name(name: str) -> str:
    name = name.lower()
    if not re.fullmatch("[a-z][a-z0-9_]{0,39}", name):
        raise ValidationError(
            N_("Use up to 40 letters, digits and underscores, starting with a letter.")
        )
    return name


def _check_kind(name: str) -> str:
    if name not in KINDS:
        raise ValidationError(N_("Choose one of the listed options."))
    return name


ShortName = Annotated[Line, AfterValidator(_clean_short_name)]


class FieldDefinition(Group):
    key = ("name",)

    label: Line = required(N_("Label"))
    name: ShortName = required(N_("Short name"))
    kind: Annotated[Line, AfterValidator(_check_kind), one_of(KINDS)] = required(N_("Type"))
    terms: list[Line] = repeated(N_("Terms to choose from"))
    target: ShortLine | None = optional(N_("Collection that it links to"))
    demanded: Flag | None = optional(N_("Must be filled in"))
    repeats: Flag | None = optional(N_("Repeats"))
    searched: Flag | None = optional(N_("Searched"))
    faceted: Flag | None = optional(N_("Used as a filter"))


class CollectionDefinition(BaseRecord):
    """Makes the collection `<namespace>.<code>`, or adds fields to the one that it `extends`."""

    code: ShortName | None = optional(N_("Short name"))
    singular: Line | None = optional(N_("Name for one record"))
    extends: ShortLine | None = optional(N_("Collection that it adds fields to"))
    fields: Annotated[list[FieldDefinition], Field(max_length=MAX_FIELDS)] = optional(N_("Fields"))
    versions_kept: Number | None = optional(N_("Versions kept"))

    @model_validator(mode="after")
    def _check_definition(self) -> Self:
        if bool(self.code) == bool(self.extends):
            raise ValidationError(N_("Give either a short name or a collection to add fields to."))
        for name, count in Counter(field.name for field in self.fields or ()).items():
            if count > 1:
                raise ValidationError(N_("The code “%(code)s” is used twice."), code=name)
        return self
