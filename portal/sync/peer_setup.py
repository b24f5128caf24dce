"""Becoming peers: adding a node, choosing terms, applying to one, and taking applications."""

import json
import re
from dataclasses import asdict, replace
from urllib.parse import urlencode

from sqlalchemy import Connection

from portal.model.definitions import is_collection_name
from portal.model.messages import N_, ValidationError
from portal.registry.accounts.follows import criteria_of
from portal.registry.events import log_event
from portal.registry.network import membership, peers
from portal.registry.network.peers import APPLYING, Peer, Terms
from portal.registry.node import Node
from portal.registry.permissions import ADMINISTRATOR, Actor, Refused
from portal.search.criteria import InvalidSearch
from portal.store import origins
from portal.store.charters import Charter
from portal.sync import http_client, trust
from portal.sync.client import MAX_ANSWER_BYTES, calling, strange_unless_sound
from portal.sync.descriptions import Description, describe

MAX_APPLICATIONS = 50
_MAX_DESCRIPTION_BYTES = MAX_ANSWER_BYTES // 20


def fetch_description(url: str) -> tuple[Peer, Description]:
    """What the node at an address says that it is. Nothing is trusted yet."""
    url, body = http_client.web_address(url).removesuffix("/node.json"), bytearray()
    with http_client.session(url) as http, http.stream("GET", f"{url}/node.json") as response:
        if response.status_code != 200:
            raise http_client.failure(response)
        http_client.copy_body(response, body.extend, _MAX_DESCRIPTION_BYTES)
    with strange_unless_sound():
        said = Description.model_validate(json.loads(body))
        name = said.charter_of(said.fingerprint).name
    return Peer(said.fingerprint, name, url, said.title, said.mode), said


def add_peer(node: Node, actor: Actor, url: str, fingerprint: str, terms: Terms) -> Peer:
    """This also approves an application, or changes a peer's address and terms."""
    actor.require(ADMINISTRATOR)
    peer, said = fetch_description(url)
    charter = said.charter_of(peer.fingerprint)
    if re.sub(r"[\s:]|^0X", "", fingerprint.upper()) not in charter.keys:
        text = N_("That is not this node’s fingerprint. Ask its administrator for the right one.")
        raise Refused(text, "fingerprint")
    if peer.fingerprint == node.fingerprint:
        raise Refused(N_("That address is this node’s own."), "url")
    with node.store.local() as connection:
        _learn(connection, charter)
        known = origins.known_namespaces(connection)
    if said.mode == "mirror" and not terms.namespaces:  # it has nothing of its own to give
        terms = replace(terms, namespaces=sorted(said.namespaces.keys() - known.keys()))
    return set_terms(node, actor, peer, terms, said)


def set_terms(
    node: Node, actor: Actor, peer: Peer, terms: Terms, said: Description | None = None
) -> Peer:
    actor.require(ADMINISTRATOR)
    _check(node, terms)
    if said is None and set(terms.namespaces) - set(peer.terms.namespaces):
        with calling(node, peer) as client, strange_unless_sound():
            said = Description.model_validate(client.ask("hello", charters=[]))
    peer = replace(peer, terms=terms, due="", told=-1)
    if said:
        peer = replace(peer, offers=said.as_kept)
    with node.store.writing(actor.as_submitter(node.title)) as transaction:
        peers.check_room_for(transaction.connection, peer)
        for name in terms.namespaces if said and terms.takes else ():
            if said and name in said.namespaces:
                trust.pin(transaction, said, name, hands_over=True)
        peers.store_peer(transaction.connection, peer)
        log_event(transaction.connection, "peer", actor.name, f"{peer.name}: {asdict(terms)}")
    membership.register(node, actor, peer)
    return peer


def search_in(text: str) -> str:
    """The query string of a search, from its address, from itself, or from its mere words."""
    path, _, query = text.rpartition("?") if "?" in text else (text, "", "")
    if named := re.search(r"/collections/([\w.-]+)$", path):
        return f"collection={named[1]}&{query}"
    return query or (text if "=" in text or not text else urlencode({"q": text}))


def remove_peer(node: Node, actor: Actor, peer: Peer) -> None:
    peers.forget_peer(node, actor, peer)
    membership.register(node, actor, peer, is_member=False)


def _check(node: Node, terms: Terms) -> None:
    if not 1 <= terms.minutes <= peers.MAX_MINUTES:
        text = N_("Enter a whole number from %(least)s to %(most)s.")
        raise Refused(text, "minutes", least=1, most=peers.MAX_MINUTES)
    if terms.edits not in peers.EDITS:
        raise Refused(N_("Choose one of the listed options."), "edits")
    for name in (*terms.collections, *terms.granted):
        if not is_collection_name(name):
            raise Refused(N_("There is no collection “%(name)s”."), "collections", name=name[:80])
    try:
        with node.store.reading() as snapshot:
            criteria_of(snapshot, terms.search)
    except InvalidSearch as invalid:
        message = next(iter(invalid.errors.values()))
        raise Refused(message.text, "search", **message.values) from None


def _learn(connection: Connection, charter: Charter) -> None:
    try:
        origins.learn(connection, charter)
    except ValidationError as mistake:
        raise Refused(mistake.message.text, "url", **mistake.message.values) from None


def apply_to(node: Node, actor: Actor, peer: Peer, url: str) -> None:
    """Ask a peer to take us as its own. `url` is where it can reach us."""
    actor.require(ADMINISTRATOR)
    if not url:
        raise Refused(N_("Set this node’s url first, so that the other can reach it."))
    with node.store.reading() as snapshot, calling(node, peer) as client:
        client.ask("apply", description=describe(node, snapshot, url))


def take_application(node: Node, charter: Charter, said: Description) -> None:
    """Nothing is fetched from an applicant, and its name is not reserved, until it is approved."""
    with node.store.local() as connection:
        known = peers.find_peers(connection)
        names = {one.name: key for key, one in origins.known_charters(connection).items()}
        if names.get(charter.name, charter.fingerprint) != charter.fingerprint:
            raise Refused(N_("The name “%(name)s” belongs to another key."), name=charter.name)
        if sum(one.state == APPLYING for one in known) >= MAX_APPLICATIONS:
            raise Refused(N_("Too many applications are waiting. Try again another day."))
        peer = Peer(
            charter.fingerprint, charter.name, http_client.web_address(said.url), said.title
        )
        if not any(one.fingerprint == peer.fingerprint and one.state != APPLYING for one in known):
            peers.store_peer(
                connection, replace(peer, mode=said.mode, state=APPLYING, offers=said.as_kept)
            )
