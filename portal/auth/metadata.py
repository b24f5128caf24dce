"""Fetching and reading an identity provider's SAML metadata."""

import ipaddress
import time
from typing import Any
from urllib.parse import urlsplit

import xmlsec
from lxml import etree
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


def is_loopback(host: str) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def fetch(url: str, *, is_signed: bool) -> bytes:
    """Metadata decides who can sign in, so it must come over TLS or be signed."""
    import httpx  # here, since it would add a tenth to the memory of every worker

    data, deadline = bytearray(), time.monotonic() + _MAX_SECONDS
    try:
        parts = urlsplit(url)
        is_local = is_loopback(parts.hostname or "")
        if parts.scheme != "https" and not (parts.scheme == "http" and (is_signed or is_local)):
            raise Refused(N_("Use an https address, or give the certificate that signs it."), "url")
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
    """The provider's endpoints and keys as python3-saml wants them, and when they expire."""
    try:
        root = OneLogin_Saml2_XML.to_etree(xml)
    except (etree.XMLSyntaxError, ValueError):
        raise Refused(N_("This is not the metadata of an identity provider."), "file") from None
    if certificate:
        _check_signature(root, certificate)
    entities = [
        entity
        for entity in root.iter(f"{_MD}EntityDescriptor")
        if entity.find(f"{_MD}IDPSSODescriptor") is not None
        and entity_id in ("", entity.get("entityID"))
        # What lies inside the signature element is not covered by that signature.
        and all(outer.tag == f"{_MD}EntitiesDescriptor" for outer in entity.iterancestors())
    ]
    if len(entities) > 1:
        raise Refused(
            N_("The metadata lists several providers. Give the entity ID of one."), "entity_id"
        )
    for signature in [one for entity in entities for one in entity.iter(f"{_DS}Signature")]:
        signature.getparent().remove(signature)
    parsed = OneLogin_Saml2_IdPMetadataParser.parse(etree.tostring(entities[0])) if entities else {}
    endpoints: dict[str, Any] = parsed.get("idp", {})
    if "singleSignOnService" not in endpoints or not endpoints.keys() & {
        "x509cert",
        "x509certMulti",
    }:
        raise Refused(N_("This is not the metadata of an identity provider."), "file")
    return endpoints, _expiry(entities[0])


def _expiry(entity: Any) -> str:
    stated = (one.get("validUntil") for one in (entity, *entity.iterancestors(), *entity))
    try:
        expiry = min(map(dates.parse_moment, filter(None, stated)), default="")
    except dates.DateError as error:
        raise Refused(error.message.text, "file", **error.message.values) from None
    if expiry and expiry < dates.now():
        raise Refused(N_("The metadata has expired."), "file")
    return expiry


def _check_signature(root: Any, certificate: str) -> None:
    """Only a signature over the whole document counts."""
    signature = root.find(f"{_DS}Signature")
    references = [] if signature is None else signature.findall(f"{_DS}SignedInfo/{_DS}Reference")
    is_whole = [one.get("URI", "") in ("", f"#{root.get('ID')}") for one in references] == [True]
    if is_whole:
        xmlsec.tree.add_ids(root, ["ID"])
        pem = OneLogin_Saml2_Utils.format_cert(certificate)
        if OneLogin_Saml2_Utils.validate_node_sign(signature, root, pem):
            return
    raise Refused(N_("The metadata is not signed with that certificate."), "certificate")
