"""Storing chains from other nodes, whether a harvest, a dump or an audit brought them."""

from collections.abc import Mapping

from portal.model import facts
from portal.model.identifiers import PUBLISHERS, namespace_of
from portal.model.versions import Submitter
from portal.registry.network import quarantine
from portal.store import origins
from portal.store.chains import Chain
from portal.store.receiver import Receipt, Receiver
from portal.store.state import LAST_PUID, read_state, write_state
from portal.store.writing import Transaction

NOBODY = Submitter("", "")
"""The submitter of a transaction that only stores others' chains, and so signs no version."""


def ingest_chains(transaction: Transaction, supplier: str, chains: Mapping[str, Chain]) -> Receipt:
    """Check and store chains. Those that fail go into quarantine under the `supplier`'s name."""
    namespaces = origins.known_namespaces(transaction.connection)
    relevant_chains = {
        record_id: chain
        for record_id, chain in chains.items()
        if not _is_another_import(chain, namespaces.get(namespace_of(record_id)))
    }

    receipt = Receiver(transaction).receive(relevant_chains)
    for rejection in receipt.rejections:
        quarantine.add_chain(transaction.connection, supplier, rejection)
    reserve_own_puids(transaction, receipt.records)
    return receipt


def _is_another_import(chain: Chain, namespace: origins.Namespace | None) -> bool:
    """Return whether a chain is from another import of a publisher than the one we follow.

    Two nodes' own imports of a publisher are both honest, but only one counts here.
    """
    if namespace is None or namespace.name not in PUBLISHERS or not chain:
        return False
    return chain[0].envelope_fields.get("origin") != namespace.origin


def reserve_own_puids(transaction: Transaction, record_ids: list[str]) -> None:
    """Move the node's PUID counter past any of its own PUIDs that these records have had.

    Our own records come back after damage or a restore, and their PUIDs must stay used.
    """
    node_name = transaction.snapshot.node
    own_ids = [record_id for record_id in record_ids if namespace_of(record_id) == node_name]

    numbers = []
    for versions in transaction.snapshot.chains(own_ids).values():
        for version in versions:
            puid = facts.puid(version.published) or ""
            number = puid.removeprefix(f"{node_name}/")
            if number.isdecimal():
                numbers.append(int(number))

    connection = transaction.connection
    if numbers and max(numbers) > (read_state(connection, LAST_PUID) or 0):
        write_state(connection, LAST_PUID, max(numbers))
