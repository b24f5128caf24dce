"""What every reader of another registry makes: a statement for each record, then the release.

The importer decides whether a file is a whole release or only adds. See `registry_releases`.
"""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, fields

from portal.model import vocabularies as terms
from portal.model.collections import COLLECTIONS
from portal.model.crosswalk.registries import Registry
from portal.model.fields import Content
from portal.model.messages import N_
from portal.model.profiles import Profile, without_blanks
from portal.model.versions import canonical, sha256
from portal.sources.files import SourceError
from portal.sources.statements import ParsedBundle, Statement

_NO_ENTRIES = N_("is a file of %(name)s, but has no entries")


def record_statement(
    record_id: str,
    content: Content,
    place: str,
    line: int | None = None,
    *,
    collection: str = "entries",
    covered_fields: Collection[str] | None = None,
) -> Statement:
    """Say all of a record or, with `covered_fields`, only those. Blanks and repeats are dropped."""
    content = without_blanks(content)
    for name, value in content.items():
        if isinstance(value, list):
            content[name] = _distinct(value)
    if covered_fields is None:
        covered_fields = COLLECTIONS[collection].field_names
    return Statement(record_id, collection, content, covered_fields, place, line)


def add_file(
    parsed: ParsedBundle,
    registry: Registry,
    statements: Sequence[Statement],
    place: str,
    published: str = "",
    *,
    is_partial: bool = False,
) -> None:
    """Add a file's statements, followed by the record of its release.

    `published` is the date that the file gives itself. A kind of file that never holds the whole
    registry `is_partial`: it names no release, and so only ever adds.
    """
    if not statements:
        raise SourceError(place, _NO_ENTRIES, name=registry.title)
    parsed.statements += statements
    if not is_partial:
        content = {"name": registry.title, "published": published}
        parsed.statements.append(
            record_statement(registry.release_id, content, place, collection="releases")
        )


def identifiers(kind: str, values: Iterable[str]) -> list[Content]:
    return [{"type": kind, "value": value} for value in values if value]


def extension_signatures(extensions: Iterable[str]) -> list[Content]:
    """Return the external signatures for extensions that are given with or without their dot."""
    values = (extension.strip().lower().lstrip("*.") for extension in extensions)
    return [{"type": terms.EXTENSION, "value": value} for value in values if value]


def combined(statements: Iterable[Statement]) -> list[Statement]:
    """Return one statement for each record. A later one adds to the first, and replaces nothing."""
    by_id: dict[str, Statement] = {}
    for statement in statements:
        if first := by_id.get(statement.id):
            statement = Statement(
                first.id,
                first.collection,
                with_additions(first.content, statement.content),
                {*first.covered_fields, *statement.covered_fields},
                first.place,
                first.line,
                fallback=statement.fallback | first.fallback,
            )
        by_id[statement.id] = statement
    return list(by_id.values())


def digest_of(statements: Iterable[Statement]) -> str:
    """Return a hash of what statements say, by which undated releases are told apart."""
    contents = {statement.id: statement.content for statement in statements}
    return f"sha256:{sha256(canonical(contents))}"


def with_additions(content: Content, added: Content) -> Content:
    """Return content with the fields and the items of lists that only `added` has."""
    result = added | content
    for name in content.keys() & added.keys():
        if name == "translations":
            languages = {item["language"] for item in content[name]}
            new_items = [item for item in added[name] if item["language"] not in languages]
            result[name] = [*content[name], *new_items]
        elif isinstance(content[name], list):
            result[name] = _distinct([*content[name], *added[name]])

    is_unnamed = any(
        {"type": kind, "value": content.get("name")} in content.get("identifiers", ())
        for kind in (terms.MIME, terms.WIKIDATA)
    )
    if is_unnamed and "name" in added:
        result["name"] = added["name"]
    return result


@dataclass
class AddedFacts(Statement):
    """A statement that adds to a stored record, and takes nothing from it."""

    @classmethod
    def of(cls, statement: Statement) -> "AddedFacts":
        return cls(**{field.name: getattr(statement, field.name) for field in fields(Statement)})

    def applied_to(self, stored: Content, profile: Profile) -> Content:
        return self.fallback | with_additions(stored, self.content)


def _distinct(items: list[object]) -> list[object]:
    if len(items) < 2:
        return items
    return list({canonical(item): item for item in items}.values())
