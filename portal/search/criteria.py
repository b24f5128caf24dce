"""Reads a whole search from the query parameters of a URL."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from portal.errors import PortalError
from portal.model.dates import DateError, parse_moment
from portal.model.fields import NOT_XML
from portal.model.messages import N_, DateValue, Message
from portal.model.profiles import Profile
from portal.search import criteria_identity, criteria_lifecycle, criteria_links
from portal.search.backend import ORDERS
from portal.search.facets import RISK_FACET, Facet, facet_criteria, facets_of
from portal.search.freetext import FreeText, is_too_long, parse_free_text
from portal.search.parameters import Criterion, SearchParameters
from portal.search.query import (
    CURRENT,
    EVERYTHING,
    Query,
    all_of,
    as_of,
    excluding_collections,
    term,
)
from portal.search.tokens import words
from portal.store.snapshot import Snapshot

_READERS = (
    criteria_identity.identity_criteria,
    criteria_identity.list_criteria,
    criteria_identity.bytes_criteria,
    criteria_identity.classification_criteria,
    criteria_identity.package_criteria,
    criteria_identity.link_criteria,
    criteria_links.vendor_criteria,
    criteria_links.compatibility_criteria,
    criteria_links.supporter_criteria,
    criteria_links.pathway_criteria,
    criteria_lifecycle.support_criteria,
    criteria_lifecycle.release_criteria,
    criteria_lifecycle.risk_criteria,
    criteria_lifecycle.level_criteria,
    facet_criteria,
)


class InvalidSearch(PortalError):
    """The search cannot be run. `errors` has a message for each parameter that is wrong."""

    def __init__(self, errors: Mapping[str, Message]) -> None:
        self.errors = errors
        super().__init__(" ".join(f"{name}: {message}" for name, message in errors.items()))


@dataclass(frozen=True)
class Criteria:
    """A valid search of one collection.

    `text` is what was typed in the search box, and `listed` has the query for each item of a pasted
    list. `at` is the moment searched, or None for now. With `history`, every version is searched.
    `hidden` names the collections that the searcher may not see.
    """

    profile: Profile
    conditions: Sequence[Criterion]
    text: str
    free_text: FreeText
    highlighted: Sequence[str]
    listed: Mapping[str, Query]
    order: str
    at: str | None
    history: bool
    hidden: frozenset[str]

    @property
    def is_cut_short(self) -> bool:
        """Whether the text was so long that only its beginning is used."""
        return is_too_long(self.text)

    @cached_property
    def facets(self) -> list[Facet]:
        facets = [facet for facet in facets_of(self.profile) if facet.links not in self.hidden]
        has_ratings = self.profile.name == "formats" and "assessments" not in self.hidden
        return [RISK_FACET, *facets] if has_ratings and not self.at else facets

    @property
    def groups_families(self) -> bool:
        """Whether a page of results should make room for other families than the best one."""
        is_one_family = any(item.parameters == ("family",) for item in self.conditions)
        is_ranked = self.order == "relevance" and bool(self.text) and not self.history
        return is_ranked and self.profile.name == "formats" and not is_one_family

    @property
    def moment(self) -> Query:
        """The query for the versions that count when a link is followed."""
        return all_of(as_of(self.at) if self.at else CURRENT, excluding_collections(self.hidden))

    @property
    def scope(self) -> Query:
        """The query for everything that is searched, before any condition narrows it."""
        collection = term("collection", self.profile.name)
        return all_of(
            collection, excluding_collections(self.hidden) if self.history else self.moment
        )

    @property
    def query(self) -> Query:
        return all_of(self.scope, *(criterion.query for criterion in self.conditions))

    def with_text(self, free_text: FreeText) -> "Criteria":
        """Return the same search, with another query for what was typed in the search box."""
        conditions = [
            replace(item, query=free_text.query) if item.parameters == ("q",) else item
            for item in self.conditions
        ]
        return replace(self, conditions=conditions, free_text=free_text)


def read_criteria(
    parameters: Mapping[str, Sequence[str]], profile: Profile, snapshot: Snapshot
) -> Criteria:
    """Read the search that the parameters ask for, or raise InvalidSearch with every error."""
    cleaned = {
        name: [NOT_XML.sub(" ", value) for value in values] for name, values in parameters.items()
    }
    params = SearchParameters(cleaned, profile, snapshot)
    at, history = _read_time(params)
    params.snapshot = snapshot.as_of(at)

    text = next(iter(cleaned.get("q", ())), "").strip()
    free_text = parse_free_text(text) if text else FreeText(EVERYTHING)

    conditions = [criterion for read in _READERS for criterion in read(params)]
    if text:
        label = Message(N_("Matches “%(text)s”"), {"text": _shorten(text)})
        conditions.insert(0, Criterion(("q",), label, free_text.query))
    if at:
        label = Message(N_("As it stood on %(date)s"), {"date": DateValue(at)})
        conditions.append(Criterion(("at",), label, EVERYTHING))
    if history:
        conditions.append(Criterion(("history",), Message(N_("In all versions")), EVERYTHING))

    order = params.text("sort")
    if order not in ORDERS:
        order = "relevance" if text else "name"

    if params.errors:
        raise InvalidSearch(params.errors)
    return Criteria(
        profile,
        conditions,
        text,
        free_text,
        highlighted=[*free_text.words, *words(params.text("name"))[:32]],
        listed=criteria_identity.listed_items(params.text("list")),
        order=order,
        at=at,
        history=history,
        hidden=snapshot.hidden,
    )


def _read_time(params: SearchParameters) -> tuple[str | None, bool]:
    """Return the moment to search (None for now), and whether to search all versions."""
    history = params.choice("history", ("current", "all")) == "all"
    text = params.text("at")
    try:
        at = parse_moment(text) if text else None
    except DateError as error:
        params.errors["at"] = error.message
        at = None

    if at and history:
        params.add_error("at", N_("Search either all versions or a date, not both."))
    return at, history


def _shorten(text: str) -> str:
    return text if len(text) <= 80 else text[:80] + "…"
