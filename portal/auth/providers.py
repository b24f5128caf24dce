"""The identity providers that a node trusts, and what their attributes mean here."""

import secrets
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, replace
from datetime import timedelta
from typing import Any

from sqlalchemy import delete, insert, select, update

from portal.auth import metadata
from portal.auth.accounts import Account, find_accounts, is_email
from portal.auth.sessions import SESSION, TOKEN
from portal.model import dates
from portal.model.messages import N_, Message
from portal.registry.events import log_event
from portal.registry.node import Node
from portal.registry.permissions import ADMINISTRATOR, EDITOR, Actor, Refused
from portal.store import tickets
from portal.store.local_tables import providers

REFRESH_AFTER = timedelta(hours=6)

# The names under which providers send each fact about a person, the most preferred first.
_CLAIM = "http://schemas.xmlsoap.org/ws/2005/05/identity/claims/"
_ID_ATTRIBUTES = (
    "urn:oasis:names:tc:SAML:attribute:subject-id",
    "urn:oasis:names:tc:SAML:attribute:pairwise-id",
    "http://schemas.microsoft.com/identity/claims/objectidentifier",
    "urn:oid:1.3.6.1.4.1.5923.1.1.1.6", "eduPersonPrincipalName",
    "urn:oid:1.3.6.1.4.1.5923.1.1.1.10", "eduPersonTargetedID",
    "urn:oid:0.9.2342.19200300.100.1.1", "uid", f"{_CLAIM}upn",
)  # fmt: skip
_NAME_ATTRIBUTES = (
    "urn:oid:2.16.840.1.113730.3.1.241", "displayName",
    "http://schemas.microsoft.com/identity/claims/displayname", "urn:oid:2.5.4.3", "cn",
)  # fmt: skip
_EMAIL_ATTRIBUTES = ("urn:oid:0.9.2342.19200300.100.1.3", "mail", "email", f"{_CLAIM}emailaddress")

Attributes = Mapping[str, list[Any]]


@dataclass(frozen=True)
class ProviderSettings:
    """What an administrator has entered about an identity provider.

    `editors` and `administrators` have a line for each value of `role_attribute` that gives
    that role.
    """

    title: str = ""
    url: str = ""
    entity_id: str = ""
    certificate: str = ""
    id_attribute: str = ""
    role_attribute: str = ""
    editors: str = ""
    administrators: str = ""
    organisation: str = ""


@dataclass(frozen=True)
class Provider:
    """An identity provider: its settings, and what its metadata said when it was last read.

    `problem` is why the last refresh failed, as a message's data.
    """

    id: str
    settings: ProviderSettings
    endpoints: Mapping[str, Any]
    valid_until: str
    refreshed: str
    problem: Mapping[str, Any]

    @property
    def has_expired(self) -> bool:
        return bool(self.valid_until) and self.valid_until < dates.now()

    @property
    def problem_message(self) -> Message | None:
        """Why the last refresh failed, if it did."""
        return Message.from_data(self.problem) if self.problem else None

    def account_from(self, attributes: Attributes, persistent_name: str | None) -> Account:
        """Build an account, not yet stored, from the attributes that the provider sent.

        `persistent_name` is the NameID if that is persistent. A transient one would make a new
        account at each sign-in, so it is never used.
        """
        if self.settings.id_attribute:
            subject = _first_value(attributes, [self.settings.id_attribute])
        else:
            subject = _first_value(attributes, _ID_ATTRIBUTES) or persistent_name or ""
        if not subject or not subject.isprintable() or len(subject) > 500:
            raise Refused(N_("Your institution did not send a lasting identifier for you."))

        emails = filter(is_email, _attribute_values(attributes, _EMAIL_ATTRIBUTES))
        return Account(
            subject,
            name=_first_value(attributes, _NAME_ATTRIBUTES),
            provider=self.id,
            email=next(emails, ""),
            organisation=self.settings.organisation,
            mapped_roles=self._map_roles(attributes),
        )

    def _map_roles(self, attributes: Attributes) -> list[str]:
        role_values = set(_attribute_values(attributes, [self.settings.role_attribute]))
        lines_by_role = {EDITOR: self.settings.editors, ADMINISTRATOR: self.settings.administrators}
        return [
            role
            for role, lines in lines_by_role.items()
            if any(line.strip() in role_values for line in lines.splitlines())
        ]


