"""The forms with which an administrator adds and changes accounts."""

from flask_babel import lazy_gettext as _l

from portal.auth.accounts import Account, check_keeps_an_administrator, check_username_is_free
from portal.forms.accounts import fields
from portal.forms.core.base import Form
from portal.forms.core.fields import BooleanField, CheckboxesField, StringField, translated_choices
from portal.forms.core.validators import as_field_error
from portal.registry.node import Node
from portal.registry.permissions import ADMINISTRATOR, ROLES, USER

_GRANTED_ROLES = {role: label for role, label in ROLES.items() if role != USER}

_ABOUT_ROLES = _l(
    "An editor writes and reviews records. An administrator manages settings and accounts. "
    "A submitter’s program sends XML submissions. Node only marks another node’s account."
)


class NewAccountForm(Form):
    heading = _l("Add an account")
    button = _l("Save")

    username = fields.new_username_field()
    name = fields.name_field()
    email = fields.email_field(is_required=False)
    organisation = fields.organisation_field()
    roles = CheckboxesField(_l("Roles"), description=_ABOUT_ROLES)
    password = fields.new_password_field(is_required=True)

    def __init__(self, node: Node) -> None:
        super().__init__()
        self._node = node
        self.roles.choices = translated_choices(_GRANTED_ROLES)

    def validate_username(self, field: StringField) -> None:
        with as_field_error(self):
            check_username_is_free(self._node, field.data)


class AccountForm(Form):
    """Changes an account. An identity provider's has no name, address or password to change."""

    heading = _l("Change an account")
    introduction = _l(
        "Leave the password empty to keep it. A new one ends the account’s sessions and API tokens."
    )
    button = _l("Save")

    name = fields.name_field()
    email = fields.email_field(is_required=False)
    organisation = fields.organisation_field()
    roles = CheckboxesField(_l("Roles"), description=_ABOUT_ROLES)
    is_disabled = BooleanField(
        _l("Access"),
        _l("Shut this account out"),
        name="disabled",
        description=_l("This ends its sessions and API tokens for good"),
    )
    password = fields.new_password_field(is_required=False)

    def __init__(self, node: Node, account: Account) -> None:
        super().__init__(obj=account)
        self._node = node
        self._account = account
        self.roles.choices = translated_choices(_GRANTED_ROLES)
        if account.provider:
            self.introduction = _l("Roles given here add to those from the identity provider.")
            del self.name, self.email, self.password

    def validate_roles(self, field: CheckboxesField) -> None:
        has_role = ADMINISTRATOR in (*field.data, *self._account.mapped_roles)
        if self.is_disabled.data or not has_role:
            with as_field_error(self):
                check_keeps_an_administrator(self._node, without=self._account)
