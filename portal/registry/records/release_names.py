"""Which of its publisher's releases each version of a record came from."""

from collections.abc import Iterator, Sequence

from portal.model import reasons
from portal.model.diff import changed_fields
from portal.model.fields import Content
from portal.model.identifiers import NARA, PRONOM, namespace_of
from portal.model.messages import N_, DateValue, Message
from portal.model.versions import Version
from portal.registry.importing.releases import HELD_RELEASE
from portal.store.snapshot import Snapshot

_NOT_A_NEW_RELEASE = {"container_version", "container_date"}


def release_names(snapshot: Snapshot, versions: Sequence[Version]) -> dict[str, Message]:
    """Name the release of each version that came from one, by the version's hash."""
    names = {}
    for version in versions:
        date = version.published.get("date")
        if namespace_of(version.id) == NARA and version.collection == "assessments" and date:
            names[version.hash] = Message(N_("NARA, %(date)s"), {"date": DateValue(date)})

    pronom_versions = [
        version
        for version in versions
        if namespace_of(version.id) == PRONOM and "reason" in version.admin
    ]
    imports = list(_imports_of_releases(snapshot)) if pronom_versions else []
    for version in pronom_versions:
        request = version.admin.get("request")
        candidates = [item for item in imports if request and item.admin.get("request") == request]
        # One request can import several files. Only the starter gives several reasons for one.
        exact = [item for item in candidates if item.admin.get("reason") == version.admin["reason"]]
        if not exact and _is_from_starter(version):
            exact = candidates
        if exact:
            names[version.hash] = _name_of(exact[0])
    return names


def _is_from_starter(version: Version) -> bool:
    reason = reasons.reason_message(version.admin["reason"])
    is_starters = isinstance(reason, Message) and reason.text == reasons.STARTER
    return is_starters and version.collection == "formats"


def _imports_of_releases(snapshot: Snapshot) -> Iterator[Version]:
    """Yield the versions of the record of the held release that a whole release wrote."""
    previous: Content = {}
    for version in snapshot.history(HELD_RELEASE):
        is_release = "newest_update" in version.published
        if is_release and set(changed_fields(previous, version.published)) - _NOT_A_NEW_RELEASE:
            yield version
        previous = version.published


def _name_of(release: Version) -> Message:
    content = release.published
    if "release" in content:
        return Message(N_("PRONOM release %(number)s"), {"number": str(content["release"])})
    return Message(N_("PRONOM, %(date)s"), {"date": DateValue(content["newest_update"])})
