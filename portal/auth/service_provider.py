"""This node as a SAML service provider: its metadata, and its settings for python3-saml."""

import copy
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import timedelta
from typing import Any
from urllib.parse import urlsplit

from lxml import etree
from onelogin.saml2.auth import OneLogin_Saml2_Auth
from onelogin.saml2.constants import OneLogin_Saml2_Constants as Saml
from onelogin.saml2.settings import OneLogin_Saml2_Settings

from portal.auth.claims import URIS, names_of
from portal.auth.providers import Provider, list_providers
from portal.auth.saml_keys import load_key_pair
from portal.model.fields import NOT_XML
from portal.model.messages import N_
from portal.registry.events import log_event
from portal.registry.node import Node
from portal.registry.permissions import Forbidden, Refused

REPLAY_WINDOW = timedelta(days=2)
"""How long the id of an assertion or a logout request is remembered, to refuse it a second time."""
_REFUSED = N_("The answer from your institution could not be accepted. Please try again.")
_MD = f"{{{Saml.NS_MD}}}"
_XML_LANG = "{http://www.w3.org/XML/1998/namespace}lang"
# Shibboleth can be set to release only the attributes that are marked as required.
_REQUIRED = ("eduPersonPrincipalName", "displayName", "mail")
_OPTIONAL = ("subject-id", "pairwise-id", "eduPersonTargetedID", "uid", "cn", "givenName", "sn")


class ServiceProvider:
    """`url` is the node's public address: behind a proxy, the request's own would be wrong."""

    def __init__(self, node: Node, url: str) -> None:
        self.node = node
        self._url = url

    def metadata(self) -> bytes:
        """Return the XML with which an identity provider registers this node."""
        settings = OneLogin_Saml2_Settings(self.settings(None), sp_validation_only=True)
        xml: bytes | str = settings.get_sp_metadata()
        parser = etree.XMLParser(remove_blank_text=True)
        root = etree.fromstring(xml if isinstance(xml, bytes) else xml.encode(), parser)

        # python3-saml lists one binding and one format, and does not escape attributes' names.
        providers = list_providers(self.node)
        (descriptor,) = root.iter(f"{_MD}SPSSODescriptor")
        _add_logout_by_post(descriptor)
        _list_name_id_formats(descriptor, providers)
        _request_attributes(descriptor, self.node.title, providers)
        document: bytes = etree.tostring(root, encoding="UTF-8", pretty_print=True)
        return document

    def auth(self, provider: Provider, service: str, **request_fields: object) -> Any:
        """Return python3-saml's handler of a request to /saml/<service>."""
        request = self.http_request(service) | request_fields
        return OneLogin_Saml2_Auth(request, self.settings(provider, service))

    def http_request(self, service: str) -> dict[str, object]:
        """Describe a request to /saml/<service> as python3-saml wants it."""
        url = urlsplit(self._url)
        return {
            "https": "on" if url.scheme == "https" else "off",
            "http_host": url.netloc,
            "script_name": f"{url.path}/saml/{service}",
        }

    def settings(self, provider: Provider | None, service: str = "") -> dict[str, Any]:
        """Return python3-saml's settings for a provider or, with None, for our own metadata."""
        key_pair = load_key_pair(self.node)
        service_provider = {
            "entityId": f"{self._url}/saml/metadata",
            "assertionConsumerService": {"url": f"{self._url}/saml/acs"},
            "singleLogoutService": {"url": f"{self._url}/saml/sls"},
            "x509cert": key_pair.certificate,
            "privateKey": key_pair.private_key,
        }
        security = {
            "authnRequestsSigned": True,
            "logoutRequestSigned": True,
            "logoutResponseSigned": True,
            "rejectDeprecatedAlgorithm": True,
            "requestedAuthnContext": False,  # Entra ID and ADFS refuse a request for one
            "wantNameId": False,
            "wantAttributeStatement": False,
            "allowRepeatAttributeName": True,
            "allowSingleLabelDomains": True,
            "metadataValidUntil": "",
            # In our metadata this offers a key for encryption. Plain assertions are accepted too.
            "wantAssertionsEncrypted": provider is None,
        }
        settings = {"strict": True, "sp": service_provider, "security": security}
        if provider:
            settings["idp"] = copy.deepcopy(provider.endpoints)
            if service == "login" and provider.requested_format:
                service_provider["NameIDFormat"] = provider.requested_format
        return settings

    @contextmanager
    def forbid_on_error(self) -> Iterator[None]:
        """Turn any error into Forbidden, and log its cause.

        python3-saml raises errors of many kinds for bad messages.
        """
        try:
            yield
        except Exception as error:
            with self.node.store.local() as connection:
                log_event(connection, "sign-in-refused", "", f"SAML: {cause_of(error)}")
            text = error.message.text if isinstance(error, Refused) else _REFUSED
            raise Forbidden(text) from error


def cause_of(error: Exception) -> str:
    """Say why a provider's message was refused, for an administrator."""
    if "Integrity" in repr(error.__cause__):  # its id is already stored as a ticket
        return "the message was replayed"
    return str(error) or repr(error)


def _add_logout_by_post(descriptor: Any) -> None:
    by_redirect = descriptor.find(f"{_MD}SingleLogoutService")
    by_post = copy.deepcopy(by_redirect)
    by_post.set("Binding", Saml.BINDING_HTTP_POST)
    by_redirect.addnext(by_post)


def _list_name_id_formats(descriptor: Any, providers: Sequence[Provider]) -> None:
    """Prefer a persistent NameID. A transient one serves for logout where an attribute is sent."""
    requested = (provider.requested_format for provider in providers)
    formats = dict.fromkeys([Saml.NAMEID_PERSISTENT, *requested, Saml.NAMEID_TRANSIENT])
    unspecified = descriptor.find(f"{_MD}NameIDFormat")
    for name_id_format in filter(None, formats):
        element = etree.Element(f"{_MD}NameIDFormat")
        element.text = name_id_format
        unspecified.addprevious(element)
    descriptor.remove(unspecified)


def _request_attributes(descriptor: Any, title: str, providers: Sequence[Provider]) -> None:
    """Request the usual attributes, and those that an administrator has named.

    Each is listed under both its names, because SimpleSAMLphp compares them with its own
    as they are, and withholds the rest.
    """
    named = [
        attribute
        for provider in providers
        for attribute in (provider.settings.id_attribute, provider.settings.role_attribute)
        if attribute
    ]
    requested: dict[str, bool] = {}
    for attribute in (*_REQUIRED, *named, *_OPTIONAL):
        for name in names_of(attribute):
            requested.setdefault(name, attribute in (*_REQUIRED, *named))

    service = etree.SubElement(
        descriptor, f"{_MD}AttributeConsumingService", index="1", isDefault="true"
    )
    service_name = etree.SubElement(service, f"{_MD}ServiceName", {_XML_LANG: "en"})
    service_name.text = NOT_XML.sub(" ", title)
    short_names = {uri: short_name for short_name, uri in URIS.items()}
    for name, is_required in requested.items():
        element = etree.SubElement(service, f"{_MD}RequestedAttribute", Name=name)
        element.set(
            "NameFormat", Saml.ATTRNAME_FORMAT_URI if ":" in name else Saml.ATTRNAME_FORMAT_BASIC
        )
        if name in short_names:
            element.set("FriendlyName", short_names[name])
        if is_required and name not in URIS:
            element.set("isRequired", "true")
