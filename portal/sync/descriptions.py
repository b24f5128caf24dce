"""The description that a node gives of itself: writing our own, and validating another's."""

from collections.abc import Collection
from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field, StringConstraints

from portal import __version__
from portal.model.fields import Line
from portal.registry.network import membership
from portal.registry.node import Node
from portal.registry.policy import read_policy
from portal.store import origins
from portal.store.charters import Charter, read_charter
from portal.store.snapshot import Snapshot

Name = Annotated[str, StringConstraints(pattern="^[a-z0-9][a-z0-9_-]{0,39}$")]
CollectionName = Annotated[str, StringConstraints(pattern="^[a-z][a-z0-9_.-]{0,89}$")]
Fingerprint = Annotated[str, StringConstraints(pattern="^[0-9A-F]{40,64}$")]
Address = Annotated[Line, StringConstraints(pattern=r"^(https?://\S{1,500})?$")]
MAX_ORIGINS = 500


class OfferedNamespace(BaseModel):
    origin: Fingerprint
    source: Fingerprint


class Description(BaseModel):
    """`closed` collections need a grant there, and the `withheld` were not granted to the asker."""

    title: Annotated[Line, StringConstraints(max_length=300)]
    url: Address
    mode: Literal["source", "mirror"]
    fingerprint: Fingerprint
    epoch: Annotated[str, StringConstraints(pattern="^[0-9a-f]{1,64}$")]
    position: Annotated[int, Field(ge=0, lt=10**15)]
    namespaces: Annotated[dict[Name, OfferedNamespace], Field(max_length=MAX_ORIGINS)]
    charters: Annotated[dict[Fingerprint, Any], Field(max_length=MAX_ORIGINS)]
    addresses: Annotated[dict[Fingerprint, Address], Field(max_length=MAX_ORIGINS)]
    closed: Annotated[list[CollectionName], Field(max_length=MAX_ORIGINS)]
    withheld: Annotated[list[CollectionName], Field(max_length=MAX_ORIGINS)]

    @property
    def without_charters(self) -> dict[str, Any]:
        """The data that is stored as a peer's `offers`. Charters are stored separately."""
        return self.model_dump(exclude={"charters"})

    def charter_of(self, fingerprint: str) -> Charter:
        """Return a node's charter, or raise ValueError if it is missing or invalid."""
        charter = read_charter(self.charters.get(fingerprint))
        if charter.fingerprint != fingerprint:
            raise ValueError(fingerprint)
        return charter


def describe(
    node: Node, snapshot: Snapshot, url: str, callers_charters: Collection[Any] = ()
) -> dict[str, Any]:
    """Return this node's description of itself, as /node.json gives it.

    `callers_charters` lists, as [fingerprint, length], the charters that need not be sent.
    """
    connection = snapshot.connection
    charters = origins.known_charters(connection)
    namespaces = origins.known_namespaces(connection)
    own_charter = charters[node.fingerprint]

    # Only this node, and those that have written one of its namespaces, are described.
    relevant_nodes = {own_charter.fingerprint}
    for namespace in namespaces.values():
        custody = origins.custodians_of(charters, namespace.name, namespace.origin)
        relevant_nodes.update(holder.fingerprint for holder in custody)

    return {
        "name": node.name,
        "title": node.title[:300],
        "url": url,
        "mode": "mirror" if node.is_mirror_on(connection) else "source",
        "fingerprint": node.fingerprint,
        "signing_key": own_charter.signing_key,
        "key": "".join(own_charter.keys.values()),
        "software": f"gdfr-portal {__version__}",
        **snapshot.end_of_log()._asdict(),
        "namespaces": {
            namespace.name: {"origin": namespace.origin, "source": namespace.source}
            for namespace in namespaces.values()
        },
        "charters": {
            fingerprint: charter.statements
            for fingerprint, charter in charters.items()
            if fingerprint in relevant_nodes
            and [fingerprint, len(charter.statements)] not in callers_charters
        },
        "addresses": {
            fingerprint: address
            for fingerprint, address in membership.node_urls(connection).items()
            if fingerprint in relevant_nodes
        },
        "closed": sorted(read_policy(connection).closed),
        "withheld": sorted(snapshot.hidden_collections),
    }
