"""What an administrator should know before taking a publisher's records from a peer instead."""

from collections.abc import Iterable, Mapping
from typing import Any

from portal.model.identifiers import NARA, OTHER_REGISTRIES, PRONOM, PUBLISHERS
from portal.model.messages import N_, DateValue, Message
from portal.registry.network.peers import find_peers
from portal.store import origins
from portal.store.snapshot import Snapshot

_MIRRORS = N_(
    "%(peers)s copy “%(name)s” from this node. They will be told, and their copies will stand "
    "still until their administrators take it anew."
)
_OLDER = N_(
    "The peer’s “%(name)s” is of %(theirs)s, and ours is of %(ours)s. Its older records will "
    "replace ours, and those that it lacks will stay, so that two releases are mixed."
)
_UNKNOWN = N_(
    "The peer does not say which release of “%(name)s” it has. If that is older than ours, of "
    "%(ours)s, two releases will be mixed."
)


def release_dates(snapshot: Snapshot) -> dict[str, str]:
    """Return the date of the release that is held of each publisher that dates its releases."""
    fields = {PRONOM: "newest_update"} | dict.fromkeys(
        (NARA, *sorted(OTHER_REGISTRIES)), "published"
    )
    dates = {}
    for namespace, field in fields.items():
        held = snapshot.record(f"{namespace}:release")
        if held and field in held.published:
            dates[namespace] = held.published[field]
    return dates


def handover_warnings(
    snapshot: Snapshot, offers: Mapping[str, Any], names: Iterable[str]
) -> list[Message]:
    """Say what taking these namespaces from the node that made the `offers` would do."""
    ours = origins.known_namespaces(snapshot.connection)
    warnings = []
    for name in sorted(set(names) & set(PUBLISHERS) & ours.keys()):
        offer = offers.get("namespaces", {}).get(name)
        if offer is None or offer["origin"] == ours[name].origin:
            continue
        others = [
            peer
            for peer in find_peers(snapshot.connection)
            if peer.fingerprint != offers["fingerprint"]
        ]
        if mirrors := [peer.name for peer in others if name in peer.holds]:
            warnings.append(Message(_MIRRORS, {"peers": ", ".join(mirrors), "name": name}))

        our_date = release_dates(snapshot).get(name, "")
        their_date = offers.get("releases", {}).get(name, "")
        if their_date < our_date:
            values = {"name": name, "ours": DateValue(our_date), "theirs": DateValue(their_date)}
            warnings.append(Message(_OLDER if their_date else _UNKNOWN, values))
    return warnings
