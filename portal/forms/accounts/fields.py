"""The fields that several forms about accounts share."""

from flask_babel import lazy_gettext as _l
from flask_babel import lazy_pgettext

from portal.auth.accounts import check_email, check_username
from portal.auth.passwords import check_new_password
from portal.forms.core.fields import PasswordField, StringField
from portal.forms.core.validators import Check, Optional, Required


def new_username_field() -> StringField:
    return StringField(
        _l("User name"), [Required(), Check(check_username)], render_kw={"autocomplete": "username"}
    )


def name_field() -> StringField:
    hint = _l("Shown for good in the history of what this account changes")
    return StringField(lazy_pgettext("of a person", "Name"), description=hint)


def email_field(*, is_required: bool) -> StringField:
    return StringField(
        _l("E-mail address"),
        [Required() if is_required else Optional(), Check(check_email)],
        description=_l("Used only for digests and to reset a forgotten password"),
        render_kw={"autocomplete": "email"},
    )


def organisation_field() -> StringField:
    return StringField(_l("Organisation"), description=_l("Leave empty for this node’s own"))


def current_password_field(label: str) -> PasswordField:
    return PasswordField(label, [Required()], render_kw={"autocomplete": "current-password"})


def new_password_field(*, is_required: bool) -> PasswordField:
    check = Check(check_new_password)
    return PasswordField(
        _l("New password"),
        [check] if is_required else [Optional(), check],
        description=_l("At least 12 characters"),
        render_kw={"autocomplete": "new-password"},
    )
