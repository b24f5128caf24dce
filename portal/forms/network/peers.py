"""The forms with which an administrator adds a peer, sets its terms and removes it."""

from collections.abc import Collection, Iterable
from typing import Any

from flask_babel import lazy_gettext as _l
from markupsafe import Markup

from portal.forms.core.base import Form
from portal.forms.core.fields import (
    BooleanField,
    CheckboxesField,
    NumberField,
    SelectField,
    StringField,
    TextAreaField,
    collection_choices,
    translated_choices,
)
from portal.forms.core.validators import Check, as_field_error, invalid
from portal.model.definitions import Profiles
from portal.model.messages import Message
from portal.registry.network.handover import handover_warnings
from portal.registry.network.peers import EDITS, MAX_MINUTES, Peer, Terms
from portal.registry.node import Node
from portal.registry.permissions import Refused
from portal.sync import peer_setup
from portal.sync.http_client import clean_url


class PeerUrlForm(Form):
    heading = _l("Add a peer")
    button = _l("Continue")

    url = StringField(
        _l("Address of the node"),
        [Check(clean_url)],
        description=_l("Such as https://formats.example.org"),
    )


class _FingerprintForm(Form):
    """Declared before TermsForm, because WTForms lists fields in the order of their creation."""

    fingerprint = StringField(
        _l("Key fingerprint"),
        description=_l(
            "Get it from that node’s administrator by another route than this address, "
            "and type it here"
        ),
    )


class TermsForm(Form):
    """The terms with a peer. They may name namespaces and collections that are not listed here."""

    heading = _l("Terms with this peer")
    button = _l("Save")

    takes = BooleanField(_l("What we take"), _l("Take records from this node"))
    namespaces = CheckboxesField(
        _l("Namespaces"),
        description=_l(
            "With none ticked, we take those that it writes itself and that have no other "
            "origin here. Ticking a publisher’s replaces our own imports of it."
        ),
        validate_choice=False,
    )
    collections = CheckboxesField(
        _l("Only these collections"),
        [Check(peer_setup.check_collection_names)],
        validate_choice=False,
    )
    listed = TextAreaField(
        _l("Only these records"), description=_l("Ids or PUIDs, one on each line")
    )
    search = StringField(
        _l("Only what this search finds"),
        description=_l("The address of a page of results on that node"),
    )
    minutes = NumberField(
        _l("Minutes between syncs"),
        least=1,
        most=MAX_MINUTES,
        description=_l("At most 1,440, which is a day"),
    )
    granted = CheckboxesField(
        _l("Closed collections that it may take"),
        [Check(peer_setup.check_collection_names)],
        validate_choice=False,
    )
    restricted_files = BooleanField(_l("Deposited copies"), _l("It may take restricted ones too"))
    edits = SelectField(_l("Its editors’ changes to our records"))
    accepts_handover = BooleanField(_l("Confirm"), _l("I have read the warning, and want to go on"))

    def __init__(
        self,
        node: Node,
        peer: Peer,
        offered_namespaces: Iterable[str],
        profiles: Profiles,
        closed_collections: Collection[str],
    ) -> None:
        super().__init__(obj=peer.terms)
        self._node = node
        self._peer = peer

        namespaces = sorted({*offered_namespaces, *peer.terms.namespaces})
        collections = collection_choices(profiles)
        self.namespaces.choices = {
            name: Markup("<bdi>{}</bdi>").format(name) for name in namespaces
        }
        self.collections.choices = collections
        self.granted.choices = {
            name: label for name, label in collections.items() if name in closed_collections
        }
        self.edits.choices = translated_choices(EDITS)

        self._handover_warnings = self._find_handover_warnings()
        if not self._handover_warnings:
            del self["accepts_handover"]

        for field in (self.namespaces, self.granted):
            if not field.choices and not field.raw_data:
                del self[field.name]

    def _find_handover_warnings(self) -> list[Message]:
        if not (self.takes.raw_data and self.namespaces.raw_data):
            return []
        with self._node.snapshot() as snapshot:
            return handover_warnings(snapshot, self._peer.offers, self.namespaces.data)

    def validate_accepts_handover(self, field: BooleanField) -> None:
        if not field.data:
            warnings = {
                f"warning{number}": item for number, item in enumerate(self._handover_warnings)
            }
            raise invalid(" ".join(f"%({name})s" for name in warnings), **warnings)

    def validate_search(self, field: StringField) -> None:
        with as_field_error(self):
            peer_setup.check_search(self._node, peer_setup.search_query_string(field.data))

    def terms(self) -> Terms:
        search = peer_setup.search_query_string(self.search.data)
        return Terms(
            takes=self.takes.data,
            namespaces=self.data.get("namespaces", []),
            collections=self.collections.data,
            listed=self.listed.data,
            search=search,
            minutes=self.minutes.number,
            granted=self.data.get("granted", []),
            restricted_files=self.restricted_files.data,
            edits=self.edits.data,
        )


class ApprovePeerForm(_FingerprintForm, TermsForm):
    """The terms with a node that is not trusted yet, and the fingerprint that proves who it is."""

    def validate(self, extra_validators: Any = None) -> bool:
        """Also ask the node for its keys. If it does not answer, that is no field's error."""
        super().validate(extra_validators)
        try:
            peer_setup.fetch_verified_description(self._peer.url, self.fingerprint.data)
        except Refused as refusal:
            self.add_error(refusal.field, refusal.message)
            self.note_refusal(refusal)
        return not self.errors


class RegisteredPeerForm(Form):
    heading = _l("Add a registered node")
    introduction = _l(
        "You take the word of the node that registered it that this key is the right one. "
        "We will copy the records that it writes itself, and you can change the terms later."
    )
    button = _l("Trust this key and add the peer")

    applies = BooleanField(_l("Both ways"), _l("Also ask it to take us as its peer"))


class RemovePeerForm(Form):
    heading = _l("Remove this peer")
    introduction = _l(
        "Syncing stops, and it loses what you granted it. The records taken from it stay."
    )
    button = _l("Remove")
