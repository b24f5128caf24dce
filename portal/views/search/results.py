"""What a page of results shows, and the addresses that change its search."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from portal.i18n import Translator
from portal.model.messages import N_, Message, RecordValue
from portal.model.versions import Record
from portal.registry.records.related import records_of
from portal.search.criteria import Criteria
from portal.search.engine import PAGE_SIZE, Results
from portal.search.facets import Facet
from portal.search.highlight import Highlighter
from portal.search.parameters import Criterion
from portal.store.snapshot import Snapshot
from portal.views.core.urls import address, request_parameters

_LINKED_VALUES = 8
_OTHER_VALUES = 30
_ORDERS = {
    "relevance": N_("Best match"),
    "name": N_("Name"),
    "puid": N_("PUID"),
    "updated": N_("Recently updated"),
    "released": N_("Recently released"),
}


@dataclass(frozen=True)
class FacetValue:
    wording: Message | str
    count: int
    address: str
    is_chosen: bool


def titles_in(snapshot: Snapshot, wordings: Iterable[object]) -> dict[str, str]:
    """The titles of the records that these messages and values name."""
    values = (
        v for one in wordings for v in (one.values.values() if isinstance(one, Message) else [one])
    )
    records = snapshot.living({value for value in values if isinstance(value, RecordValue)})
    return {key: record.title for key, record in records.items()}


def describe_criteria(snapshot: Snapshot, criteria: Criteria, translator: Translator) -> str:
    titles = titles_in(snapshot, (one.wording for one in criteria.conditions))
    return "; ".join(translator.say(one.wording, titles) for one in criteria.conditions)


class ResultsPage:
    def __init__(
        self, snapshot: Snapshot, path: str, criteria: Criteria, results: Results, number: int
    ) -> None:
        self.path = path
        self.criteria = criteria
        self.profile = criteria.profile
        self.results = results
        self.total = results.found.total
        self.number = number
        self.last = max(-(-self.total // PAGE_SIZE), 1)
        self.first_place = (number - 1) * PAGE_SIZE + 1
        self.parameters = request_parameters("page", "lang", "done")
        self.records = list(records_of(snapshot, results.found.hits))
        self.highlighter = Highlighter(criteria.highlighted)
        facets = ((facet, self._values(facet)) for facet in criteria.facets)
        self.facets = [(facet, values) for facet, values in facets if values]
        named = [one.wording for _, values in self.facets for one in values]
        self.titles = titles_in(snapshot, [*named, *(one.wording for one in criteria.conditions)])

    @property
    def is_list(self) -> bool:
        return self.path != "/search"

    @property
    def orders(self) -> Mapping[str, str]:
        is_product = "released" in self.profile.by_name
        offered = {"relevance": self.criteria.text, "puid": is_product, "released": is_product}
        return {order: label for order, label in _ORDERS.items() if offered.get(order, True)}

    @property
    def numbers(self) -> list[int | None]:
        """The pages to offer, with None for each gap."""
        near = {1, self.number - 1, self.number, self.number + 1, self.last}
        offered: list[int | None] = []
        for number in sorted(one for one in near if 1 <= one <= self.last):
            offered += [number] if number == 1 or number - 1 in near else [None, number]
        return offered

    def kept(self, *left_out: str) -> list[tuple[str, str]]:
        return [pair for pair in self.parameters if pair[0] not in left_out]

    def changed(self, **values: object) -> str:
        return address(self.path, self.kept(*values), **values)

    def elsewhere(self, path: str) -> str:
        """The same search at another address, such as its report."""
        return address(path, self.kept("collection"), collection=self.profile.name)

    def without(self, criterion: Criterion) -> str:
        def is_kept(name: str, value: str) -> bool:
            return name not in criterion.parameters or criterion.value not in (None, value.strip())

        return address(self.path, (pair for pair in self.parameters if is_kept(*pair)))

    def link(self, record: Record) -> str:
        version = record.label if self.criteria.history else None
        return address(f"/records/{record.id}", version=version, at=self.criteria.at)

    def _values(self, facet: Facet) -> list[FacetValue]:
        counts = self.results.found.counts[facet.field]
        chosen = {
            value: one
            for one in self.criteria.conditions
            if one.parameters == (facet.parameter,)
            for value in getattr(one.query, "values", ())
        }
        if not chosen and all(count == self.total for count in counts.values()):
            return []  # it would narrow nothing
        ranked = sorted(counts, key=lambda value: (value not in chosen, -counts[value], value))
        return [
            FacetValue(
                facet.wording(value),
                counts[value],
                self.without(chosen[value])
                if value in chosen
                else address(self.path, [*self.parameters, (facet.parameter, value)]),
                value in chosen,
            )
            for value in ranked[: _LINKED_VALUES if facet.links else _OTHER_VALUES]
        ]
