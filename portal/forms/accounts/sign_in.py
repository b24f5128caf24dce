"""The forms for signing in, resetting a password and making the first administrator."""

from flask_babel import lazy_gettext as _l

from portal.forms.accounts import fields
from portal.forms.core.base import Form
from portal.forms.core.fields import StringField
from portal.forms.core.validators import Required


class SignInForm(Form):
    heading = _l("Sign in")
    button = _l("Sign in")

    username = StringField(_l("User name"), [Required()], render_kw={"autocomplete": "username"})
    password = fields.current_password_field(_l("Password"))


class ForgottenPasswordForm(Form):
    heading = _l("Reset your password")
    introduction = _l(
        "We send a link to your account’s confirmed e-mail address. "
        "If it has none, ask the node’s administrator."
    )
    button = _l("Send the link")

    username = StringField(
        _l("User name or e-mail address"), [Required()], render_kw={"autocomplete": "username"}
    )


class ResetForm(Form):
    heading = _l("Choose a new password")
    introduction = _l("This signs the account out everywhere, and ends its API tokens.")
    button = _l("Save")

    password = fields.new_password_field(is_required=True)


class SetupForm(Form):
    heading = _l("Make the first administrator")
    introduction = _l("This account will be both an administrator and an editor.")
    button = _l("Make the account")

    username = fields.new_username_field()
    name = fields.name_field()
    password = fields.new_password_field(is_required=True)
