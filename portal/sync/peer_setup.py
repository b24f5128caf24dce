"""Becoming peers: adding a node, choosing terms, and sending and receiving applications."""

import json
import re
from collections.abc import Iterable
from dataclasses import asdict, replace
from typing import TYPE_CHECKING
from urllib.parse import urlencode

from sqlalchemy import Connection

from portal.model.definitions import is_collection_name
from portal.model.messages import N_, ValidationError
from portal.registry.accounts.follows import criteria_of
from portal.registry.events import log_event
from portal.registry.network import peers, registrations
from portal.registry.network.peers import APPLYING, Peer, Terms
from portal.registry.node import Node
from portal.registry.permissions import ADMINISTRATOR, Actor, Refused
from portal.search.criteria import InvalidSearch
from portal.store import origins
from portal.store.charters import Charter
from portal.store.keys import bare_fingerprint
from portal.sync import http_client, trust
from portal.sync.client import MAX_ANSWER_BYTES, connect, no_node_error, parsing_answer, refusal_of
from portal.sync.descriptions import Description, describe

if TYPE_CHECKING:
    import httpx

MAX_APPLICATIONS = 50
_MAX_DESCRIPTION_BYTES = MAX_ANSWER_BYTES // 20


def fetch_description(url: str) -> tuple[Peer, Description]:
    """Fetch a node's description, and return it with the peer that the node would be.

    Nothing is stored or trusted yet.
    """
    url = http_client.clean_url(url.partition("?")[0]).removesuffix("/node.json")
    body = bytearray()
    with http_client.session(url) as http, http.stream("GET", f"{url}/node.json") as response:
        if response.status_code != 200:
            raise _description_error(response, url)
        http_client.copy_body(response, body.extend, _MAX_DESCRIPTION_BYTES)

    if not _is_node_description(body):
        raise no_node_error(url)

    with parsing_answer():
        description = Description.model_validate(json.loads(body))
        name = description.charter_of(description.fingerprint).name
    peer = Peer(description.fingerprint, name, url, description.title, description.mode)
    return peer, description


def _description_error(response: "httpx.Response", url: str) -> Refused:
    """Say why an address gave no description. A node answers 404 only below its home page."""
    error = refusal_of(response, url)
    if response.status_code == 404 and "detail" in error.message.values:
        text = N_(
            "%(url)s is not the home page of a GDFR node, though it may be a page within one. "
            "Give the address of the node’s home page."
        )
        return http_client.Unreachable(text, "url", url=url)
    return error


def _is_node_description(body: bytearray) -> bool:
    """Tell a node's description, even a faulty one, from what any other site might answer."""
    try:
        return "fingerprint" in dict(json.loads(body))
    except (ValueError, TypeError, RecursionError):
        return False


def fetch_verified_description(url: str, fingerprint: str) -> tuple[Peer, Description]:
    """As `fetch_description`, but refuse a node that has no key with this fingerprint."""
    peer, description = fetch_description(url)
    if not description.charter_of(peer.fingerprint).is_known_by(bare_fingerprint(fingerprint)):
        text = N_("That is not the peer’s fingerprint. Ask its administrator for the right one.")
        raise Refused(text, "fingerprint")
    return peer, description


def check_is_another_node(node: Node, peer: Peer) -> None:
    if peer.fingerprint == node.fingerprint:
        raise Refused(N_("That address is this node’s own."), "url")


def add_peer(node: Node, actor: Actor, url: str, fingerprint: str, terms: Terms) -> Peer:
    """Add the node at `url` as a peer, if `fingerprint` is that of one of its keys.

    This also approves an application, or changes a peer's address and terms.
    """
    actor.require(ADMINISTRATOR)
    peer, description = fetch_verified_description(url, fingerprint)
    return _add_verified_peer(node, actor, peer, description, terms)


def add_registered_peer(node: Node, actor: Actor, registration: registrations.Registration) -> Peer:
    """Add a node on the usual terms, if it has the key that its registration gives."""
    actor.require(ADMINISTRATOR)
    for peer in peers.list_peers(node, fingerprint=registration.fingerprint):
        if peer.state != APPLYING:
            raise Refused(N_("“%(name)s” is a peer already."), name=peer.name)

    peer, description = fetch_description(registration.url)
    if peer.fingerprint != registration.fingerprint:
        text = N_("The node at %(url)s does not have the key that its registration gives.")
        raise Refused(text, url=registration.url)
    return _add_verified_peer(node, actor, peer, description, Terms())


def _add_verified_peer(
    node: Node, actor: Actor, peer: Peer, description: Description, terms: Terms
) -> Peer:
    check_is_another_node(node, peer)
    with node.store.local() as connection:
        _learn_charter(connection, description.charter_of(peer.fingerprint))
        our_namespaces = origins.known_namespaces(connection)
        earlier = peers.find_peers(connection, fingerprint=peer.fingerprint)
    if description.mode == "mirror" and not terms.namespaces:  # it has nothing of its own to give
        new_namespaces = description.namespaces.keys() - our_namespaces.keys()
        taken = earlier[0].terms.namespaces if earlier else ()
        terms = replace(terms, namespaces=sorted(new_namespaces.union(taken)))
    return set_terms(node, actor, peer, terms, description)


