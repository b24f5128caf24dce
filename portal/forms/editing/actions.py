"""The short forms with which editors act on a record or an upload."""

from dataclasses import replace

from portal.forms.core.inputs import REASON, Form, Input, select, worded
from portal.model.definitions import Profiles
from portal.model.messages import N_
from portal.model.vocabularies import ACCESS

REMARK = Input("answer", N_("Remarks"), control="lines")

WITHDRAW = Form(
    N_("Withdraw this record"),
    N_("Withdraw"),
    (REASON,),
    N_("It will leave search and reports. Its history stays, and it can be restored from there."),
)
REVERT = Form(
    N_("Go back to an earlier version"),
    N_("Revert"),
    (REASON,),
    N_("This adds a new version with the earlier content."),
)
VET = Form(
    N_("Vet this version"),
    N_("Mark as vetted"),
    (REMARK,),
    N_("Your name and your remarks are signed with it and shown on its page."),
)
ENDORSE = Form(
    N_("Endorse this version"),
    N_("Endorse"),
    (REMARK,),
    N_("Your organisation, as an expert on it, is named on the record’s page."),
)
REDACT = Form(
    N_("Redact a version"),
    N_("Redact for good"),
    (REASON,),
    N_(
        "This cannot be undone. It removes the version’s admin data, and its content wherever that "
        "occurs in the history. Content that is still current stays, so correct the record first."
    ),
)
SETTLE = Form(
    N_("Decide a waiting amendment"),
    N_("Save"),
    (
        Input(
            "keep",
            N_("Value to keep"),
            control="select",
            options=worded({"ours": N_("Our amendment"), "theirs": N_("The record’s new value")}),
        ),
        REASON,
    ),
    N_("The record has changed in a field that this node had amended."),
)
DEPOSIT = Form(
    N_("Deposit a copy"),
    N_("Deposit"),
    (
        Input("file", N_("File"), N_("Up to 500 MB"), "file"),
        Input(
            "access",
            N_("Access"),
            N_(
                "Restricted is for those who sign in. Escrow is for your "
                "organisation’s editors alone."
            ),
            "select",
            worded({one: one for one in ACCESS}),
        ),
        Input("opens_on", N_("Becomes public on"), N_("Year, month and day, such as 2004-05-31")),
        Input(
            "trigger_event",
            N_("Becomes public when"),
            N_("An event, which you record by editing the document"),
        ),
        REASON,
    ),
)


def upload_form(profiles: Profiles) -> Form:
    labels = {name: profile.label for name, profile in profiles.items()}
    return Form(
        N_("Import"),
        N_("Check the files"),
        (
            Input(
                "files",
                N_("Files"),
                N_("Publishers’ files, our exports, vetted packages, CSV or XLSX; up to 500 MB"),
                "files",
            ),
            replace(
                select("collection", N_("Collection"), labels, N_("As the files say")),
                hint=N_("Needed for a spreadsheet"),
            ),
            Input(
                "allow_older",
                N_("Releases"),
                control="checkboxes",
                options=worded({"yes": N_("Allow a release older than the one held")}),
            ),
        ),
        N_("You will see what would change before anything does."),
    )
