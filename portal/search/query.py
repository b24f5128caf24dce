"""The query tree. A back end answers every kind of query here but the last four.

Those depend on other records, and `joins` resolves them first.
"""

from dataclasses import dataclass
from typing import Literal

from portal.model.fields import MAX_RISK

WordField = Literal["title", "tails", "text"]


@dataclass(frozen=True)
class And:
    """All of the parts match. With no parts, everything matches."""

    parts: tuple["Query", ...] = ()


@dataclass(frozen=True)
class Or:
    """At least one of the parts matches. With no parts, nothing matches."""

    parts: tuple["Query", ...] = ()


@dataclass(frozen=True)
class Not:
    part: "Query"


@dataclass(frozen=True)
class Term:
    """The field has one of these values exactly."""

    field: str
    values: tuple[str, ...]


@dataclass(frozen=True)
class Between:
    """The field has a value within these inclusive bounds, compared as text."""

    field: str
    low: str = ""
    high: str = "\U0010ffff"


@dataclass(frozen=True)
class Contains:
    """The field has a value that contains this text."""

    field: str
    text: str


@dataclass(frozen=True)
class Word:
    """The field has this word or, with `prefix`, a word that starts with it."""

    field: WordField
    token: str
    prefix: bool = False


@dataclass(frozen=True)
class Like:
    """A whole value fits a pattern with `*` and `?`, in which a backslash escapes."""

    field: str
    pattern: str


@dataclass(frozen=True)
class WordLike:
    """The field has a word that fits a pattern with `*` and `?`."""

    field: WordField
    pattern: str


@dataclass(frozen=True)
class LinksTo:
    """One of `fields` links to a record of `collection` that matches `query`."""

    fields: tuple[str, ...]
    collection: str
    query: "Query"


@dataclass(frozen=True)
class LinkedFrom:
    """A record of `collection` that matches `query` links here by one of `fields`."""

    fields: tuple[str, ...]
    collection: str
    query: "Query"


@dataclass(frozen=True)
class SaidIn:
    """A query on what a collection says of a format. Where that is closed, nothing matches."""

    collection: str
    query: "Query"


@dataclass(frozen=True)
class RiskWithin:
    """A record is rated within these inclusive bounds. One that nobody assessed never matches."""

    lowest: int = 0
    highest: int = MAX_RISK


Query = (
    And | Or | Not | Term | Between | Contains | Like | Word | WordLike
    | LinksTo | LinkedFrom | SaidIn | RiskWithin
)  # fmt: skip
Boost = tuple[Query, int]
"""A query, and the score that a hit gains by matching it."""

EVERYTHING = And()
NOTHING = Or()


def all_of(*parts: Query) -> Query:
    parts = tuple(part for part in parts if part != EVERYTHING)
    return parts[0] if len(parts) == 1 else And(parts)


def any_of(*parts: Query) -> Query:
    return parts[0] if len(parts) == 1 else Or(parts)


def term(field: str, *values: str) -> Term:
    """Match records in which the field has any of these values exactly."""
    return Term(field, values)


def has(field: str) -> Term:
    """Match records in which the field is filled in."""
    return term("has", field)


CURRENT = term("current", "yes")


def as_of(moment: str) -> Query:
    """Match the versions that were current at a moment."""
    return all_of(Between("since", high=moment), Not(Between("until", high=moment)))


def excluding_collections(collections: frozenset[str]) -> Query:
    """Match records outside these collections. An id among them excludes that record.

    If any collection is excluded, so are all amendments. An amendment would reveal its subject,
    and the index does not know the subject's collection.
    """
    if not collections:
        return EVERYTHING
    names = sorted(name for name in collections if ":" not in name)
    record_ids = sorted(collections.difference(names))
    excluded = term("collection", "amendments", *names)
    return Not(any_of(excluded, term("id", *record_ids)) if record_ids else excluded)
