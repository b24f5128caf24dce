"""The SAML assertion with which a node vouches for one of its editors, for one change."""

import base64
import secrets
from datetime import timedelta

from portal.auth.accounts import public_name
from portal.exports.markup import end, leaf, start
from portal.model import dates
from portal.model.messages import N_
from portal.registry.network.peers import Peer
from portal.registry.node import Node
from portal.registry.permissions import EDITOR, USER, Actor
from portal.sources.files import SourceError
from portal.sources.parsers import parse_xml
from portal.store import origins
from portal.sync.tokens import CLOCK_SKEW_SECONDS, InvalidToken

_SAML = "urn:oasis:names:tc:SAML:2.0:assertion"
_EDITOR_ROLE = "Registry Editor"
_CLOCK_SKEW = timedelta(seconds=CLOCK_SKEW_SECONDS)
_INVALID = N_("The assertion about the editor is not valid for this change.")


def _entity_id(fingerprint: str) -> str:
    return f"openpgp4fpr:{fingerprint}"


def assertion_for(node: Node, editor: Actor, receiver: Peer, change_hash: str) -> dict[str, str]:
    """Return the assertion's XML, and a detached OpenPGP signature of it by the node's key."""
    attributes = {
        "displayName": editor.name,
        "organisation": editor.organisation or node.title,
        "role": _EDITOR_ROLE if EDITOR in editor.roles else "Registry User",
        "change": change_hash,
    }
    validity = {"NotBefore": dates.after(-_CLOCK_SKEW), "NotOnOrAfter": dates.after(_CLOCK_SKEW)}
    identity = {"ID": f"_{secrets.token_hex(16)}", "Version": "2.0", "IssueInstant": dates.now()}

    lines = [
        start("Assertion", 0, xmlns=_SAML, **identity),
        leaf("Issuer", _entity_id(node.fingerprint), 1),
        start("Subject", 1),
        leaf("NameID", editor.id, 2),
        end("Subject", 1),
        start("Conditions", 1, **validity),
        start("AudienceRestriction", 2),
        leaf("Audience", _entity_id(receiver.fingerprint), 3),
        end("AudienceRestriction", 2),
        end("Conditions", 1),
        start("AttributeStatement", 1),
    ]
    for name, value in attributes.items():
        lines.append(start("Attribute", 2, Name=name))
        lines.append(leaf("AttributeValue", value, 3))
        lines.append(end("Attribute", 2))
    lines.append(end("AttributeStatement", 1))
    lines.append(end("Assertion", 0))

    xml = "".join(lines)
    signature = node.store.key.sign(xml.encode())
    return {"xml": xml, "signature": base64.b64encode(signature).decode()}


def asserted_editor(
    node: Node, sender: Peer, xml: str, signature: bytes, change_hash: str
) -> Actor:
    """Check a peer's assertion, and return its editor as a guest here, or raise InvalidToken.

    No role but that of editor carries over from another node.
    """
    with node.store.local() as connection:
        charter = origins.known_charters(connection)[sender.fingerprint]
    if not charter.has_signed(xml.encode(errors="replace"), signature):
        raise InvalidToken(_INVALID)
    try:
        root = parse_xml(xml, "")
    except SourceError:
        raise InvalidToken(_INVALID) from None

    attributes = {
        attribute.get("Name"): attribute.findtext("{*}AttributeValue", "")
        for attribute in root.iterfind("*/{*}Attribute")
    }
    is_for_this_change = (
        root.findtext("{*}Issuer") == _entity_id(sender.fingerprint)
        and root.findtext(".//{*}Audience") == _entity_id(node.fingerprint)
        and attributes.get("change") == change_hash
        and attributes.get("role") == _EDITOR_ROLE
    )
    conditions = root.find("{*}Conditions")
    if not is_for_this_change or conditions is None:
        raise InvalidToken(_INVALID)
    # Moments compare as text, so either default makes a missing limit fail.
    if not conditions.get("NotBefore", "9") <= dates.now() < conditions.get("NotOnOrAfter", ""):
        raise InvalidToken(_INVALID)

    subject = public_name(root.findtext(".//{*}NameID", ""))
    name = public_name(attributes.get("displayName", ""))
    organisation = public_name(attributes.get("organisation", "")) or sender.label
    roles = frozenset({USER, EDITOR})
    return Actor(f"{sender.name}:{subject}", name, organisation, roles, is_guest=True)
