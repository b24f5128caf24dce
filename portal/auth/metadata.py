"""Fetching and reading an identity provider's SAML metadata."""

import ipaddress
import time
from typing import Any
from urllib.parse import urlsplit

import xmlsec
from cryptography import x509
from lxml import etree
from onelogin.saml2.constants import OneLogin_Saml2_Constants as Saml
from onelogin.saml2.idp_metadata_parser import OneLogin_Saml2_IdPMetadataParser
from onelogin.saml2.utils import OneLogin_Saml2_Utils
from onelogin.saml2.xml_utils import OneLogin_Saml2_XML

from portal.model import dates
from portal.model.messages import N_
from portal.registry.permissions import Refused

MAX_BYTES = 100_000_000
_MAX_SECONDS = 60
_MD = "{urn:oasis:names:tc:SAML:2.0:metadata}"
_DS = "{http://www.w3.org/2000/09/xmldsig#}"
_NOT_METADATA = N_("This is not the metadata of an identity provider.")


def is_loopback(host: str) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def check_url(url: str, *, is_signed: bool) -> None:
    """Metadata decides who can sign in, so it must come over TLS, be signed, or be local."""
    try:
        parts = urlsplit(url)
    except ValueError:
        parts = urlsplit("")
    if parts.scheme not in ("https", "http") or not parts.hostname:
        raise Refused(N_("Enter an address that begins with https://."), "url")
    if parts.scheme == "http" and not (is_signed or is_loopback(parts.hostname)):
        raise Refused(N_("Use an https address, or give the certificate that signs it."), "url")


def check_certificate(text: str) -> None:
    try:
        x509.load_pem_x509_certificate(OneLogin_Saml2_Utils.format_cert(text).encode())
    except ValueError:
        raise Refused(N_("This is not a certificate in PEM."), "certificate") from None


def fetch(url: str, *, is_signed: bool) -> bytes:
    """Download a provider's metadata."""
    import httpx  # here, since it would add a tenth to the memory of every worker

    check_url(url, is_signed=is_signed)
    is_local = is_loopback(urlsplit(url).hostname or "")
    data = bytearray()
    deadline = time.monotonic() + _MAX_SECONDS
    try:
        with httpx.stream("GET", url, timeout=20, trust_env=not is_local) as response:
            for chunk in response.raise_for_status().iter_bytes():
                data += chunk
                if len(data) > MAX_BYTES or time.monotonic() > deadline:
                    raise Refused(N_("The metadata is too large or too slow."), "url")
    except (httpx.HTTPError, httpx.InvalidURL, ValueError) as error:
        cause = str(error).partition("\n")[0]
        raise Refused(N_("The metadata cannot be fetched: %(cause)s"), "url", cause=cause) from None
    return bytes(data)


def read(xml: bytes, entity_id: str, certificate: str) -> tuple[dict[str, Any], str]:
    """Return a provider's endpoints and keys as python3-saml wants them, and when they expire.

    `entity_id` chooses among several providers. If there is a `certificate`, the metadata must
    be signed with it.
    """
    try:
        root = OneLogin_Saml2_XML.to_etree(xml)
    except (etree.XMLSyntaxError, ValueError):
        raise Refused(_NOT_METADATA, "file") from None
    if certificate and not is_signed_with(root, certificate):
        raise Refused(N_("The metadata is not signed with that certificate."), "certificate")

    entity = _find_provider(root, entity_id)
    for signature in list(entity.iter(f"{_DS}Signature")):
        signature.getparent().remove(signature)

    parsed = OneLogin_Saml2_IdPMetadataParser.parse(etree.tostring(entity))
    endpoints: dict[str, Any] = parsed.get("idp", {})
    has_certificate = "x509cert" in endpoints or "x509certMulti" in endpoints
    if "singleSignOnService" not in endpoints or not has_certificate:
        raise Refused(_NOT_METADATA, "file")
    if logout_service := _read_logout_service(entity):
        endpoints["singleLogoutService"] = logout_service
    return endpoints, _read_expiry(entity)


def _read_logout_service(entity: Any) -> dict[str, str]:
    """Return where the provider takes logout messages: by redirect if it can, or else by POST."""
    for binding in (Saml.BINDING_HTTP_REDIRECT, Saml.BINDING_HTTP_POST):
        for service in entity.iterfind(f"{_MD}IDPSSODescriptor/{_MD}SingleLogoutService"):
            if service.get("Binding") == binding and (url := service.get("Location")):
                response_url = service.get("ResponseLocation") or url
                return {"url": url, "responseUrl": response_url, "binding": binding}
    return {}


def _find_provider(root: Any, entity_id: str) -> Any:
    """Return the element of the provider with this entity ID or, with no ID, of the only one."""
    entities = [
        entity
        for entity in root.iter(f"{_MD}EntityDescriptor")
        if entity.find(f"{_MD}IDPSSODescriptor") is not None
        and entity_id in ("", entity.get("entityID"))
        # What lies inside the signature element is not covered by that signature.
        and all(ancestor.tag == f"{_MD}EntitiesDescriptor" for ancestor in entity.iterancestors())
    ]
    if not entities:
        raise Refused(_NOT_METADATA, "file")
    if len(entities) > 1:
        text = N_("The metadata lists several providers. Give the entity ID of one.")
        raise Refused(text, "entity_id")
    return entities[0]


def _read_expiry(entity: Any) -> str:
    """Return the earliest `validUntil` of an entity, its ancestors and its children, or "".

    Raises Refused if that moment has passed.
    """
    elements = [entity, *entity.iterancestors(), *entity]
    limits = [element.get("validUntil") for element in elements]
    try:
        expiry = min((dates.parse_moment(limit) for limit in limits if limit), default="")
    except dates.DateError as error:
        raise Refused(error.message.text, "file", **error.message.values) from None
    if expiry and expiry < dates.now():
        raise Refused(N_("The metadata has expired."), "file")
    return expiry


def is_signed_with(root: Any, certificate: str) -> bool:
    """Check a document's XML signature. Only a signature over the whole document counts."""
    signature = root.find(f"{_DS}Signature")
    if signature is None:
        return False

    references = signature.findall(f"{_DS}SignedInfo/{_DS}Reference")
    whole_document_uris = ("", f"#{root.get('ID')}")
    if len(references) != 1 or references[0].get("URI", "") not in whole_document_uris:
        return False

    xmlsec.tree.add_ids(root, ["ID"])
    pem = OneLogin_Saml2_Utils.format_cert(certificate)
    return bool(OneLogin_Saml2_Utils.validate_node_sign(signature, root, pem))
