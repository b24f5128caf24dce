"""Which release of PRONOM a node has, and whether an import would go back in time.

A report does not state its release, so releases are ordered by their newest LastUpdatedDate.
"""

from collections.abc import Iterable, Mapping

from portal.errors import PortalError
from portal.model.fields import Content
from portal.model.identifiers import BUILT_IN, PRONOM
from portal.model.messages import N_, Message
from portal.model.ontology import BUILT_IN_SCHEMES
from portal.sources.pronom.containers import FIELD as CONTAINERS
from portal.sources.statements import ParsedBundle, Statement
from portal.store.record_lists import Scope, count_records
from portal.store.snapshot import Snapshot

HELD_RELEASE = f"{PRONOM}:release"
"""The id of the record that says which release this origin has. Its history lists the imports."""

_MIN_FORMATS_FOR_SCHEMES = 100
TEXT_RELEASE = "gdfr__text_release"
TEXT_DATE = "gdfr__text_date"
_FORMAT_RELEASE_FIELDS = ("name", "release", "newest_update", TEXT_RELEASE, TEXT_DATE)
_CONTAINER_RELEASE_FIELDS = ("container_version", "container_date")


class OlderRelease(PortalError):
    """An import is older than what the node has."""

    def __init__(self, name: str, offered: object, stored: object) -> None:
        text = N_("%(name)s (%(offered)s) is older than what this node holds (%(held)s).")
        self.message = Message(text, {"name": name, "offered": str(offered), "held": str(stored)})
        super().__init__(f"{self.message} Nothing was imported; --allow-older would import it.")


def held_release(snapshot: Snapshot) -> Content:
    """Return the description of the node's release of PRONOM, which is empty if it has none."""
    record = snapshot.record(HELD_RELEASE)
    return record.published if record else {}


def bundle_date(bundle: ParsedBundle) -> str:
    """Return the date by which to sort a bundle. One with no date sorts after all others."""
    return newest_update_in(bundle) or bundle.container_date or "~"


def check_not_older(
    bundle: ParsedBundle, release: Content, stored_formats: Mapping[str, Content]
) -> None:
    """Raise OlderRelease if a bundle is older than the node's `release` or its formats."""
    if bundle.formats:
        _check_formats(bundle, release, stored_formats)
    if bundle.container_version is not None:
        _check_containers(bundle, release, stored_formats)


def _check_formats(
    bundle: ParsedBundle, release: Content, stored_formats: Mapping[str, Content]
) -> None:
    # Only the same formats are compared: one report is not older for lacking the others' dates.
    stored_date = _newest_update(
        stored_formats.get(statement.id, {}) for statement in bundle.formats
    )
    offered_date = newest_update_in(bundle)
    if offered_date and offered_date < stored_date:
        raise OlderRelease(bundle.name, offered_date, stored_date)

    stored_number = release.get("release", 0)
    offered_number = bundle.release or 0
    if offered_date <= stored_date and 0 < offered_number < stored_number:
        raise OlderRelease(bundle.name, f"v{offered_number}", f"v{stored_number}")


def _check_containers(
    bundle: ParsedBundle, release: Content, stored_formats: Mapping[str, Content]
) -> None:
    version = bundle.container_version or 0
    date = bundle.container_date
    if "container_version" in release:
        if version < release["container_version"]:
            raise OlderRelease(bundle.name, f"v{version}", f"v{release['container_version']}")
    elif date and "container_date" in release:
        if date < release["container_date"]:
            raise OlderRelease(bundle.name, date, release["container_date"])
    else:
        # The JSON release gives no version, and the file no date. The newer has more signatures.
        offered_count = _count_containers(statement.content for statement in bundle.statements)
        stored_count = _count_containers(stored_formats.values())
        if offered_count < stored_count < 2 * offered_count:
            raise OlderRelease(bundle.name, offered_count, stored_count)


def release_statements(
    bundle: ParsedBundle, stored_formats: Mapping[str, Content]
) -> list[Statement]:
    """Return the statements that a whole release implies beyond what its files say.

    A bundle is a whole release if it has more than half as many formats as the node. A few loose
    records imply nothing.
    """
    statements = []
    if 2 * len(bundle.formats) > len(stored_formats):
        content = {
            "name": "PRONOM",
            "release": bundle.release,
            "newest_update": newest_update_in(bundle),
        }
        statements.append(release_statement(content, _FORMAT_RELEASE_FIELDS, bundle.name))
    if stored_formats or bundle.formats:
        statements += _container_statements(bundle, stored_formats)
    return statements


def _container_statements(
    bundle: ParsedBundle, stored_formats: Mapping[str, Content]
) -> list[Statement]:
    """Return the statements that a whole set of container signatures implies.

    They give its version and date. A container file also clears the formats that it leaves out.
    """
    offered_ids = {
        statement.id for statement in bundle.statements if CONTAINERS in statement.content
    }
    stored_ids = {
        record_id for record_id, content in stored_formats.items() if CONTAINERS in content
    }
    if 2 * len(offered_ids) <= len(stored_ids):
        return []

    has_container_file = bundle.container_version is not None
    date = bundle.container_date if has_container_file else newest_update_in(bundle)
    content = {"container_version": bundle.container_version, "container_date": date}
    statements = [release_statement(content, _CONTAINER_RELEASE_FIELDS, bundle.name)]
    if has_container_file:
        for record_id in sorted(stored_ids - offered_ids):
            statements.append(Statement(record_id, "formats", {}, (CONTAINERS,), bundle.name))
    return statements


def is_most_of_pronom(snapshot: Snapshot, bundle: ParsedBundle) -> bool:
    """Tell whether a bundle has more than half as many formats as the node has of PRONOM's."""
    return 2 * len(bundle.formats) > count_records(snapshot, Scope(PRONOM, "formats"))


def is_ours_to_import(snapshot: Snapshot, namespace: str) -> bool:
    """Tell whether this node writes a publisher's records, or could. If not, a peer does."""
    return snapshot.source_node_of(namespace) in (namespace, snapshot.node)


def built_in_schemes(snapshot: Snapshot, bundle: ParsedBundle) -> list[Statement]:
    """Return the built-in schemes, which come with the formats that they classify."""
    if len(bundle.formats) < _MIN_FORMATS_FOR_SCHEMES:
        return []
    return scheme_statements(snapshot, bundle.name)


def scheme_statements(snapshot: Snapshot, place: str) -> list[Statement]:
    if not is_ours_to_import(snapshot, BUILT_IN):
        return []
    return [
        Statement(scheme_id, "schemes", content, set(content), place)
        for scheme_id, content in BUILT_IN_SCHEMES.items()
    ]


def release_statement(content: Content, fields: tuple[str, ...], place: str) -> Statement:
    return Statement(HELD_RELEASE, "releases", content, fields, place, fallback={"name": "PRONOM"})


def _count_containers(contents: Iterable[Content]) -> int:
    return sum(len(content.get(CONTAINERS, ())) for content in contents)


def newest_update_in(bundle: ParsedBundle) -> str:
    return _newest_update(statement.content for statement in bundle.formats)


def _newest_update(contents: Iterable[Content]) -> str:
    return max((content.get("last_updated", "") for content in contents), default="")