def _attribute_values(attributes: Attributes, names: Iterable[str]) -> list[str]:
    """Return the values of the named attributes, in that order, without the empty ones."""
    texts = []
    for name in names:
        for value in attributes.get(name, ()):
            # eduPersonTargetedID arrives as a NameID element.
            text = value["NameID"]["value"] if isinstance(value, dict) else value
            if text:
                texts.append(text)
    return texts


def _first_value(attributes: Attributes, names: Iterable[str]) -> str:
    values = _attribute_values(attributes, names)
    return values[0] if values else ""


def list_providers(node: Node, provider_id: str | None = None) -> list[Provider]:
    """Return all the providers in order of title, or only the one that has `provider_id`."""
    with node.store.local() as connection:
        rows = connection.execute(select(providers)).all()
    matches = [
        Provider(**{**row._mapping, "settings": ProviderSettings(**row.settings)})
        for row in rows
        if provider_id is None or row.id == provider_id
    ]
    return sorted(matches, key=lambda provider: provider.settings.title)


def save_provider(
    node: Node, actor: Actor, settings: ProviderSettings, xml: bytes, old: Provider | None = None
) -> Provider:
    """Add a provider, or change the `old` one.

    The metadata is `xml` if there is any, or else fetched, or else kept as it was.
    """
    actor.require(ADMINISTRATOR)
    if not settings.title:
        raise Refused(N_("This must be filled in."), "title")

    if xml or settings.url:
        endpoints, expiry = _load_metadata(settings, xml)
    elif old:
        endpoints = dict(old.endpoints)
        expiry = old.valid_until
    else:
        raise Refused(N_("Give the address of the metadata, or its file."), "url")
    if old and old.endpoints["entityId"] != endpoints["entityId"]:
        raise Refused(N_("This is another provider. Add it as a new one."), "entity_id")

    settings = replace(settings, entity_id=endpoints["entityId"])
    provider_id = old.id if old else secrets.token_hex(4)
    provider = Provider(provider_id, settings, endpoints, expiry, refreshed=dates.now(), problem={})
    logged_settings = [
        f"{name}={value!r}" for name, value in asdict(settings).items() if name != "certificate"
    ]
    with node.store.local() as connection:
        connection.execute(delete(providers).filter_by(id=provider.id))
        connection.execute(insert(providers), asdict(provider))
        log_event(connection, "provider", actor.name, " ".join(logged_settings))
    return provider


def remove_provider(node: Node, actor: Actor, provider: Provider) -> None:
    """Remove a provider, and revoke the sessions and API tokens of its accounts."""
    actor.require(ADMINISTRATOR)
    with node.store.local() as connection:
        connection.execute(delete(providers).filter_by(id=provider.id))
        for account in find_accounts(connection, provider=provider.id):
            for kind in (SESSION, TOKEN):
                tickets.revoke(connection, kind, account.id)
        log_event(connection, "provider", actor.name, f"removed {provider.settings.title}")


def refresh_providers(node: Node) -> None:
    """Fetch again the metadata of each provider that has a URL and is due.

    A failure keeps the stored metadata, until that expires.
    """
    for provider in list_providers(node):
        if provider.settings.url and provider.refreshed < dates.after(-REFRESH_AFTER):
            _refresh_provider(node, provider)


def _refresh_provider(node: Node, provider: Provider) -> None:
    columns: dict[str, Any]
    try:
        endpoints, expiry = _load_metadata(provider.settings, b"")
        columns = {
            "endpoints": endpoints,
            "valid_until": expiry,
            "refreshed": dates.now(),
            "problem": {},
        }
    except Refused as error:
        columns = {"problem": error.message.as_data()}
    with node.store.local() as connection:
        connection.execute(update(providers).filter_by(id=provider.id).values(columns))


def _load_metadata(settings: ProviderSettings, xml: bytes) -> tuple[dict[str, Any], str]:
    xml = xml or metadata.fetch(settings.url, is_signed=bool(settings.certificate))
    return metadata.read(xml, settings.entity_id, settings.certificate)
