"""What a page of results shows, and the URLs that change its search."""

import math
from collections.abc import Iterable, Mapping
from functools import cached_property, lru_cache
from typing import NamedTuple

from flask import request

from portal.i18n import Translator
from portal.model.messages import N_, Message, RecordValue
from portal.search.criteria import Criteria
from portal.search.engine import PAGE_SIZE, Results
from portal.search.facets import Facet
from portal.search.grouping import MAX_IN_A_ROUND
from portal.search.parameters import Criterion
from portal.store.snapshot import Snapshot
from portal.views.core.url_cache import urls_under
from portal.views.core.urls import request_parameters, with_query
from portal.views.search.labels import current_labels
from portal.views.search.rows import Row, rows_of

_MAX_LINKED_VALUES = 8
_MAX_OTHER_VALUES = 30
_ORDERS = {
    "relevance": N_("Best match"),
    "name": N_("Name"),
    "puid": N_("PUID"),
    "updated": N_("Recently updated"),
    "released": N_("Recently released"),
}


class FacetValue(NamedTuple):
    """One line of a facet. Its URL adds the value to the search or, if selected, removes it."""

    label: Message | str
    total: int
    url: str
    is_selected: bool


@lru_cache(1024)
def _parameter(name: str, value: str) -> str:
    return with_query("", [(name, value)]).removeprefix("?")


def describe_criteria(snapshot: Snapshot, criteria: Criteria, translator: Translator) -> str:
    """A search in words, such as the title of its feed."""
    labels = [criterion.description for criterion in criteria.conditions]
    titles = _titles_of_records(snapshot, labels)
    return "; ".join(translator.as_text(label, titles) for label in labels)


def _titles_of_records(snapshot: Snapshot, labels: Iterable[object]) -> Mapping[str, str]:
    """The title of each record that these messages and values name, by its id."""
    record_ids: set[str] = set()
    for label in labels:
        for value in label.values.values() if isinstance(label, Message) else (label,):
            if isinstance(value, RecordValue):
                record_ids.add(value)
    return current_labels(snapshot).titles(snapshot, record_ids) if record_ids else {}


class ResultsPage:
    """One page of a search's results or, with `is_list`, of a collection's list."""

    def __init__(
        self,
        snapshot: Snapshot,
        criteria: Criteria,
        results: Results,
        number: int,
        *,
        is_list: bool,
    ) -> None:
        self.criteria = criteria
        self.profile = criteria.profile
        self.results = results
        self.is_list = is_list
        self._url_for = urls_under(request.script_root).url_for
        if is_list:
            self.base_url = self._url_for("search.collection", name=self.profile.name)
        else:
            self.base_url = self._url_for("search.results")
        self._url_before_id = self._url_for("records.record", record_id="a:b").removesuffix("a:b")
        self.parameters = request_parameters("page", "lang", "done")
        url = with_query(self.base_url, self.parameters)
        self._url_to_add_to = f"{url}&" if self.parameters else f"{url}?"
        in_collection = [*self.parameters_except("collection"), ("collection", self.profile.name)]
        self._query_for_others = with_query("", in_collection)

        self.total = results.page.total
        self.number = number
        self.last_number = max(math.ceil(self.total / PAGE_SIZE), 1)
        self.first_rank = (number - 1) * PAGE_SIZE + 1
        self.rows = rows_of(snapshot, criteria, results)
        self.shows_risk = self.profile.name == "formats" and "assessments" not in criteria.hidden
        first_moment = snapshot.first_moment() if criteria.at and not self.total else None
        self.starts_later = first_moment if (first_moment or "") > (criteria.at or "") else None
        self.asks_for_support = any("support" in item.parameters for item in criteria.conditions)

        facets = ((facet, self._facet_values(facet)) for facet in criteria.facets)
        self.facets = [(facet, values) for facet, values in facets if values]
        facet_labels = [value.label for _, values in self.facets for value in values]
        criterion_labels = [criterion.description for criterion in criteria.conditions]
        self.titles = _titles_of_records(snapshot, [*facet_labels, *criterion_labels])

    @property
    def orders(self) -> Mapping[str, str]:
        """The labels of the sort orders that suit this search."""
        orders = dict(_ORDERS)
        if not self.criteria.text and self.profile.name == "formats":
            orders["relevance"] = N_("Commonest")
        elif not self.criteria.text:
            del orders["relevance"]
        if "released" not in self.profile.by_name:
            del orders["puid"], orders["released"]
        return orders

    @property
    def numbers(self) -> list[int | None]:
        """The numbers of the pages to link to, with None for each gap."""
        nearby = {1, self.number - 1, self.number, self.number + 1, self.last_number}
        numbers: list[int | None] = []
        for number in sorted(nearby):
            if not 1 <= number <= self.last_number:
                continue
            if number > 1 and number - 1 not in nearby:
                numbers.append(None)
            numbers.append(number)
        return numbers

    def parameters_except(self, *names: str) -> list[tuple[str, str]]:
        return [(name, value) for name, value in self.parameters if name not in names]

    def url_with(self, **values: object) -> str:
        """This search, with these parameters replaced."""
        return with_query(self.base_url, [*self.parameters_except(*values), *values.items()])

    def url_adding(self, name: str, value: str) -> str:
        """This search, with one more value of a parameter."""
        return self._url_to_add_to + _parameter(name, value)

    def url_without(self, criterion: Criterion) -> str:
        def belongs_to_criterion(name: str, value: str) -> bool:
            return name in criterion.parameters and criterion.value in (None, value.strip())

        others = (pair for pair in self.parameters if not belongs_to_criterion(*pair))
        return with_query(self.base_url, others)

    def same_search_at(self, endpoint: str, form: str | None = None) -> str:
        """This search at another endpoint, such as its report or its feed."""
        return self._url_for(endpoint, form=form) + self._query_for_others

    def record_url(self, row: Row) -> str:
        """The page of a result, at the version or the moment that was searched."""
        url = self._url_before_id + row.id  # an id needs no quoting
        if self.criteria.history:
            return with_query(url, [("version", row.version)])
        return with_query(url, [("at", self.criteria.at)]) if self.criteria.at else url

    @cached_property
    def ends_of_families(self) -> set[str]:
        """The last result here of each family that had more moved to later pages, by its id."""
        members: dict[str, list[str]] = {}
        for row in self.rows:
            if row.family and row.family in self.results.page.continued_families:
                members.setdefault(row.family, []).append(row.id)
        return {ids[-1] for ids in members.values() if len(ids) >= MAX_IN_A_ROUND}

    def _facet_values(self, facet: Facet) -> list[FacetValue]:
        counts = self.results.page.counts[facet.field]
        selected = self._selected_values(facet)
        if not selected and min(counts.values(), default=self.total) == self.total:
            return []  # it would narrow nothing

        ranked = sorted(sorted(counts), key=counts.__getitem__, reverse=True)
        if selected:
            ranked.sort(key=selected.__contains__, reverse=True)
        limit = _MAX_LINKED_VALUES if facet.links else _MAX_OTHER_VALUES
        values = []
        for value in ranked[:limit]:
            if value in selected:
                url = self.url_without(selected[value])
            else:
                url = self.url_adding(facet.parameter, value)
            values.append(
                FacetValue(facet.value_label(value), counts[value], url, value in selected)
            )
        return values

    def _selected_values(self, facet: Facet) -> dict[str, Criterion]:
        """Each value of this facet that the search has, with the criterion that selects it."""
        return {
            value: criterion
            for criterion in self.criteria.conditions
            if criterion.parameters == (facet.parameter,)
            for value in getattr(criterion.query, "values", [criterion.choice])
        }
