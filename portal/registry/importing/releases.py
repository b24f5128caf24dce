"""Which release of PRONOM a node holds, and whether an import would go back in time.

A report does not state its release, so releases are ordered by their newest LastUpdatedDate.
"""

from collections.abc import Iterable, Mapping

from portal.errors import PortalError
from portal.model.fields import Content
from portal.model.identifiers import BUILT_IN, PRONOM
from portal.model.messages import N_, Message
from portal.model.ontology import BUILT_IN_SCHEMES
from portal.model.versions import Record
from portal.sources.pronom.containers import FIELD as CONTAINERS
from portal.sources.statements import ParsedBundle, Statement
from portal.store.snapshot import Snapshot

HELD_RELEASE = f"{PRONOM}:release"
"""The record of what this origin holds. Its history lists the releases that were imported."""

_MANY = 100
_OF_FORMATS = ("name", "release", "newest_update")
_OF_CONTAINERS = ("container_version", "container_date")


class OlderRelease(PortalError):
    def __init__(self, name: str, offered: object, held: object) -> None:
        text = N_("%(name)s (%(offered)s) is older than what this node holds (%(held)s).")
        self.message = Message(text, {"name": name, "offered": str(offered), "held": str(held)})
        super().__init__(f"{self.message} Nothing was imported; --allow-older would import it.")


def held_release(snapshot: Snapshot) -> Content:
    record = snapshot.record(HELD_RELEASE)
    return record.published if record else {}


def reading_date(reading: ParsedBundle) -> str:
    """Where a reading belongs among others. One with no date comes after them."""
    return _newest(one.content for one in reading.formats) or reading.container_date or "~"


def check_not_older(reading: ParsedBundle, release: Content, held: Mapping[str, Content]) -> None:
    """`held` has the content of PRONOM's formats, by id."""
    if formats := reading.formats:
        # Against the same formats only: one report is no older for lacking the others' dates.
        ours = _newest(held.get(one.id, {}) for one in formats)
        theirs = _newest(one.content for one in formats)
        if theirs and theirs < ours:
            raise OlderRelease(reading.name, theirs, ours)
        if theirs <= ours and 0 < (reading.release or 0) < release.get("release", 0):
            raise OlderRelease(reading.name, f"v{reading.release}", f"v{release['release']}")
    if reading.container_version is not None:
        _check_containers(reading, release, held)


def check_dates(statements: Iterable[Statement], held: Mapping[str, Record]) -> None:
    """An assessment states its own date."""
    for one in statements:
        if one.collection == "assessments" and one.id in held and "date" in one.content:
            ours = held[one.id].published.get("date", "")
            if one.content["date"] < ours:
                raise OlderRelease(one.place, one.content["date"], ours)


def _check_containers(reading: ParsedBundle, release: Content, held: Mapping[str, Content]) -> None:
    version, date = reading.container_version or 0, reading.container_date
    if "container_version" in release:
        if version < release["container_version"]:
            raise OlderRelease(reading.name, f"v{version}", f"v{release['container_version']}")
    elif date and "container_date" in release:
        if date < release["container_date"]:
            raise OlderRelease(reading.name, date, release["container_date"])
    else:
        # The JSON release gives no version, and the file no date: the newer one has more.
        theirs = sum(len(one.content.get(CONTAINERS, ())) for one in reading.statements)
        ours = sum(len(content.get(CONTAINERS, ())) for content in held.values())
        if theirs < ours < 2 * theirs:
            raise OlderRelease(reading.name, theirs, ours)


def release_statements(reading: ParsedBundle, held: Mapping[str, Content]) -> list[Statement]:
    """What a whole release implies beyond its files. A few loose records imply nothing."""
    statements = []
    newest = _newest(one.content for one in reading.formats)
    mapped = {one.id for one in reading.statements if CONTAINERS in one.content}
    having = {key for key, content in held.items() if CONTAINERS in content}
    if reading.formats and 2 * len(reading.formats) > len(held):
        said = {"name": "PRONOM", "release": reading.release, "newest_update": newest}
        statements.append(_about_release(said, _OF_FORMATS, reading))
    if mapped and 2 * len(mapped) > len(having) and (held or reading.formats):
        from_file = reading.container_version is not None
        said = {
            "container_version": reading.container_version,
            "container_date": reading.container_date if from_file else newest,
        }
        statements.append(_about_release(said, _OF_CONTAINERS, reading))
        if from_file:
            dropped = sorted(having - mapped)
            statements += (
                Statement(key, "formats", {}, (CONTAINERS,), reading.name) for key in dropped
            )
    return statements


def built_in_schemes(snapshot: Snapshot, reading: ParsedBundle) -> list[Statement]:
    """They come with the formats that they classify, unless a peer supplies them."""
    is_ours = snapshot.source_node_of(BUILT_IN) in (BUILT_IN, snapshot.node)
    schemes = BUILT_IN_SCHEMES.items() if is_ours and len(reading.formats) >= _MANY else ()
    return [Statement(key, "schemes", said, set(said), reading.name) for key, said in schemes]


def _about_release(said: Content, fields: tuple[str, ...], reading: ParsedBundle) -> Statement:
    return Statement(
        HELD_RELEASE, "releases", said, fields, reading.name, fallback={"name": "PRONOM"}
    )


def _newest(contents: Iterable[Content]) -> str:
    return max((content.get("last_updated", "") for content in contents), default="")