def set_terms(
    node: Node, actor: Actor, peer: Peer, terms: Terms, description: Description | None = None
) -> Peer:
    """Store a peer with these terms, trust the namespaces that they name, and make a sync due.

    If the terms name a new namespace and no `description` is given, the peer is asked for one.
    """
    actor.require(ADMINISTRATOR)
    _check_terms(node, terms)
    new_namespaces = set(terms.namespaces) - set(peer.terms.namespaces)
    if description is None and new_namespaces:
        with connect(node, peer) as client, parsing_answer():
            description = Description.model_validate(client.ask("hello", charters=[]))

    peer = replace(peer, terms=terms, due="", told=-1)
    if description:
        peer = replace(peer, offers=description.without_charters)

    with node.store.writing(actor.as_submitter(node.title)) as transaction:
        peers.check_room_for(transaction.connection, peer)
        if description and terms.takes:
            for namespace in terms.namespaces:
                if namespace in description.namespaces:
                    trust.pin_origin(transaction, description, namespace, may_replace=True)
        peers.store_peer(transaction.connection, peer)
        log_event(transaction.connection, "peer", actor.name, f"{peer.name}: {asdict(terms)}")
    registrations.register_peer(node, actor, peer)
    return peer


def search_query_string(text: str) -> str:
    """Return the query string of a search that is given as a URL, a query string or plain words."""
    if "?" in text:
        path, _, query = text.rpartition("?")
    else:
        path = text
        query = ""

    if match := re.search(r"/collections/([\w.-]+)$", path):
        return f"collection={match[1]}&{query}"
    if query:
        return query
    if not text or "=" in text:
        return text
    return urlencode({"q": text})


def remove_peer(node: Node, actor: Actor, peer: Peer) -> None:
    """Forget a peer, and record that it is no longer a member. What was taken from it stays."""
    peers.forget_peer(node, actor, peer)
    registrations.register_peer(node, actor, peer, is_member=False)


def _check_terms(node: Node, terms: Terms) -> None:
    if not 1 <= terms.minutes <= peers.MAX_MINUTES:
        text = N_("Enter a whole number from %(least)s to %(most)s.")
        raise Refused(text, "minutes", least=1, most=peers.MAX_MINUTES)
    if terms.edits not in peers.EDITS:
        raise Refused(N_("Choose one of the listed options."), "edits")
    check_collection_names((*terms.collections, *terms.granted))
    check_search(node, terms.search)


def check_collection_names(names: Iterable[str]) -> None:
    """Refuse what cannot be a collection's name. A peer may have one that this node lacks."""
    for name in names:
        if not is_collection_name(name):
            raise Refused(N_("There is no collection “%(name)s”."), "collections", name=name[:80])


def check_search(node: Node, search: str) -> None:
    """Refuse a query string that is not a valid search."""
    try:
        with node.store.reading() as snapshot:
            criteria_of(snapshot, search)
    except InvalidSearch as error:
        message = next(iter(error.errors.values()))
        raise Refused(message.text, "search", **message.values) from None


def _learn_charter(connection: Connection, charter: Charter) -> None:
    try:
        origins.store_charter(connection, charter)
    except ValidationError as error:
        raise Refused(error.message.text, "url", **error.message.values) from None


def apply_to(node: Node, actor: Actor, peer: Peer, url: str) -> None:
    """Ask a peer to add us as its peer too. `url` is where it can reach us."""
    actor.require(ADMINISTRATOR)
    if not url:
        raise Refused(N_("Set this node’s url first, so that the other can reach it."))
    with node.store.reading() as snapshot, connect(node, peer) as client:
        client.ask("apply", description=describe(node, snapshot, url))


def store_application(node: Node, charter: Charter, description: Description) -> None:
    """Store a node's application to become a peer, for an administrator to decide on.

    Nothing is fetched from an applicant, and its name is not reserved, until it is approved.
    """
    with node.store.local() as connection:
        all_peers = peers.find_peers(connection)
        fingerprints_by_name = {
            known_charter.name: fingerprint
            for fingerprint, known_charter in origins.known_charters(connection).items()
        }
        if fingerprints_by_name.get(charter.name, charter.fingerprint) != charter.fingerprint:
            raise Refused(N_("The name “%(name)s” belongs to another key."), name=charter.name)
        if sum(peer.state == APPLYING for peer in all_peers) >= MAX_APPLICATIONS:
            raise Refused(N_("Too many applications are waiting. Try again another day."))

        applicant = Peer(
            charter.fingerprint,
            charter.name,
            http_client.clean_url(description.url),
            description.title,
            mode=description.mode,
            state=APPLYING,
            offers=description.without_charters,
        )
        approved_fingerprints = {peer.fingerprint for peer in all_peers if peer.state != APPLYING}
        if applicant.fingerprint not in approved_fingerprints:
            peers.store_peer(connection, applicant)
