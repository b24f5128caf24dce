"""The identity providers that a node trusts, and what their attributes mean here."""

import secrets
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, fields, replace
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

_CLAIM = "http://schemas.xmlsoap.org/ws/2005/05/identity/claims/"
_STABLE_IDS = (
    "urn:oasis:names:tc:SAML:attribute:subject-id",
    "urn:oasis:names:tc:SAML:attribute:pairwise-id",
    "http://schemas.microsoft.com/identity/claims/objectidentifier",
    "urn:oid:1.3.6.1.4.1.5923.1.1.1.6", "eduPersonPrincipalName",
    "urn:oid:1.3.6.1.4.1.5923.1.1.1.10", "eduPersonTargetedID",
    "urn:oid:0.9.2342.19200300.100.1.1", "uid", f"{_CLAIM}upn",
)  # fmt: skip
_NAMES = (
    "urn:oid:2.16.840.1.113730.3.1.241", "displayName",
    "http://schemas.microsoft.com/identity/claims/displayname", "urn:oid:2.5.4.3", "cn",
)  # fmt: skip
_EMAILS = ("urn:oid:0.9.2342.19200300.100.1.3", "mail", "email", f"{_CLAIM}emailaddress")

Attributes = Mapping[str, list[Any]]


@dataclass(frozen=True)
class ProviderSettings:
    """`editors` and `administrators` have a line for each value of `role_attribute` that counts."""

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
    """`problem` is why the last refresh failed, as a message's data."""

    id: str
    settings: ProviderSettings
    endpoints: Mapping[str, Any]
    valid_until: str
    refreshed: str
    problem: Mapping[str, Any]

    @property
    def has_expired(self) -> bool:
        return "" < self.valid_until < dates.now()

    @property
    def trouble(self) -> Message | None:
        return Message.from_data(self.problem) if self.problem else None

    def account_from(self, attributes: Attributes, persistent_name: str | None) -> Account:
        """A transient NameID would make a new account at each sign-in, so it is never used."""
        chosen = self.settings.id_attribute
        ids = _values(attributes, [chosen] if chosen else _STABLE_IDS)
        subject = next(iter(ids), None if chosen else persistent_name)
        if not subject or not subject.isprintable() or len(subject) > 500:
            raise Refused(N_("Your institution did not send a lasting identifier for you."))
        held = set(_values(attributes, [self.settings.role_attribute]))
        wanted = {EDITOR: self.settings.editors, ADMINISTRATOR: self.settings.administrators}
        return Account(
            subject,
            name=next(iter(_values(attributes, _NAMES)), ""),
            provider=self.id,
            email=next(filter(is_email, _values(attributes, _EMAILS)), ""),
            organisation=self.settings.organisation,
            mapped_roles=[
                r for r, lines in wanted.items() if held & set(map(str.strip, lines.splitlines()))
            ],
        )


def _values(attributes: Attributes, names: Iterable[str]) -> list[str]:
    found = (value for name in names for value in attributes.get(name, ()))
    # eduPersonTargetedID arrives as a NameID element.
    texts = (one["NameID"]["value"] if isinstance(one, dict) else one for one in found)
    return [text for text in texts if text]


def list_providers(node: Node, provider_id: str | None = None) -> list[Provider]:
    with node.store.local() as connection:
        rows: list[Any] = [dict(row._mapping) for row in connection.execute(select(providers))]
    found = (Provider(**row | {"settings": ProviderSettings(**row["settings"])}) for row in rows)
    return sorted(
        (one for one in found if provider_id in (None, one.id)), key=lambda one: one.settings.title
    )


def save_provider(
    node: Node, actor: Actor, settings: ProviderSettings, xml: bytes, old: Provider | None = None
) -> Provider:
    """The metadata is `xml` if there is any, or else fetched, or else kept as it was."""
    actor.require(ADMINISTRATOR)
    if not settings.title:
        raise Refused(N_("This must be filled in."), "title")
    if xml or settings.url:
        endpoints, expiry = _metadata(settings, xml)
    elif old:
        endpoints, expiry = dict(old.endpoints), old.valid_until
    else:
        raise Refused(N_("Give the address of the metadata, or its file."), "url")
    if old and old.endpoints["entityId"] != endpoints["entityId"]:
        raise Refused(N_("This is another provider. Add it as a new one."), "entity_id")
    settings = replace(settings, entity_id=endpoints["entityId"])
    provider = Provider(
        old.id if old else secrets.token_hex(4), settings, endpoints, expiry, dates.now(), {}
    )
    said = (
        f"{one.name}={getattr(settings, one.name)!r}"
        for one in fields(settings)
        if one.name != "certificate"
    )
    with node.store.local() as connection:
        connection.execute(delete(providers).filter_by(id=provider.id))
        connection.execute(insert(providers), asdict(provider))
        log_event(connection, "provider", actor.name, " ".join(said))
    return provider


def remove_provider(node: Node, actor: Actor, provider: Provider) -> None:
    actor.require(ADMINISTRATOR)
    with node.store.local() as connection:
        connection.execute(delete(providers).filter_by(id=provider.id))
        for account in find_accounts(connection, provider=provider.id):
            for kind in (SESSION, TOKEN):
                tickets.revoke(connection, kind, account.id)
        log_event(connection, "provider", actor.name, f"removed {provider.settings.title}")


def refresh_providers(node: Node) -> None:
    """A failure keeps the metadata that is held, until that expires."""
    for provider in list_providers(node):
        if provider.settings.url and provider.refreshed < dates.after(-REFRESH_AFTER):
            values: dict[str, Any]
            try:
                endpoints, expiry = _metadata(provider.settings, b"")
                values = {
                    "endpoints": endpoints,
                    "valid_until": expiry,
                    "refreshed": dates.now(),
                    "problem": {},
                }
            except Refused as refused:
                values = {"problem": refused.message.as_data()}
            with node.store.local() as connection:
                connection.execute(update(providers).filter_by(id=provider.id).values(values))


def _metadata(settings: ProviderSettings, xml: bytes) -> tuple[dict[str, Any], str]:
    xml = xml or metadata.fetch(settings.url, is_signed=bool(settings.certificate))
    return metadata.read(xml, settings.entity_id, settings.certificate)
