"""The description that a node gives of itself: writing our own, and validating another's."""

from collections.abc import Collection
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, Field, StringConstraints, model_validator

from portal import __version__
from portal.model import dates
from portal.model.fields import Line
from portal.model.identifiers import OTHER_REGISTRIES
from portal.registry.network import membership
from portal.registry.network.handover import release_dates
from portal.registry.network.peers import ABILITIES
from portal.registry.network.witnesses import make_stamp
from portal.registry.node import Node
from portal.registry.policy import read_policy
from portal.store import origins
from portal.store.charters import Charter, read_charter
from portal.store.snapshot import Snapshot

Name = Annotated[str, StringConstraints(pattern="^[a-z0-9][a-z0-9_-]{0,39}$")]
CollectionName = Annotated[str, StringConstraints(pattern="^[a-z][a-z0-9_.-]{0,89}$")]
Fingerprint = Annotated[str, StringConstraints(pattern="^[0-9A-F]{40,64}$")]
Address = Annotated[Line, StringConstraints(pattern=r"^(https?://\S{1,500})?$")]
Date = Annotated[str, StringConstraints(pattern=r"^\d{4}(-\d\d){0,2}$")]
Stamp = (
    dict[Literal["text", "signature"], Annotated[str, StringConstraints(max_length=2_000)]] | None
)
MAX_ORIGINS = 500


class OfferedNamespace(BaseModel):
    origin: Fingerprint
    source: Fingerprint


class Description(BaseModel):
    """`closed` collections need a grant there, and the `withheld` were not granted to the asker.

    `stamp` names the last version that the node wrote, and `seen` is the asker's stamp as the node
    last saw it. It `is_behind` if the asker has seen a later stamp of its own. Release 1.0.0 sends
    none of the fields that have a default.

    That release fails on a publisher that it does not know, so the other registries are sent apart,
    as `registry_namespaces`. Once read, they are among the `namespaces`.
    """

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
    time: Annotated[str, StringConstraints(pattern="^[0-9TZ:-]{0,20}$")] = ""
    abilities: Annotated[list[Line], Field(max_length=50)] = []
    releases: Annotated[dict[Name, Date], Field(max_length=MAX_ORIGINS)] = {}
    stamp: Stamp = None
    seen: Stamp = None
    is_behind: bool = False
    registry_namespaces: Annotated[
        dict[Name, OfferedNamespace], Field(max_length=MAX_ORIGINS, exclude=True)
    ] = {}

    @model_validator(mode="after")
    def _add_known_registries(self) -> Self:
        offers = self.registry_namespaces.items()
        self.namespaces |= {name: offer for name, offer in offers if name in OTHER_REGISTRIES}
        return self

    def sources_except(self, known_namespaces: Collection[str]) -> dict[str, str]:
        """Return the source node of each other namespace that is on offer."""
        offers = self.namespaces.items()
        return {name: offer.source for name, offer in offers if name not in known_namespaces}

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

    `callers_charters` lists, as [fingerprint, length], the charters that need not be sent. After a
    recovery the length does not tell, so such a charter is always sent.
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

    offers = {
        namespace.name: {"origin": namespace.origin, "source": namespace.source}
        for namespace in namespaces.values()
    }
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
        "namespaces": {name: offers[name] for name in offers if name not in OTHER_REGISTRIES},
        "registry_namespaces": {name: offers[name] for name in offers if name in OTHER_REGISTRIES},
        "charters": {
            fingerprint: charter.statements
            for fingerprint, charter in charters.items()
            if fingerprint in relevant_nodes
            and (
                charter.recoveries or [fingerprint, len(charter.statements)] not in callers_charters
            )
        },
        "addresses": {
            fingerprint: address
            for fingerprint, address in membership.node_urls(connection).items()
            if fingerprint in relevant_nodes
        },
        "closed": sorted(read_policy(connection).closed),
        "withheld": sorted(snapshot.hidden_collections),
        "time": dates.now(),
        "abilities": list(ABILITIES),
        "releases": release_dates(snapshot),
        "stamp": make_stamp(node, snapshot),
    }
