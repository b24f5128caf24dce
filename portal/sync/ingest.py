"""Storing chains from elsewhere, whatever brought them."""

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
"""Taking chains writes no version, and so has no submitter."""


def ingest_chains(transaction: Transaction, supplier: str, chains: Mapping[str, Chain]) -> Receipt:
    known = origins.known_namespaces(transaction.connection)

    def is_another_import(record_id: str, chain: Chain) -> bool:
        """Two nodes' own imports of a publisher are both honest, and only one counts here."""
        ours = known.get(namespace_of(record_id))
        is_published = ours is not None and ours.name in PUBLISHERS and len(chain) > 0
        return is_published and ours is not None and chain[0].said.get("origin") != ours.origin

    offered = {key: one for key, one in chains.items() if not is_another_import(key, one)}
    receipt = Receiver(transaction).receive(offered)
    for rejection in receipt.rejections:
        quarantine.keep(transaction.connection, supplier, rejection)
    note_own_puids(transaction, receipt.records)
    return receipt


def note_own_puids(transaction: Transaction, ids: list[str]) -> None:
    """Our own records come back after damage or a restore, and their PUIDs must stay used."""
    name, connection = transaction.snapshot.node, transaction.connection
    chains = transaction.snapshot.chains(one for one in ids if namespace_of(one) == name)
    puids = (facts.puid(one.published) or "" for chain in chains.values() for one in chain)
    numbers = [int(n) for one in puids if (n := one.removeprefix(f"{name}/")).isdecimal()]
    if numbers and max(numbers) > (read_state(connection, LAST_PUID) or 0):
        write_state(connection, LAST_PUID, max(numbers))
