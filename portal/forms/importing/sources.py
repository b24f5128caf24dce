from portal.forms.core.inputs import Form, Input
from portal.model.messages import N_

_DAYS = N_("Days between updates. Leave it empty for none.")

SCHEDULE = Form(
    N_("Sources"),
    N_("Save the schedule"),
    (
        Input("pronom", N_("PRONOM"), _DAYS),
        Input("loc", N_("Library of Congress"), _DAYS),
        Input("nara", N_("US National Archives (NARA)"), _DAYS),
    ),
)
