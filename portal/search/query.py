"""The query tree. A back end answers every node here but the two joins."""

from dataclasses import dataclass
from typing import Literal

WordField = Literal["title", "tails", "text"]


@dataclass(frozen=True)
class And:
    """With no parts, everything."""

    parts: tuple["Query", ...] = ()


@dataclass(frozen=True)
class Or:
    """With no parts, nothing."""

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
    field: str
    text: str


@dataclass(frozen=True)
class Word:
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


Query = And | Or | Not | Term | Between | Contains | Like | Word | WordLike | LinksTo | LinkedFrom
Boost = tuple[Query, int]

EVERYTHING = And()
NOTHING = Or()


def all_of(*parts: Query) -> Query:
    parts = tuple(part for part in parts if part != EVERYTHING)
    return parts[0] if len(parts) == 1 else And(parts)


def any_of(*parts: Query) -> Query:
    return parts[0] if len(parts) == 1 else Or(parts)


def term(field: str, *values: str) -> Term:
    return Term(field, values)


def has(field: str) -> Term:
    return term("has", field)


CURRENT = term("current", "yes")


def as_of(moment: str) -> Query:
    """The versions that were current at a moment."""
    return all_of(Between("since", high=moment), Not(Between("until", high=moment)))


def outside(collections: frozenset[str]) -> Query:
    """An amendment would give away its subject, whose collection the index does not know."""
    return (
        Not(term("collection", "amendments", *sorted(collections))) if collections else EVERYTHING
    )
