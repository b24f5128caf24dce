"""What an identity provider says of a person, and the names under which providers say it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from onelogin.saml2.constants import OneLogin_Saml2_Constants as Saml

from portal.auth.accounts import is_email

URIS = {
    "subject-id": "urn:oasis:names:tc:SAML:attribute:subject-id",
    "pairwise-id": "urn:oasis:names:tc:SAML:attribute:pairwise-id",
    "eduPersonPrincipalName": "urn:oid:1.3.6.1.4.1.5923.1.1.1.6",
    "eduPersonTargetedID": "urn:oid:1.3.6.1.4.1.5923.1.1.1.10",
    "uid": "urn:oid:0.9.2342.19200300.100.1.1",
    "displayName": "urn:oid:2.16.840.1.113730.3.1.241",
    "cn": "urn:oid:2.5.4.3",
    "givenName": "urn:oid:2.5.4.42",
    "sn": "urn:oid:2.5.4.4",
    "mail": "urn:oid:0.9.2342.19200300.100.1.3",
    "eduPersonEntitlement": "urn:oid:1.3.6.1.4.1.5923.1.1.1.7",
    "eduPersonAffiliation": "urn:oid:1.3.6.1.4.1.5923.1.1.1.1",
    "eduPersonScopedAffiliation": "urn:oid:1.3.6.1.4.1.5923.1.1.1.9",
    "isMemberOf": "urn:oid:1.3.6.1.4.1.5923.1.5.1.1",
}
"""The standard attributes: the short name of each, and its name as a URI."""


def names_of(attribute: str) -> tuple[str, ...]:
    """The names under which an attribute may come: this one and, if it is standard, its other."""
    for short_name, uri in URIS.items():
        if attribute == short_name:
            return (short_name, uri)
        if attribute == uri:
            return (uri, short_name)
    return (attribute,)


# The names for each fact about a person, the most preferred first.
_CLAIM = "http://schemas.xmlsoap.org/ws/2005/05/identity/claims/"
_MICROSOFT = "http://schemas.microsoft.com/identity/claims/"
_ISSUED_IDS = (
    URIS["subject-id"], URIS["pairwise-id"], f"{_MICROSOFT}objectidentifier",
    *names_of(URIS["eduPersonPrincipalName"]), *names_of(URIS["eduPersonTargetedID"]),
)  # fmt: skip
_USER_NAMES = (*names_of(URIS["uid"]), f"{_CLAIM}upn")
_FULL_NAMES = (*names_of(URIS["displayName"]), f"{_MICROSOFT}displayname", *names_of(URIS["cn"]))
_GIVEN_NAMES = (*names_of("givenName"), f"{_CLAIM}givenname", "firstName")
_SURNAMES = (*names_of("sn"), f"{_CLAIM}surname", "surname", "lastName")
_EMAILS = (*names_of(URIS["mail"]), "email", f"{_CLAIM}emailaddress")


@dataclass(frozen=True)
class Claims:
    """The NameID and the attributes of a checked assertion.

    `friendly_attributes` are the same attributes under their friendly names, where they have any.
    """

    name_id: str
    name_id_format: str
    attributes: Mapping[str, Sequence[str]]
    friendly_attributes: Mapping[str, Sequence[str]]

    def values(self, names: Iterable[str]) -> list[str]:
        """Return the values of the named attributes, in that order."""
        attributes = {**self.friendly_attributes, **self.attributes}
        return [value for name in names for value in attributes.get(name, ())]

    def _first(self, names: Iterable[str]) -> str:
        return next(iter(self.values(names)), "")

    @property
    def name(self) -> str:
        parts = f"{self._first(_GIVEN_NAMES)} {self._first(_SURNAMES)}"
        return self._first(_FULL_NAMES) or parts.strip()

    @property
    def email(self) -> str:
        addresses = self.values(_EMAILS)
        if self.name_id_format == Saml.NAMEID_EMAIL_ADDRESS:
            addresses.append(self.name_id)
        return next(filter(is_email, addresses), "")

    def usual_identifiers(self) -> list[str]:
        """Return the best identifier, and then those on which an older account may be keyed.

        People can often choose their user name. One with an `@` could pass for another person's
        scoped identifier, so it never leads to an older account.
        """
        user_names = [self._first([name]) for name in _USER_NAMES]
        identifiers = [*(self._first([name]) for name in _ISSUED_IDS), *user_names]
        if self.name_id_format in (Saml.NAMEID_PERSISTENT, Saml.NAMEID_UNSPECIFIED):
            identifiers.append(self.name_id)
        if self.name_id_format == Saml.NAMEID_UNSPECIFIED:
            user_names.append(self.name_id)

        sent = [identifier for identifier in identifiers if identifier]
        doubtful = {name for name in user_names if "@" in name}
        return sent[:1] + [identifier for identifier in sent[1:] if identifier not in doubtful]
