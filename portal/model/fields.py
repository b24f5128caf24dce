"""The building blocks with which record types declare their fields."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import Annotated, Any, ClassVar

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, StringConstraints

from portal.model import Content as Content
from portal.model.dates import parse_date
from portal.model.identifiers import RECORD_ID
from portal.model.messages import N_, ValidationError

MAX_LINE = 4_000
MAX_TEXT = 200_000
MAX_ITEMS = 20_000
MAX_NUMBER = 2**53 - 1  # what canonical JSON holds exactly
MAX_RISK = 100

NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


class Kind(StrEnum):
    LINE = "line"
    TEXT = "text"
    CODE = "code"
    WEB = "web"
    NUMBER = "number"
    FLAG = "flag"
    DATE = "date"
    TERM = "term"
    LINK = "link"
    GROUP = "group"


@dataclass(frozen=True)
class Traits:
    """What a field's type tells pages, writers and the index."""

    kind: Kind
    terms: tuple[str, ...] = ()
    target: str = ""


class Group(BaseModel):
    """Fields that belong together. In a list, the `key` fields tell one item from another."""

    model_config = ConfigDict(extra="forbid", str_strip_whitespace=True, defer_build=True)
    key: ClassVar[tuple[str, ...]] = ()


def _clean_text(text: str) -> str:
    """Refuse characters that XML cannot hold, and turn every line ending into a line feed."""
    if text.isprintable():
        return text
    if match := NOT_XML.search(text):
        raise ValidationError(
            N_("Remove the control character %(code)s."), code=f"U+{ord(match[0]):04X}"
        )
    return text.replace("\r\n", "\n").replace("\r", "\n")


_CLEAN = AfterValidator(_clean_text)
Line = Annotated[str, StringConstraints(max_length=MAX_LINE), _CLEAN, Traits(Kind.LINE)]
Text = Annotated[str, StringConstraints(max_length=MAX_TEXT), _CLEAN, Traits(Kind.TEXT)]
Code = Annotated[str, StringConstraints(max_length=MAX_TEXT), _CLEAN, Traits(Kind.CODE)]
Web = Annotated[Line, Traits(Kind.WEB)]
Date = Annotated[str, AfterValidator(parse_date), Traits(Kind.DATE)]
Number = Annotated[int, Field(ge=0, le=MAX_NUMBER), Traits(Kind.NUMBER)]
Risk = Annotated[int, Field(ge=0, le=MAX_RISK), Traits(Kind.NUMBER)]
Flag = Annotated[bool, Traits(Kind.FLAG)]
Link = Annotated[str, StringConstraints(pattern=f"^{RECORD_ID}$"), Traits(Kind.LINK)]
Hash = Annotated[str, StringConstraints(pattern="^[0-9a-f]{64}$"), Traits(Kind.CODE)]
Language = Annotated[
    str, StringConstraints(pattern=r"^[a-z]{2,3}(-[A-Za-z0-9]{2,8}){0,3}$"), Traits(Kind.CODE)
]


def one_of(terms: Sequence[str]) -> Traits:
    """Mark a field as taking a term from a vocabulary: `Annotated[Line, one_of(TERMS)]`."""
    return Traits(Kind.TERM, terms=tuple(terms))


def to(collection: str) -> Traits:
    """Mark the collection that a link points to: `Annotated[Link, to("agents")]`.

    A bare `Link` may point to any collection.
    """
    return Traits(Kind.LINK, target=collection)


def _field(label: str, inverse: str, **options: Any) -> Any:
    return Field(title=label, description=inverse or None, **options)


def required(label: str, inverse: str = "") -> Any:
    """Declare a field that must be filled in.

    `inverse` is the heading, on the target's page, of the records that link to it by this field.
    """
    return _field(label, inverse)


def optional(label: str, inverse: str = "") -> Any:
    """Declare a field that may be left out. See `required` for `inverse`."""
    return _field(label, inverse, default=None)


def repeated(label: str, inverse: str = "") -> Any:
    """Declare a field that holds a list. See `required` for `inverse`."""
    empty: Callable[[], list[Any]] = list
    return _field(label, inverse, default_factory=empty, max_length=MAX_ITEMS)
