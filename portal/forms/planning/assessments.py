"""The forms of preservation planning."""

from collections.abc import Iterable

from portal.forms.core.inputs import REASON, Form, Input, select, worded
from portal.model import vocabularies as terms
from portal.model.messages import N_
from portal.model.versions import Record

_LEVELS = {level: level for level in terms.RISK_LEVELS}
OWN_ASSESSMENT = Form(
    N_("Our own assessment"),
    N_("Publish"),
    (
        *(
            one
            for number, name in enumerate(terms.SUSTAINABILITY_FACTORS)
            for one in (
                select(f"level{number}", name, _LEVELS, N_("Not assessed")),
                Input(f"value{number}", N_("Why"), name, "lines"),
            )
        ),
        select("level", N_("Risk level"), _LEVELS, N_("The mean of the factors")),
        Input("action", N_("Recommended action"), control="lines"),
        REASON,
    ),
    N_("Rate the risk that each factor brings. On this node, this overrules other assessments."),
)
ROUTE = (
    Input("from", N_("From this format"), N_("Type a name or a PUID")),
    Input("to", N_("To this format"), N_("Leave it empty for anything less risky")),
    select("role", N_("Role"), {role: role for role in terms.PATHWAY_ROLES}, N_("Any role")),
)


def assess_form(packages: Iterable[Record]) -> Form:
    offered = {one.id: one.title for one in packages if one.content}
    options = {**worded({"": N_("None")}), **offered}
    hint = N_("A DROID CSV, or a siegfried CSV, JSON or YAML; up to 500 MB. It is not kept.")
    results = {"page": N_("A page with charts and tables"), "csv": N_("Spreadsheet (CSV)")}
    return Form(
        N_("Assess your holdings"),
        N_("Assess"),
        (
            Input("report", N_("Report"), hint, "file"),
            *(
                [Input("package", N_("Compare with a package"), "", "select", options)]
                * bool(offered)
            ),
            Input("as", N_("Result"), "", "select", worded(results)),
        ),
    )
