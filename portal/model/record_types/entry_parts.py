"""What any record can carry as an entry of a general registry, and as linked data."""

import re
from typing import Annotated, Self

from pydantic import AfterValidator, model_validator

from portal.model import vocabularies as terms
from portal.model.fields import (
    Group,
    Language,
    Line,
    Link,
    Number,
    Text,
    Web,
    one_of,
    optional,
    required,
    to,
)
from portal.model.messages import N_, P_, ValidationError

_RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
# A predicate must end in an XML name. Of RDF's own terms, only `type` and `value` are allowed.
_RDF_XML_PREDICATE = re.compile(rf"(?!{_RDF}(?!(type|value)$)).*[A-Za-z_][\w.-]*", re.A)


def _check_absolute_iri(text: str) -> str:
    from pyoxigraph import NamedNode  # here, since few records have such an address

    try:
        return NamedNode(text).value
    except ValueError:
        problem = N_("Give a whole address with no spaces, such as https://example.org/term.")
        raise ValidationError(problem) from None


def _check_predicate(text: str) -> str:
    if not _RDF_XML_PREDICATE.fullmatch(text):
        raise ValidationError(
            N_("RDF/XML cannot write this predicate. Use one that ends in a name.")
        )
    return text


Iri = Annotated[Web, AfterValidator(_check_absolute_iri)]


class Classification(Group):
    """`refinement` is the classifier's own word below a class that asks for one."""

    key = ("scheme", "code")

    scheme: Annotated[Link, to("schemes")] = required(N_("Scheme"), N_("Classifies"))
    code: Line = required(N_("Class"))
    refinement: Line | None = optional(N_("Refinement"))
    priority: Number | None = optional(N_("Priority"))


class Translation(Group):
    key = ("language",)

    language: Language = required(N_("Language code"))
    name: Line | None = optional(N_("Name"))
    description: Text | None = optional(N_("Description"))


class Association(Group):
    """Belongs to the record that states it, which is the given item."""

    key = ("role", "target")

    role: Annotated[Line, one_of(terms.ASSOCIATION_ROLES)] = required(N_("Role"))
    target: Link = required(N_("Record"), N_("Associated entries"))


class ContextName(Group):
    key = ("context", "name")

    name: Line = required(N_("Name"))
    context: Line | None = optional(N_("Context"))
    language: Language | None = optional(N_("Language code"))
    note: Text | None = optional(N_("Note"))


class RelatedData(Group):
    key = ("url",)

    name: Line = required(N_("Name"))
    url: Web = required(P_("web address", "Location"))
    role: Line | None = optional(N_("Role"))
    media_type: Line | None = optional(N_("Media type"))
    bytes: Number | None = optional(P_("size of a file", "Bytes"))
    note: Text | None = optional(N_("Note"))


class Credit(Group):
    key = ("name", "role")

    name: Line = required(N_("Name"))
    role: Line | None = optional(N_("Role"))
    category: Line | None = optional(N_("Category"))
    url: Web | None = optional(N_("Website"))
    note: Text | None = optional(N_("Note"))


class Contact(Group):
    key = ("name",)

    name: Line = required(P_("of a person", "Name"))
    role: Line | None = optional(N_("Role"))
    email: Line | None = optional(N_("E-mail address"))
    telephone: Line | None = optional(N_("Telephone"))


class ExtraStatement(Group):
    """A triple about the record. Its object is a text, an address or another record."""

    key = ("predicate", "value", "uri", "target")

    predicate: Annotated[Iri, AfterValidator(_check_predicate)] = required(N_("Predicate"))
    value: Text | None = optional(N_("Value"))
    language: Language | None = optional(N_("Language code"))
    uri: Iri | None = optional(N_("Web address"))
    target: Link | None = optional(N_("Record"), N_("Named in statements"))

    @model_validator(mode="after")
    def _check_single_object(self) -> Self:
        objects = [value for value in (self.value, self.uri, self.target) if value is not None]
        if len(objects) != 1:
            raise ValidationError(N_("Give exactly one: a value, a web address or a record."))
        return self


class Setting(Group):
    key = ("name",)

    name: Line = required(N_("Name"))
    value: Text | None = optional(N_("Value"))


REGISTRATION_FIELDS = (
    "stability", "fee_status", "expires", "responsible", "contacts", "associations",
    "context_names", "related_data", "credits", "statements",
)  # fmt: skip
