"""The forms of the general registry: packages, validation, impacts and applications."""

from collections.abc import Iterable

from portal.forms.core.inputs import REASON, Form, Input, worded
from portal.model.impacts import CLASSES, CODES, OPERATIONS
from portal.model.messages import N_, Message
from portal.model.versions import Record

PACKAGE = Form(
    N_("Publish these results as a package"),
    N_("Publish"),
    (
        Input("name", N_("Name"), N_("Such as Formats we accept")),
        Input("description", N_("Description"), control="lines"),
        REASON,
    ),
    N_("The package keeps the records that the search finds now. You can edit it later."),
)
APPLICATION = Form(
    N_("Apply to become a submitter"),
    N_("Apply"),
    (
        Input("name", N_("Organisation"), N_("Its full legal name"), autocomplete="organization"),
        Input("address", N_("Address"), control="lines"),
        Input("telephone", N_("Telephone"), autocomplete="tel"),
        Input("contact", N_("Name of a contact"), autocomplete="name"),
        Input(
            "email", N_("E-mail address"), N_("Only administrators see it"), autocomplete="email"
        ),
    ),
    N_("Once an administrator approves, your account can submit for this organisation."),
)


def impact_wording(code: str) -> Message:
    said = {"label": Message(CLASSES[code[1:]]), "value": Message(OPERATIONS[code[0]])}
    return Message(N_("%(label)s: %(value)s"), said)


IMPACTS = (
    Input("entry", N_("Registry entry"), N_("An id, a URN or a PUID")),
    Input("organisation", N_("Organisation"), N_("Its whole name")),
    Input("request", N_("Request"), N_("An id, or a code such as regObj")),
    Input(
        "code",
        N_("Impact"),
        control="select",
        options={**worded({"": N_("Any")}), **{code: impact_wording(code) for code in CODES}},
    ),
)


def validation_form(schemas: Iterable[Record]) -> Form:
    return Form(
        N_("Check a file against a schema"),
        N_("Check"),
        (
            Input("schema", N_("Schema"), "", "select", {one.id: one.title for one in schemas}),
            Input("file", N_("XML file"), N_("Up to 50 MB. It is not kept."), "file"),
        ),
    )
