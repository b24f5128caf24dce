"""The SAML assertion with which a node vouches for one of its editors, for one change."""

import base64
import secrets
from datetime import timedelta

from portal.auth.accounts import shown_name
from portal.exports.markup import end, leaf, start
from portal.model import dates
from portal.model.messages import N_
from portal.registry.network.peers import Peer
from portal.registry.node import Node
from portal.registry.permissions import EDITOR, USER, Actor
from portal.sources.files import SourceError
from portal.sources.parsers import parse_xml
from portal.store import origins
from portal.sync.tokens import SECONDS_OF_SLACK, InvalidToken

_SAML = "urn:oasis:names:tc:SAML:2.0:assertion"
_EDITOR_ROLE = "Registry Editor"
_SLACK = timedelta(seconds=SECONDS_OF_SLACK)


def _entity(fingerprint: str) -> str:
    return f"openpgp4fpr:{fingerprint}"


def assertion_for(node: Node, editor: Actor, receiver: Peer, change_hash: str) -> dict[str, str]:
    """The XML, and a detached OpenPGP signature of it by the node's key."""
    attributes = {
        "displayName": editor.name,
        "organisation": editor.organisation or node.title,
        "role": _EDITOR_ROLE if EDITOR in editor.roles else "Registry User",
        "change": change_hash,
    }
    window = {"NotBefore": dates.after(-_SLACK), "NotOnOrAfter": dates.after(_SLACK)}
    identity = {"ID": f"_{secrets.token_hex(16)}", "Version": "2.0", "IssueInstant": dates.now()}
    xml = "".join(
        (
            start("Assertion", 0, xmlns=_SAML, **identity),
            leaf("Issuer", _entity(node.fingerprint), 1),
            start("Subject", 1) + leaf("NameID", editor.id, 2) + end("Subject", 1),
            start("Conditions", 1, **window) + start("AudienceRestriction", 2),
            leaf("Audience", _entity(receiver.fingerprint), 3),
            end("AudienceRestriction", 2) + end("Conditions", 1) + start("AttributeStatement", 1),
            *(
                start("Attribute", 2, Name=name)
                + leaf("AttributeValue", v, 3)
                + end("Attribute", 2)
                for name, v in attributes.items()
            ),
            end("AttributeStatement", 1) + end("Assertion", 0),
        )
    )
    return {"xml": xml, "signature": base64.b64encode(node.store.key.sign(xml.encode())).decode()}


def asserted_editor(
    node: Node, sender: Peer, xml: str, signature: bytes, change_hash: str
) -> Actor:
    """The editor as our guest, or NotProven. No other role carries over from another node."""
    with node.store.local() as connection:
        charter = origins.known_charters(connection)[sender.fingerprint]
    refusal = InvalidToken(N_("The assertion about the editor is not valid for this change."))
    if not charter.has_signed(xml.encode(errors="replace"), signature):
        raise refusal
    try:
        root = parse_xml(xml, "")
    except SourceError:
        raise refusal from None
    said = {
        one.get("Name"): one.findtext("{*}AttributeValue", "")
        for one in root.iterfind("*/{*}Attribute")
    }
    conditions = next((dict(one.attrib) for one in root.iterfind("{*}Conditions")), {})
    found = (
        root.findtext("{*}Issuer"),
        root.findtext(".//{*}Audience"),
        said.get("change"),
        said.get("role"),
    )
    if found != (_entity(sender.fingerprint), _entity(node.fingerprint), change_hash, _EDITOR_ROLE):
        raise refusal
    if not conditions.get("NotBefore", "9") <= dates.now() < conditions.get("NotOnOrAfter", ""):
        raise refusal
    account = f"{sender.name}:{shown_name(root.findtext('.//{*}NameID', ''))}"
    name, organisation = (shown_name(said.get(one, "")) for one in ("displayName", "organisation"))
    return Actor(
        account, name, organisation or sender.label, frozenset({USER, EDITOR}), is_guest=True
    )
