"""The form with which an organisation applies to become a submitter."""

from flask_babel import lazy_gettext as _l

from portal.auth.accounts import check_email
from portal.forms.core.base import Form
from portal.forms.core.fields import StringField, TextAreaField
from portal.forms.core.validators import Check, MaxLength, Required
from portal.model.fields import MAX_LINE, Content
from portal.model.messages import N_
from portal.registry.permissions import Actor


class ApplicationForm(Form):
    heading = _l("Apply to become a submitter")
    introduction = _l(
        "Once an administrator approves, your account can submit for this organisation."
    )
    button = _l("Apply")

    name = StringField(
        _l("Organisation"),
        [Required(), MaxLength(MAX_LINE)],
        description=_l("Its full legal name"),
        render_kw={"autocomplete": "organization"},
    )
    address = TextAreaField(_l("Address"))
    telephone = StringField(_l("Telephone"), render_kw={"autocomplete": "tel"})
    contact = StringField(
        _l("Name of a contact"), [MaxLength(MAX_LINE)], render_kw={"autocomplete": "name"}
    )
    email = StringField(
        _l("E-mail address"),
        [Required(N_("Give a contact with an e-mail address.")), Check(check_email)],
        description=_l("Only administrators see it"),
        render_kw={"autocomplete": "email"},
    )

    def __init__(self, applicant: Actor) -> None:
        super().__init__(name=applicant.organisation)
        self._applicant = applicant

    def organisation(self) -> Content:
        """The organisation as an agent record. The applicant is its contact unless one is named."""
        contact = {"name": self.contact.data or self._applicant.name, "email": self.email.data}
        return {
            "name": self.name.data,
            "address": self.address.data,
            "telephone": self.telephone.data,
            "contacts": [contact],
        }
