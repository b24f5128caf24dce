"""A risk profile as a page of the portal, and as one file that needs nothing else."""

from base64 import b64encode
from collections.abc import Iterable
from typing import Any

from flask import Response
from markupsafe import Markup

from portal.exports.file_list import file_list_csv
from portal.exports.risk_profile import profile_csv
from portal.model import dates
from portal.planning.holdings import RiskProfile
from portal.planning.tally import name_faults
from portal.planning.work_list import work_list
from portal.sources.holdings.rows import PROBLEMS
from portal.views.core.assets import static_text
from portal.views.core.rendering import render_page

MOST_LISTED = 1_000
MOST_FILES_TO_DOWNLOAD = 10_000


def render_profile(profile: RiskProfile) -> Response:
    """The page holds its own downloads, because the report is not kept."""
    is_small = profile.total.files <= MOST_FILES_TO_DOWNLOAD
    return _render(
        "planning/profile.html",
        profile,
        profile_url=_data_url(profile_csv(profile)),
        file_list_url=_data_url(file_list_csv(profile)) if is_small else None,
    )


def standalone_profile(profile: RiskProfile) -> str:
    """The page with its styles inside it, and with no link to this node."""
    styles = Markup(static_text("portal.css"))
    response = _render("planning/profile_file.html", profile, styles=styles, today=dates.today())
    return response.get_data(as_text=True)


def _render(template: str, profile: RiskProfile, **context: Any) -> Response:
    return render_page(
        template,
        profile=profile,
        tasks=work_list(profile),
        name_faults=name_faults,
        problems=PROBLEMS,
        **context,
    )


def _data_url(lines: Iterable[str]) -> str:
    return "data:text/csv;base64," + b64encode("".join(lines).encode()).decode()
