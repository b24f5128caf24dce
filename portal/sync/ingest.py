"""Storing chains from other nodes, whether a harvest, a dump or an audit brought them."""

from collections.abc import Mapping

from portal.model.identifiers import PUBLISHERS, namespace_of
from portal.model.versions import Submitter
from portal.registry.editing.puids import reserve_own_puids
from portal.registry.network import accounting, quarantine
from portal.store import origins
from portal.store.chains import Chain
from portal.store.receiver import Receipt, Receiver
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

    receiver = Receiver(transaction)
    held_back = list(accounting.hold_back(transaction, receiver, supplier, relevant_chains))
    for rejection in held_back:
        del relevant_chains[rejection.record_id]

    receipt = receiver.receive(relevant_chains)
    for rejection in receipt.rejections:
        quarantine.add_chain(transaction.connection, supplier, rejection)
    receipt.rejections += held_back
    if receipt.records:
        reserve_own_puids(transaction.snapshot, receipt.records)
        quarantine.drop_accepted(transaction.connection)
    return receipt


def _is_another_import(chain: Chain, namespace: origins.Namespace | None) -> bool:
    """Return whether a chain is from another import of a publisher than the one we follow.

    Two nodes' own imports of a publisher are both honest, but only one counts here.
    """
    if namespace is None or namespace.name not in PUBLISHERS or not chain:
        return False
    return chain[0].envelope_fields.get("origin") != namespace.origin
