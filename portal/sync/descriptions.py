"""What a node says about itself to others, and the reading of what another says."""

from collections.abc import Collection
from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field, StringConstraints

from portal import __version__
from portal.model.fields import Line
from portal.registry.network import membership
from portal.registry.node import Node
from portal.registry.policy import local_policy
from portal.store import origins
from portal.store.charters import Charter, read_charter
from portal.store.snapshot import Snapshot

Name = Annotated[str, StringConstraints(pattern="^[a-z0-9][a-z0-9_-]{0,39}$")]
CollectionName = Annotated[str, StringConstraints(pattern="^[a-z][a-z0-9_.-]{0,89}$")]
Fingerprint = Annotated[str, StringConstraints(pattern="^[0-9A-F]{40,64}$")]
Address = Annotated[Line, StringConstraints(pattern=r"^(https?://\S{1,500})?$")]
MAX_ORIGINS = 500


class Offered(BaseModel):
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
    namespaces: Annotated[dict[Name, Offered], Field(max_length=MAX_ORIGINS)]
    charters: Annotated[dict[Fingerprint, Any], Field(max_length=MAX_ORIGINS)]
    addresses: Annotated[dict[Fingerprint, Address], Field(max_length=MAX_ORIGINS)]
    closed: Annotated[list[CollectionName], Field(max_length=MAX_ORIGINS)]
    withheld: Annotated[list[CollectionName], Field(max_length=MAX_ORIGINS)]

    @property
    def as_kept(self) -> dict[str, Any]:
        return self.model_dump(exclude={"charters"})

    def charter_of(self, fingerprint: str) -> Charter:
        """ValueError if it is missing or not sound."""
        charter = read_charter(self.charters.get(fingerprint))
        if charter.fingerprint != fingerprint:
            raise ValueError(fingerprint)
        return charter


def describe(
    node: Node, snapshot: Snapshot, url: str, known: Collection[Any] = ()
) -> dict[str, Any]:
    """`known` lists, as [fingerprint, length], the charters that the asker need not be sent."""
    connection = snapshot.connection
    charters, namespaces = origins.known_charters(connection), origins.known_namespaces(connection)
    own = charters[node.fingerprint]
    lines = (origins.custody(charters, one.name, one.origin) for one in namespaces.values())
    relevant = {own.fingerprint, *(holder.fingerprint for line in lines for holder in line)}
    return {
        "name": node.name,
        "title": node.title[:300],
        "url": url,
        "mode": "mirror" if node.is_mirror_by(connection) else "source",
        "fingerprint": node.fingerprint,
        "signing_key": own.signing_key,
        "key": "".join(own.keys.values()),
        "software": f"gdfr-portal {__version__}",
        **snapshot.end_of_log()._asdict(),
        "namespaces": {n: {"origin": o, "source": s} for n, o, s in namespaces.values()},
        "charters": {
            key: one.statements
            for key, one in charters.items()
            if key in relevant and [key, len(one.statements)] not in known
        },
        "addresses": {k: v for k, v in membership.addresses(connection).items() if k in relevant},
        "closed": sorted(local_policy(connection).closed),
        "withheld": sorted(snapshot.hidden),
    }
