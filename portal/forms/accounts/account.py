"""The forms with which people manage their own account."""

from typing import Any

from flask_babel import lazy_gettext as _l

from portal.auth.accounts import Account
from portal.auth.passwords import WrongPassword, authenticate
from portal.auth.sessions import check_token_name, list_tokens
from portal.forms.accounts import fields
from portal.forms.core.base import Form
from portal.forms.core.fields import (
    BooleanField,
    PasswordField,
    SelectField,
    StringField,
    translated_choices,
)
from portal.forms.core.validators import Check, as_field_error, invalid
from portal.model.messages import N_
from portal.registry.accounts.follows import FREQUENCIES
from portal.registry.node import Node

_TOKEN_LIFETIMES = {7: N_("A week"), 30: N_("30 days"), 90: N_("90 days"), 365: N_("A year")}
_USUAL_TOKEN_DAYS = "90"


class PasswordForm(Form):
    heading = _l("Change your password")
    button = _l("Save")

    current = fields.current_password_field(_l("Current password"))
    password = fields.new_password_field(is_required=True)
    keeps_tokens = BooleanField(
        _l("API tokens"),
        _l("Keep my tokens working"),
        description=_l("Do not tick this if someone else may have had your password"),
    )

    def __init__(self, node: Node, account: Account) -> None:
        super().__init__()
        self._node = node
        self._account = account
        if not list_tokens(node, account.id):
            del self.keeps_tokens

    @property
    def wants_tokens_kept(self) -> bool:
        return "keeps_tokens" in self and self.keeps_tokens.data

    def validate_current(self, field: PasswordField) -> None:
        with as_field_error(self):
            try:
                authenticate(self._node, self._account.subject, field.data, self._account.id)
            except WrongPassword:
                raise invalid(N_("That is not your current password.")) from None


class TokenForm(Form):
    heading = _l("Make an API token")
    introduction = _l(
        "A program that holds the token can act as you, "
        "but cannot make or change accounts, passwords or tokens."
    )
    button = _l("Make the token")

    name = StringField(_l("What it is for"), [Check(check_token_name)])
    days = SelectField(_l("It expires in"), default=_USUAL_TOKEN_DAYS)

    def __init__(self) -> None:
        super().__init__()
        self.days.choices = translated_choices(_TOKEN_LIFETIMES)
        self.days.data = self.days.data or _USUAL_TOKEN_DAYS


class EmailForm(Form):
    heading = _l("Change your e-mail address")
    introduction = _l("A new address is sent a link, and is used once you have confirmed it.")
    button = _l("Send the link")

    email = fields.email_field(is_required=True)


class ConfirmEmailForm(Form):
    heading = _l("Confirm your e-mail address")
    button = _l("Confirm")


class FollowForm(Form):
    heading = _l("Follow by e-mail")
    introduction = _l("You get a digest only when something has changed.")
    button = _l("Follow")

    email = fields.email_field(is_required=True)
    days = SelectField(_l("How often"))

    def __init__(self, **defaults: Any) -> None:
        super().__init__(**defaults)
        self.days.choices = translated_choices(FREQUENCIES)


class UnsubscribeForm(Form):
    heading = _l("Stop following")
    button = _l("Stop following")
