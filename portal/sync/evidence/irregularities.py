"""An audit's findings about what may be signed and sound, and yet wrong."""

from collections.abc import Iterator, Mapping
from contextlib import suppress

from portal.model.messages import N_, Message
from portal.model.versions import Version
from portal.registry.network import clock, disowning, peers, recoveries, succession
from portal.registry.network.shared_puids import find_shared_puids
from portal.registry.node import Node
from portal.registry.permissions import Refused
from portal.store import origins
from portal.store.chains import signer_in
from portal.store.guards import Rejoining
from portal.store.snapshot import Snapshot
from portal.sync.client import connect
from portal.sync.descriptions import Description
from portal.sync.evidence.verdicts import AuditFinding
from portal.sync.ingest import NOBODY, ingest_chains

_SHARED_PUID = N_(
    "This PUID names several formats: %(names)s. "
    "Its source can give one a new PUID with “gdfr puid”."
)
_REVOKED = N_("Version %(number)s is signed only by a key that has been revoked.")
_DISOWNED = N_("It is signed only by a revoked key, and its node does not have it.")
_OTHER_SOURCE = N_("%(peer)s and this node disagree on who writes this namespace.")
_UNDECIDED_CLAIM = N_(
    "%(peer)s says that it continues this namespace. An administrator must decide."
)
_UNAPPLIED = N_(
    "It has recovered from a lost or stolen key, but no peer has yet said what it disowns."
)


def findings(
    node: Node, descriptions: Mapping[str, Description], *, repair: bool
) -> Iterator[AuditFinding]:
    """`descriptions` are those of the peers that have answered, by name."""
    yield from _revoked_versions(node, repair)
    with node.store.reading() as snapshot:
        for puid, records in find_shared_puids(snapshot).items():
            names = ", ".join(record.id for record in records)
            yield AuditFinding(puid, Message(_SHARED_PUID, {"names": names}))
        for head in clock.stalled_heads(snapshot, node.fingerprint):
            yield AuditFinding(head.id, Message(clock.IN_THE_FUTURE))
        for charter in recoveries.unapplied(snapshot.connection):
            yield AuditFinding(charter.name, Message(_UNAPPLIED))
        yield from _disputed_sources(snapshot, descriptions)
    for halt in node.store.halts():
        yield AuditFinding(node.name, halt.message, is_theirs=isinstance(halt, Rejoining))


def _disputed_sources(
    snapshot: Snapshot, descriptions: Mapping[str, Description]
) -> Iterator[AuditFinding]:
    for claim in succession.undecided_claims(snapshot):
        yield AuditFinding(
            claim.namespace, Message(_UNDECIDED_CLAIM, {"peer": claim.claimant.name})
        )
    for name, origin, source in origins.known_namespaces(snapshot.connection).values():
        for peer_name, description in descriptions.items():
            offer = description.namespaces.get(name)
            if offer and offer.origin == origin and offer.source != source:
                yield AuditFinding(
                    name, Message(_OTHER_SOURCE, {"peer": peer_name}), is_theirs=True
                )


def _revoked_versions(node: Node, repair: bool) -> Iterator[AuditFinding]:
    """A node that revokes a key signs all its own versions again. What is left may be a thief's."""
    suspects = _signed_by_revoked_keys(node)
    if not suspects:
        return
    forged = _ask_signers(node, suspects)
    suspects = _signed_by_revoked_keys(node)
    numbers = {
        version.id: version.number for version in suspects if repair and version.hash in forged
    }
    with node.store.writing(NOBODY) as transaction:
        disowning.disown(transaction, numbers, Message(_DISOWNED))
    for version in suspects:
        yield AuditFinding(
            version.id,
            Message(_REVOKED, {"number": version.number}),
            is_repaired=version.id in numbers,
        )


def _signed_by_revoked_keys(node: Node) -> list[Version]:
    """Return the first such version of each record."""
    suspects = []
    with node.store.reading() as snapshot:
        charters = origins.known_charters(snapshot.connection)
        revoking = {
            fingerprint: charter for fingerprint, charter in charters.items() if charter.revoked
        }
        names = [
            name
            for name, origin, _ in origins.known_namespaces(snapshot.connection).values()
            if any(
                holder.fingerprint in revoking
                for holder in origins.custodians_of(charters, name, origin)
            )
        ]
        for chain, _ in disowning.stored_chains(snapshot, names):
            for version in chain:
                charter = revoking.get(signer_in(version.envelope))
                signed = (version.envelope, version.signature)
                if (
                    charter
                    and not charter.has_signed(*signed)
                    and charter.has_signed(*signed, even_revoked=True)
                ):
                    suspects.append(version)
                    break
    return suspects


def _ask_signers(node: Node, suspects: list[Version]) -> set[str]:
    """Take new signatures from the signers that are peers, and return the hashes that they lack."""
    lacking: set[str] = set()
    for peer in peers.list_peers(node, state=peers.ACTIVE):
        theirs = {
            version.id: version.hash
            for version in suspects
            if signer_in(version.envelope) == peer.fingerprint
        }
        if not theirs or peer.failures or peer.offers.get("is_behind"):
            continue
        with suppress(Refused), connect(node, peer) as client:
            held: set[str] = set()
            for chains in client.fetch_chains(sorted(theirs)):
                held.update(version.hash for chain in chains.values() for version in chain)
                with node.store.writing(NOBODY) as transaction:
                    ingest_chains(transaction, peer.name, chains)
            lacking |= set(theirs.values()) - held
    return lacking
