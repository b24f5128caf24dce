"""The identity providers that a node trusts, and what their attributes mean here."""

import secrets
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from datetime import timedelta
from typing import Any

from onelogin.saml2.constants import OneLogin_Saml2_Constants as Saml
from sqlalchemy import Connection, delete, insert, select, update

from portal.auth import metadata
from portal.auth.accounts import Account, find_accounts
from portal.auth.claims import Claims, names_of
from portal.model import dates
from portal.model.messages import N_, Message
from portal.registry.events import log_event
from portal.registry.node import Node
from portal.registry.permissions import ADMINISTRATOR, EDITOR, Actor, Refused
from portal.store import tickets
from portal.store.local_tables import providers

REFRESH_AFTER = timedelta(hours=6)
_MAX_IDENTIFIER = 500

NAME_ID_FORMATS: dict[str, str] = {
    "any": "",
    "persistent": Saml.NAMEID_PERSISTENT,
    "email": Saml.NAMEID_EMAIL_ADDRESS,
}
"""The ways of keying accounts on the NameID, and the format that each asks the provider for."""


@dataclass(frozen=True)
class ProviderSettings:
    """What an administrator has entered about an identity provider.

    `editors` and `administrators` have a line for each value of `role_attribute` that gives
    that role. `name_id` is empty, or one of NAME_ID_FORMATS.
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
    name_id: str = ""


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

    @property
    def requested_format(self) -> str:
        """The format of NameID that we ask for, or "" if we leave it to the provider."""
        return NAME_ID_FORMATS.get(self.settings.name_id, "")

    def identifiers(self, claims: Claims) -> list[str]:
        """Return what a person's account is keyed on, and then what it may have been keyed on.

        A transient NameID would make a new account at each sign-in, so it is never used.
        """
        if self.settings.name_id:
            is_wanted = self.requested_format in ("", claims.name_id_format)
            is_lasting = claims.name_id_format != Saml.NAMEID_TRANSIENT
            identifiers = [claims.name_id] if is_wanted and is_lasting else []
        elif self.settings.id_attribute:
            identifiers = claims.values(names_of(self.settings.id_attribute))[:1]
        else:
            identifiers = claims.usual_identifiers()

        key = identifiers[0] if identifiers else ""
        if not key.strip() or not key.isprintable() or len(key) > _MAX_IDENTIFIER:
            raise Refused(N_("Your institution did not send a lasting identifier for you."))
        return identifiers

    def account_for(self, connection: Connection, claims: Claims) -> Account:
        """Return a person's account, new or not, as this sign-in would leave it. Nothing is stored.

        If the provider has begun to send a better identifier, the account moves to that one.
        """
        identifiers = self.identifiers(claims)
        matches = (
            account
            for identifier in identifiers
            for account in find_accounts(connection, provider=self.id, subject=identifier)
        )
        new = Account(identifiers[0], provider=self.id, organisation=self.settings.organisation)
        account = next(matches, new)

        mapped_email = claims.email or account.mapped_email
        has_chosen_email = account.email not in ("", account.mapped_email)
        return replace(
            account,
            subject=identifiers[0],
            name=claims.name,
            email=account.email if has_chosen_email else mapped_email,
            mapped_email=mapped_email,
            mapped_roles=self._map_roles(claims),
        )

    def _map_roles(self, claims: Claims) -> list[str]:
        role_values = set(claims.values(names_of(self.settings.role_attribute)))
        lines_by_role = {EDITOR: self.settings.editors, ADMINISTRATOR: self.settings.administrators}
        return [
            role
            for role, lines in lines_by_role.items()
            if any(line.strip() in role_values for line in lines.splitlines())
        ]


def check_one_key(name_id: str, id_attribute: str) -> None:
    if name_id and id_attribute:
        raise Refused(N_("Leave this empty to key accounts on the NameID."), "id_attribute")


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
    check_one_key(settings.name_id, settings.id_attribute)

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
            tickets.revoke_all(connection, account.id)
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
