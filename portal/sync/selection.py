"""Which of a peer's records we want."""

import re
from dataclasses import dataclass

from portal.model.amendments import amended_id
from portal.model.identifiers import id_in_urn, parse_puid, pronom_id
from portal.registry.network.peers import Terms
from portal.sync.client import Client, strange_unless_sound

_ALWAYS = ("nodes", "collections", "expertise")


@dataclass(frozen=True)
class Selection:
    """`ids` is None where no list or search narrows it."""

    terms: Terms
    ids: frozenset[str] | None

    def wants(self, record_id: str, collection: str) -> bool:
        subject = amended_id(record_id)
        if collection in _ALWAYS:
            return True
        is_listed = self.ids is None or (subject or record_id) in self.ids
        chosen = self.terms.collections
        return is_listed and bool(subject or not chosen or collection in chosen)


def selection_from(client: Client) -> Selection:
    """A search is run by the peer, since we do not yet hold what it would find."""
    terms = client.peer.terms
    if not (terms.listed or terms.search):
        return Selection(terms, None)
    items = re.findall(r"[^\s,;]+", terms.listed)
    ids = {pronom_id(puid) if (puid := parse_puid(one)) else id_in_urn(one) for one in items}
    puids = [one for one in items if not (parse_puid(one) or id_in_urn(one))]
    if terms.search or puids:
        answer = client.ask("matches", search=terms.search, identifiers=puids)
        with strange_unless_sound():
            ids.update(map(str, answer["ids"]))
    return Selection(terms, frozenset(filter(None, ids)))
