"""What a record's page shows, and where each of its fields goes, so that none is left out."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from flask import url_for

from portal.model import vocabularies as terms
from portal.model.amendments import AMENDMENTS
from portal.model.crosswalk.links import EMPTY
from portal.model.fields import Content, Kind
from portal.model.names import without_overrides
from portal.model.ontology import BUILT_IN_SCHEMES, ONTOLOGY, implied_classes
from portal.model.profiles import Field, Profile
from portal.model.record_types.schemes import Tree
from portal.model.registration import associated_ids, status_of
from portal.model.versions import Record
from portal.registry.crosswalk.decisions import linked_formats
from portal.registry.permissions import Actor
from portal.registry.records.copies import is_public, may_download
from portal.registry.records.history import admin_data_of
from portal.registry.records.related import related_records
from portal.registry.submissions.classifications import scheme_usage
from portal.registry.submissions.validation import kind_of
from portal.search.classes import tree_of
from portal.views.amendments import shown
from portal.views.core.locales import current_translator
from portal.views.core.lookups import RequestedVersion
from portal.views.core.urls import with_query
from portal.views.crosswalk.format_facts import FormatFacts
from portal.views.planning.format_plan import FormatPlan

# The fields that have a place of their own in the templates.
_PLACED = frozenset({
    "name", "version", "description", "language", "relationships", "copies", "translations",
    "reserved", "classifications", "classes", "members", "gdfr__lacks_text",
})  # fmt: skip
_PLACED_FOR_FORMATS = _PLACED | {
    "identifiers", "genres", "risk", "documents",
    "external_signatures", "internal_signatures", "container_signatures",
}  # fmt: skip
_PLACED_FOR_ENTRIES = _PLACED | {"external_signatures", "internal_signatures", "priority"}
_PLACED_FOR_AMENDMENTS = _PLACED | {"changes", "gdfr__overrides"}
_PLACED_BY_COLLECTION = {"formats": _PLACED_FOR_FORMATS, "entries": _PLACED_FOR_ENTRIES}
_PROVENANCE = (
    "source", "source_name", "source_date", "source_description", "last_updated", "number",
)  # fmt: skip
_IN_KEY_FACTS = (terms.PUID, terms.MIME, terms.EXTENSION)
_ONTOLOGY_TREE = Tree(BUILT_IN_SCHEMES[ONTOLOGY])
_RELATIONSHIP_ORDER = {kind: rank for rank, kind in enumerate(terms.RELATIONSHIP_TYPES)}


class DepositedCopy(NamedTuple):
    content: Content
    is_public: bool
    may_download: bool


class ClassPath(NamedTuple):
    """A classification, with its scheme's name and the names that lead down to its class."""

    classification: Content
    scheme_name: str
    names: list[str]


