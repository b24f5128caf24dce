"""The forms with which people manage their own account."""

from typing import Any

from flask_babel import lazy_gettext as _l

from portal.auth.accounts import Account
from portal.auth.passwords import WrongPassword, authenticate
from portal.auth.sessions import check_token_name
from portal.forms.accounts import fields
from portal.forms.core.base import Form
from portal.forms.core.fields import PasswordField, SelectField, StringField, translated_choices
from portal.forms.core.validators import Check, as_field_error, invalid
from portal.model.messages import N_
from portal.registry.accounts.follows import FREQUENCIES
from portal.registry.node import Node


class PasswordForm(Form):
    heading = _l("Change your password")
    button = _l("Save")

    current = fields.current_password_field(_l("Current password"))
    password = fields.new_password_field(is_required=True)

    def __init__(self, node: Node, account: Account) -> None:
        super().__init__()
        self._node = node
        self._account = account

    def validate_current(self, field: PasswordField) -> None:
        with as_field_error(self):
            try:
                authenticate(self._node, self._account.subject, field.data, self._account.id)
            except WrongPassword:
                raise invalid(N_("That is not your current password.")) from None


class TokenForm(Form):
    heading = _l("Make an API token")
    introduction = _l("A program that holds the token can do all that your account can.")
    button = _l("Make the token")

    name = StringField(_l("What it is for"), [Check(check_token_name)])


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
