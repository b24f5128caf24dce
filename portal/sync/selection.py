"""Which of a peer's records we take, according to our terms with it."""

import re
from dataclasses import dataclass

from portal.model.amendments import amended_id
from portal.model.identifiers import id_in_urn, parse_puid, pronom_id
from portal.registry.network.peers import Terms
from portal.sync.client import Client, parsing_answer

_ALWAYS_TAKEN = ("nodes", "collections", "expertise")


@dataclass(frozen=True)
class Selection:
    """The records to take from a peer. `ids` is None where no list or search narrows them."""

    terms: Terms
    ids: frozenset[str] | None

    def includes(self, record_id: str, collection: str) -> bool:
        """Return whether we take a record. An amendment is listed with the record it amends."""
        if collection in _ALWAYS_TAKEN:
            return True
        amended_record_id = amended_id(record_id)
        if self.ids is not None and (amended_record_id or record_id) not in self.ids:
            return False
        if amended_record_id or not self.terms.collections:
            return True
        return collection in self.terms.collections


def resolve_selection(client: Client) -> Selection:
    """Turn the list and the search in a peer's terms into record ids.

    The peer runs the search, and resolves the identifiers that we cannot, since we do not yet
    have the records that they would find.
    """
    terms = client.peer.terms
    if not (terms.listed or terms.search):
        return Selection(terms, None)

    record_ids = set()
    unresolved_identifiers = []
    for identifier in re.findall(r"[^\s,;]+", terms.listed):
        if puid := parse_puid(identifier):
            record_ids.add(pronom_id(puid))
        elif record_id := id_in_urn(identifier):
            record_ids.add(record_id)
        else:
            unresolved_identifiers.append(identifier)

    if terms.search or unresolved_identifiers:
        answer = client.ask("matches", search=terms.search, identifiers=unresolved_identifiers)
        with parsing_answer():
            record_ids.update(map(str, answer["ids"]))
    return Selection(terms, frozenset(filter(None, record_ids)))
