"""Which fields of a publisher's records are facts and which are texts, and stating either alone.

The starter has the facts of a release without its texts. An older file has texts to add to those
facts, and facts that must not replace them.
"""

from dataclasses import dataclass, replace

from portal.model import advice, facts
from portal.model.fields import Content
from portal.model.profiles import Profile
from portal.model.versions import canonical, sha256
from portal.sources.pronom.json_release import FORMAT_FIELDS
from portal.sources.statements import LACKS_TEXT, Statement

_SIGNATURES = "internal_signatures"
_FORMAT_TEXTS = ("description", "note", "risk_note", "environment", "source_description")
_NAMES = ("name", "aliases", "identifiers")

FACT_FIELDS = {
    "formats": frozenset({*FORMAT_FIELDS, "container_signatures", "status"} - {*_FORMAT_TEXTS}),
    "agents": frozenset({"number", "name", "country", "website"}),
    "software": frozenset({
        *_NAMES, "version", "vendors", "types", "released", "withdrawn", "capabilities",
    }),
    "assessments": frozenset({
        *_NAMES, "subjects", "see_also", "date", "notation", "level", "risk", "rating", "factors",
        "action", "specifications", "gdfr__extensions", advice.FIELD,
    }),
    "pathways": frozenset({"name", "source_format", "target_format", "target_group", "basis"}),
    "groups": frozenset({"name", "type", "formats"}),
    "entries": frozenset({
        *_NAMES, "kind", "category", "status", "alias_types", "parent_types", "replacement_types",
        "external_signatures", "file_names", _SIGNATURES, "priority", "has_other_magic",
    }),
}  # fmt: skip


def text_hash(content: Content) -> str:
    """Return a short hash of a format's texts, by which to tell whether a node has them."""
    texts = [content.get(name, "") for name in _FORMAT_TEXTS]
    texts += sorted(item["note"] for item in content.get(_SIGNATURES, ()) if "note" in item)
    return sha256(canonical([text.split() for text in texts]))[:8]


@dataclass
class FormatFacts(Statement):
    """A format's facts, from a release whose texts have the hash `current_texts`."""

    current_texts: str = ""

    def applied_to(self, stored: Content, profile: Profile) -> Content:
        content = _with_notes(super().applied_to(stored, profile), stored)
        return _marked(content, self.current_texts)


@dataclass
class FormatTexts(Statement):
    """An older report of a format.

    It gives its texts if the current ones are lacking, and all that the starter has no field for.
    """

    current_texts: str = ""

    def applied_to(self, stored: Content, profile: Profile) -> Content:
        if not stored:
            return super().applied_to(stored, profile)
        kept = FACT_FIELDS["formats"] | {LACKS_TEXT}
        if LACKS_TEXT not in stored:
            kept |= {*_FORMAT_TEXTS}
        content = {
            name: value
            for name, value in super().applied_to(stored, profile).items()
            if name not in kept
        }
        content |= {name: stored[name] for name in kept & stored.keys()}
        if LACKS_TEXT not in stored:
            return content
        return _marked(_with_notes(content, self.content), self.current_texts)


def _with_notes(content: Content, other: Content) -> Content:
    """Give each signature the note that `other` has on a signature of the same bytes."""
    notes = {_bytes_of(item): item["note"] for item in other.get(_SIGNATURES, ()) if "note" in item}
    if not notes or _SIGNATURES not in content:
        return content
    signatures = [
        item | {"note": notes[_bytes_of(item)]} if _bytes_of(item) in notes else item
        for item in content[_SIGNATURES]
    ]
    return content | {_SIGNATURES: signatures}


def _bytes_of(signature: Content) -> tuple[object, ...]:
    values = sorted(sequence["value"] for sequence in signature.get("sequences", ()))
    return signature.get("number"), *values


def _marked(content: Content, current_texts: str) -> Content:
    """Mark a format whose texts are not the current ones. Otherwise it needs no stand-ins."""
    if text_hash(content) != current_texts:
        return content | {LACKS_TEXT: True}
    content = {name: value for name, value in content.items() if name != LACKS_TEXT}
    if facts.is_deprecated({"description": content.get("description", "")}):
        content.pop("status", None)
    return content


def without_facts(statement: Statement) -> Statement:
    """Return a statement that leaves a stored record's facts alone, and gives a new one its own."""
    fact_fields = FACT_FIELDS.get(statement.collection, frozenset())
    content = statement.content
    return replace(
        statement,
        content={name: value for name, value in content.items() if name not in fact_fields},
        covered_fields=set(statement.covered_fields) - fact_fields,
        fallback=statement.fallback
        | {name: content[name] for name in fact_fields & content.keys()},
    )


def texts_that_agree(texts: Content, assessment: Content) -> Content:
    """Return the texts of an older row that can stand beside an assessment's newer facts."""
    kept: Content = {name: texts[name] for name in ("description", "note") if name in texts}
    older = advice.read_advice(texts.get("plan", ""), texts.get("tools", ""))
    if older == advice.advice_of(assessment):
        kept |= {name: texts[name] for name in ("plan", "tools") if name in texts}
    return kept