class RecordPage:
    """All that a record's page needs besides the record.

    It also serves as the `display` argument of the macros, by its `language`, `linked` and `at`.
    """

    def __init__(self, requested: RequestedVersion, actor: Actor) -> None:
        record = requested.record
        snapshot = requested.snapshot
        related = related_records(snapshot, record)
        self._content = record.content
        self._snapshot = snapshot
        self._is_format = record.collection == "formats"

        self.language = record.language
        self.linked = related.linked
        self.at = snapshot.at
        self.is_past = record.key != requested.head.key or self.at is not None
        self.admin, self.review_label = admin_data_of(snapshot, record)
        self.status = status_of(record.content)
        self.successors = [
            *associated_ids(record.content, terms.REPLACED_BY),
            *associated_ids(record.content, terms.SUPERSEDED_BY),
        ]
        self.relationships = _group_by_type(related.relationships)
        self.data_urls = _data_urls(record.id, requested.parameters)
        self.copies = [
            DepositedCopy(
                _as_shown(copy), is_public(copy), may_download(snapshot, actor, record.id, copy)
            )
            for copy in requested.head.content.get("copies", ())
        ]
        self.is_schema = bool(self.copies and kind_of(record))

        self.plan: FormatPlan | None = None
        self.referrers = related.referrers
        if self._is_format:
            crosswalks = {} if self.is_past else snapshot.crosswalks([record.id])
            crosswalk = crosswalks.get(record.id, EMPTY)
            self.plan = FormatPlan(snapshot, record, related.referrers, crosswalk)
            self.others = FormatFacts(record, crosswalk, current_translator().language)
            self.referrers = self.plan.others
        elif record.collection == "entries":
            self.linked_formats = linked_formats(snapshot, record)
        elif record.collection == "schemes":
            self.tree = Tree(record.content)
            self.usage = scheme_usage(snapshot, record.id, self.tree)
            self.referrers = [
                group for group in self.referrers if group.path != "classifications.scheme"
            ]

        amendments = () if self.is_past else related.amendments
        self.amendments = shown.of_record(snapshot, actor, record, amendments)
        is_amendment = record.collection == AMENDMENTS
        self.offer = shown.of_amendment(snapshot, actor, record) if is_amendment else None
        self.is_personal = bool(self.amendments or self.offer or self.copies)

        self.short_fields: list[Field] = []
        self.long_fields: list[Field] = []
        self.provenance_fields: list[Field] = []
        self._place_fields(record.profile)

    @property
    def other_identifiers(self) -> list[Content]:
        """The identifiers and external signatures that the key facts do not already show."""
        items = (
            *self._content.get("identifiers", ()),
            *(self.plan.identifiers if self.plan else ()),
            *self._content.get("external_signatures", ()),
        )
        return [
            item
            for item in items
            if "value" in item and (item["type"] not in _IN_KEY_FACTS or "canonical" in item)
        ]

    def classes(self, record: Record) -> Iterator[ClassPath]:
        """A record's own classifications, and then those that the ontology implies."""
        stated = sorted(
            record.content.get("classifications", ()),
            key=lambda item: (item["scheme"], item.get("priority", 0)),
        )
        implied = implied_classes(record.collection, record.content)
        in_ontology = (item for item in implied if item["scheme"] == ONTOLOGY)
        for item in (*stated, *in_ontology):
            tree = self._scheme_tree(item["scheme"])
            names = [tree.name(code) for code in tree.path(item["code"])]
            yield ClassPath(item, tree.content["name"], names)

    def _scheme_tree(self, scheme_id: str) -> Tree:
        if scheme_id == ONTOLOGY:
            return _ONTOLOGY_TREE
        return tree_of(self._snapshot, scheme_id) or Tree({"name": scheme_id})

    def _place_fields(self, profile: Profile) -> None:
        """Sort the fields that have no place of their own into short, long and provenance."""
        placed = _PLACED_BY_COLLECTION.get(profile.name, _PLACED)
        if self.offer:
            placed = _PLACED_FOR_AMENDMENTS
        for field in profile.fields:
            if field.name not in self._content or field.name in placed:
                continue
            if self._is_format and field.name in _PROVENANCE:
                if not self._repeats_source_name(field):
                    self.provenance_fields.append(field)
            elif field.kind in (Kind.TEXT, Kind.GROUP) and field.name != "identifiers":
                self.long_fields.append(field)
            else:
                self.short_fields.append(field)
        self.provenance_fields.sort(key=lambda field: _PROVENANCE.index(field.name))
        self.long_fields.sort(key=lambda field: field.name == "note")

    def _repeats_source_name(self, field: Field) -> bool:
        source = self.linked.get(self._content.get("source", ""))
        return source is not None and source.content["name"] == self._content[field.name]


def _as_shown(copy: Content) -> Content:
    access = (
        terms.ESCROW if copy["access"] == terms.PUBLIC and not is_public(copy) else copy["access"]
    )
    return copy | {"name": without_overrides(copy["name"]), "access": access}


def _group_by_type(relationships: Iterable[Content]) -> dict[str, list[Content]]:
    def rank(relationship: Content) -> int:
        return _RELATIONSHIP_ORDER.get(relationship["type"], len(_RELATIONSHIP_ORDER))

    groups: dict[str, list[Content]] = {}
    for relationship in sorted(relationships, key=rank):
        groups.setdefault(relationship["type"], []).append(relationship)
    return groups


def _data_urls(record_id: str, parameters: dict[str, str]) -> dict[str, str]:
    """The URLs of the same version of the record as data and as reports."""

    def url(endpoint: str, output_format: str) -> str:
        return with_query(
            url_for(endpoint, record_id=record_id, form=output_format), parameters.items()
        )

    return {
        "json": url("records.record", "json"),
        "xml": url("records.record", "xml"),
        "ttl": url("records.record", "ttl"),
        "report_xml": url("records.report", "xml"),
        "report_csv": url("records.report", "csv"),
    }
