"""The facets of each collection, and the criteria that choose among their values."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache, cached_property

from portal.model.identifiers import LOC, NARA, PRONOM, is_record_id
from portal.model.messages import N_, Message, RecordValue
from portal.model.profiles import Profile
from portal.model.vocabularies import RISK_LEVELS
from portal.search.documents import UNASSESSED
from portal.search.freetext import name_query
from portal.search.parameters import Criterion, SearchParameters
from portal.search.query import LinksTo, Query, term
from portal.search.tokens import matching_option

_PARAMETER_BY_FIELD = {"genres": "genre"}
_YES_NO = {"yes": N_("Yes"), "no": N_("No")}


@dataclass(frozen=True)
class Facet:
    """A field by whose values results are counted and can be narrowed.

    `labels` has the label of each known value. If the values are record ids, `links` names their
    collection.
    """

    parameter: str
    field: str
    label: str
    labels: Mapping[str, str]
    links: str = ""

    def value_label(self, value: str) -> Message | str:
        """Return what to show for one of the facet's values."""
        if self.links and is_record_id(value):
            return RecordValue(value)
        return self._messages.get(value, value)

    @cached_property
    def _messages(self) -> dict[str, Message]:
        return {value: Message(label) for value, label in self.labels.items()}


_FORMAT_FACETS = (
    Facet("signature", "signature", N_("Has a signature"), _YES_NO),
    Facet("deprecated", "deprecated", N_("Deprecated"), _YES_NO),
    Facet("source", "source", N_("Source"), {}, links="agents"),
)
RISK_FACET = Facet(
    "level",
    "rated.level",
    N_("Risk level"),
    {level: level for level in RISK_LEVELS} | {UNASSESSED: N_("Not assessed")},
)
"""Counts formats by today's rating. `criteria_lifecycle` reads its parameter."""
PUBLISHER = Facet(
    "publisher",
    "publisher",
    N_("Registry"),
    {PRONOM: N_("PRONOM"), LOC: N_("Library of Congress"), NARA: N_("US National Archives (NARA)")},
)


@cache
def facets_of(profile: Profile) -> tuple[Facet, ...]:
    """Return a collection's facets, in the order in which they are shown."""
    facets = []
    for name in profile.facet_fields:
        field = profile.by_name[name]
        parameter = _PARAMETER_BY_FIELD.get(field.name, field.name)
        labels = {value: value for value in field.terms}
        facets.append(Facet(parameter, field.name, field.label, labels))

    if profile.name == "formats":
        facets += _FORMAT_FACETS
    return (*facets, PUBLISHER)


def facet_criteria(params: SearchParameters) -> Iterator[Criterion]:
    """Read the parameter of each facet. A facet of links takes a name as well as an id."""
    for facet in facets_of(params.profile):
        for text in params.texts(facet.parameter):
            value = matching_option(text, facet.labels) or text
            if value.lower() == "all":
                continue
            query: Query = term(facet.field, value)
            if facet.links and not is_record_id(value):
                query = LinksTo((facet.field,), facet.links, name_query(value))
            label = labelled_value(facet.label, facet.value_label(value))
            yield Criterion((facet.parameter,), label, query, text)


def labelled_value(label: str, value: object) -> Message:
    """Build the message "Label: value"."""
    return Message(N_("%(label)s: %(value)s"), {"label": Message(label), "value": value})
