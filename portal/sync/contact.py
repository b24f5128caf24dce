"""The first exchange with a peer, on who has lost history and who writes each namespace."""

from contextlib import suppress

from portal.model import dates
from portal.model.messages import N_, Message, ValidationError
from portal.registry.network import clock, peers, recoveries, succession, witnesses
from portal.registry.permissions import Refused
from portal.store import origins
from portal.sync import peer_setup, trust
from portal.sync.client import Client, parsing_answer
from portal.sync.descriptions import Description
from portal.sync.http_client import Unreachable
from portal.sync.ingest import NOBODY

_REFUSALS_OF_US = ("400", "401")
_OTHER_SOURCE = N_(
    "%(peer)s has “%(name)s” from a successor that this node does not follow, so we take none of "
    "it from there. An administrator can choose under Settings › Network."
)
_RECOVERED = N_(
    "%(name)s has recovered from a lost or stolen key. Records with versions that it disowns, "
    "which are now in quarantine: %(count)s."
)


def handshake(client: Client) -> Description:
    """Tell a peer which namespaces we have copied, then store and return its description."""
    try:
        description = _say_hello(client)
    except Unreachable as error:
        if error.message.values.get("status") not in _REFUSALS_OF_US:
            raise
        _find_cause(client)
        description = _say_hello(client)

    node = client.node
    peers.update_columns(
        node,
        client.peer,
        offers=description.without_charters,
        title=description.title,
        mode=description.mode,
        seen_at=dates.now(),
    )
    clock.trust_clock(node)
    witnesses.check_stamp(node, description.seen, client.peer.name, is_peer=True)
    _check_our_charter(client, description)
    return description


def _say_hello(client: Client) -> Description:
    node = client.node
    with node.store.local() as connection:
        charters = origins.known_charters(connection)
        holds = peers.copied_namespaces(connection)
        mode = "mirror" if node.is_mirror_on(connection) else "source"
    lengths = [[fingerprint, len(charter.statements)] for fingerprint, charter in charters.items()]
    seen = client.peer.offers.get("stamp")
    answer = client.ask("hello", charters=lengths, holds=holds, mode=mode, seen=seen)
    with parsing_answer():
        return Description.model_validate(answer)


def _find_cause(client: Client) -> None:
    """Read the public description of a peer that refuses us. Our clock or our key may be why."""
    with suppress(Unreachable):
        _, description = peer_setup.fetch_description(client.peer.url)
        if description.fingerprint == client.peer.fingerprint:
            clock.note_peers_clock(client.node, client.peer.name, description.time)
            _check_our_charter(client, description)


def _check_our_charter(client: Client, description: Description) -> None:
    try:
        theirs = description.charter_of(client.node.fingerprint)
    except ValueError:
        return  # it has the same as we have, or none
    try:
        witnesses.check_charter(client.node, theirs, client.peer.name)
    except ValidationError as error:
        raise Refused(error.message.text, "", **error.message.values) from None


def agree_on_namespaces(
    client: Client, description: Description
) -> tuple[list[str], Refused | None, list[Message]]:
    """Pin the origins of the namespaces that we take, and learn who writes them now.

    Return those that can be harvested, the last refusal among the others, and any notices.
    """
    namespaces = []
    refusal = None
    with client.node.store.writing(NOBODY) as transaction:
        connection = transaction.connection
        for namespace in trust.namespaces_to_take(connection, client.peer, description):
            try:
                trust.pin_origin(transaction, description, namespace)
                namespaces.append(namespace)
            except Refused as error:
                refusal = error
        unconfirmed = trust.learn_charters(connection, description)
        if namespaces:
            trust.close_granted_collections(connection, description)
    notices = follow_recoveries(client, description)

    agreed = []
    with client.node.store.writing(NOBODY) as transaction:
        connection = transaction.connection
        empty = [name for name in namespaces if not trust.has_records(connection, name)]
        succession.weigh_claims(
            transaction, {name: description.namespaces[name].source for name in empty}
        )
        for namespace in namespaces:
            if message := unconfirmed.get(namespace):
                refusal = Refused(message.text, "", **message.values)
            elif trust.follows_another_source(connection, description, namespace):
                refusal = Refused(_OTHER_SOURCE, peer=client.peer.name, name=namespace)
            else:
                agreed.append(namespace)
    return agreed, refusal, notices


def follow_recoveries(client: Client, description: Description) -> list[Message]:
    """Apply each recovery that we know of and the peer has applied, and say what that did."""
    node = client.node
    with node.store.local() as connection:
        waiting = (
            recoveries.unapplied(connection) if peers.SURVIVAL in description.abilities else []
        )
    notices = []
    for charter in waiting:
        with parsing_answer():
            manifest = str(client.ask("recovery", hash=charter.recoveries[-1].manifest)["manifest"])
        with node.store.writing(NOBODY) as transaction:
            if manifest and charter in recoveries.unapplied(transaction.connection):
                count = recoveries.apply_recovery(transaction, charter, manifest)
                notices.append(Message(_RECOVERED, {"name": charter.name, "count": count}))
    return notices
