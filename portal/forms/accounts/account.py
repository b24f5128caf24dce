"""The forms about accounts and the node's settings."""

from portal.forms.core.inputs import Form, Input, collection_options, tick, worded
from portal.model.definitions import Profiles
from portal.model.messages import N_
from portal.registry.accounts.follows import FREQUENCIES
from portal.registry.permissions import ROLES, USER

_USERNAME = Input("username", N_("User name"), autocomplete="username")
_NAME = Input("name", N_("Name"), N_("Shown for good in the history of what this account changes"))
_EMAIL = Input("email", N_("E-mail address"), N_("Used only for digests"), autocomplete="email")
_ORGANISATION = Input("organisation", N_("Organisation"), N_("Leave empty for this node’s own"))
_NEW_PASSWORD = Input(
    "password",
    N_("New password"),
    N_("At least 12 characters"),
    "password",
    autocomplete="new-password",
)
_ROLES = Input(
    "roles",
    N_("Roles"),
    control="checkboxes",
    options=worded({k: v for k, v in ROLES.items() if k != USER}),
)


SIGN_IN = Form(
    N_("Sign in"),
    N_("Sign in"),
    (
        _USERNAME,
        Input("password", N_("Password"), control="password", autocomplete="current-password"),
    ),
)
SETUP = Form(
    N_("Make the first administrator"),
    N_("Make the account"),
    (_USERNAME, _NAME, _NEW_PASSWORD),
    N_("This account will be both an administrator and an editor."),
)
PASSWORD = Form(
    N_("Change your password"),
    N_("Save"),
    (
        Input("current", N_("Password"), control="password", autocomplete="current-password"),
        _NEW_PASSWORD,
    ),
)
TOKEN = Form(
    N_("Make an API token"),
    N_("Make the token"),
    (Input("name", N_("What it is for")),),
    N_("A program that holds the token can do all that your account can."),
)
FOLLOW = Form(
    N_("Follow by e-mail"),
    N_("Follow"),
    (
        _EMAIL,
        Input(
            "days",
            N_("How often"),
            control="select",
            options=worded({str(k): v for k, v in FREQUENCIES.items()}),
        ),
    ),
    N_("You get a digest only when something has changed."),
)
UNSUBSCRIBE = Form(N_("Stop following"), N_("Stop following"), ())
NEW_ACCOUNT = Form(
    N_("Add an account"),
    N_("Save"),
    (_USERNAME, _NAME, _EMAIL, _ORGANISATION, _ROLES, _NEW_PASSWORD),
)
_OF_ANY_ACCOUNT = (
    _ORGANISATION,
    _ROLES,
    tick("disabled", N_("Access"), N_("Shut this account out")),
)
LOCAL_ACCOUNT = Form(
    N_("Change an account"),
    N_("Save"),
    (_NAME, _EMAIL, *_OF_ANY_ACCOUNT, _NEW_PASSWORD),
    N_("Leave the password empty to keep it."),
)
PROVIDED_ACCOUNT = Form(
    N_("Change an account"),
    N_("Save"),
    _OF_ANY_ACCOUNT,
    N_("Roles given here add to those from the identity provider."),
)
_A_LINE_EACH = N_("One on each line")
PROVIDER = Form(
    N_("Identity provider"),
    N_("Save"),
    (
        Input("title", N_("Name"), N_("Shown on the sign-in page")),
        Input("url", N_("Address of the metadata"), N_("It is fetched again every six hours")),
        Input("file", N_("Or a metadata file"), control="file"),
        Input("entity_id", N_("Entity ID"), N_("Only if the metadata lists several providers")),
        Input(
            "certificate",
            N_("Certificate that signs the metadata"),
            N_("If there is one, in PEM"),
            "lines",
        ),
        Input(
            "id_attribute",
            N_("Attribute that identifies a person"),
            N_("Leave empty to try the usual ones"),
        ),
        Input(
            "role_attribute", N_("Attribute that gives roles"), N_("Such as eduPersonEntitlement")
        ),
        Input("editors", N_("Values that make an editor"), _A_LINE_EACH, "lines"),
        Input("administrators", N_("Values that make an administrator"), _A_LINE_EACH, "lines"),
        _ORGANISATION,
    ),
)
REMOVE_PROVIDER = Form(
    N_("Remove an identity provider"),
    N_("Remove"),
    (),
    N_("Its accounts will be signed out, and will not be able to sign in again."),
)


def policy_form(profiles: Profiles) -> Form:
    return Form(
        N_("Local policy"),
        N_("Save"),
        (
            tick(
                "holds_changes",
                N_("Review"),
                N_("Hold every change until a second editor has vetted it"),
            ),
            Input(
                "closed",
                N_("Reading needs sign-in"),
                N_("Everything else is public"),
                "checkboxes",
                collection_options(profiles),
            ),
        ),
    )
