"""A repository's questions: which tool, which pathway, and whether a migration kept enough."""

from collections.abc import Mapping
from typing import Any

from flask import Response, request

from portal.model.collections import FORMATS
from portal.model.messages import N_, Message
from portal.model.versions import Record
from portal.model.vocabularies import PATHWAY_ROLES, SOFTWARE_ROLES
from portal.planning.policies import UNRANKED, OrganisationPolicy
from portal.planning.routes import RouteFinder, Step
from portal.registry.records.resolver import resolve
from portal.search.tokens import matching_option
from portal.views.api import schemas
from portal.views.api.operations import (
    Operation,
    Parameter,
    invalid_option,
    json_response,
    parse_body,
)
from portal.views.core.context import current_actor, current_node, current_snapshot
from portal.views.core.errors import HttpError
from portal.views.core.lookups import live_record_or_404, profile_or_404

_FORMAT = Parameter(
    N_("A format’s PUID or id"), {"type": "string", "examples": ["fmt/44"]}, required=True
)
_ORGANISATION = Parameter(N_("Whose policy"))


@Operation(
    "GET",
    "/tools",
    summary=N_("List the tools for a format and a purpose, best first"),
    parameters={
        "format": _FORMAT,
        "purpose": Parameter(N_("Role"), {"enum": list(SOFTWARE_ROLES)}, required=True),
        "organisation": _ORGANISATION,
    },
    responses={200: schemas.Tools},
)
def choose_tools() -> Response:
    profile_or_404("tools")
    format_id = _format_parameter("format").id
    purpose = _option_parameter("purpose", SOFTWARE_ROLES)
    policy = _policy_of(request.args.get("organisation"))
    tools = [_tool_data(tool, priority) for tool, priority in policy.tools(format_id, purpose)]
    return json_response({"format": format_id, "purpose": purpose, "tools": tools})


@Operation(
    "GET",
    "/pathways",
    summary=N_("List the routes from a format, best first"),
    parameters={
        "from": _FORMAT,
        "to": Parameter(N_("Leave it empty for anything less risky")),
        "role": Parameter(N_("Role"), {"enum": list(PATHWAY_ROLES)}),
        "organisation": _ORGANISATION,
    },
    responses={200: schemas.Routes},
)
def choose_pathways() -> Response:
    profile_or_404("pathways")
    source = _format_parameter("from")
    target = _format_parameter("to") if request.args.get("to") else None
    role = _option_parameter("role", PATHWAY_ROLES) if request.args.get("role") else ""
    finder = RouteFinder(current_snapshot(), _policy_of(request.args.get("organisation")), role)
    routes = finder.routes(source, target)

    risks = {format_id: rating.value for format_id, rating in finder.ratings.items()}
    routes_data = [{"steps": [_step_data(step, risks) for step in route]} for route in routes]
    return json_response({"format": source.id, "risk": risks.get(source.id), "routes": routes_data})


@Operation(
    "POST",
    "/tolerances",
    summary=N_("Check values from before and after a migration"),
    body=schemas.Measurements,
    responses={200: schemas.Verdict},
)
def check_tolerances() -> Response:
    body = parse_body(schemas.Measurements)
    pathway = live_record_or_404(body.pathway) if body.pathway else None
    before = {property_id: str(value) for property_id, value in body.before.items()}
    after = {property_id: str(value) for property_id, value in body.after.items()}
    comparisons = _policy_of(body.organisation).compare(pathway, before, after)
    content = {
        "within": all(comparison.within for comparison in comparisons),
        "properties": [comparison._asdict() for comparison in comparisons],
    }
    return json_response(content)


def _policy_of(organisation: str | None) -> OrganisationPolicy:
    """The policy of this organisation, or else of the caller's own.

    One that is named must have a policy, so that a misspelling is not taken for having none.
    """
    profile_or_404("policies")
    policy = OrganisationPolicy(current_snapshot(), organisation or current_actor().organisation)
    if organisation and not policy.policies:
        text = N_("“%(name)s” has no policy here.")
        raise HttpError(404, Message(text, {"name": organisation[:80]}))
    return policy


def _format_parameter(name: str) -> Record:
    """The one format that a required parameter identifies."""
    identifier = request.args.get(name, "").strip()
    if not identifier:
        values = {"label": name, "value": Message(N_("This must be filled in."))}
        raise HttpError(400, Message(N_("%(label)s: %(value)s"), values))

    records = resolve(current_node(), current_snapshot(), identifier[:500])
    formats = [record for record in records if record.collection == FORMATS.name and record.content]
    if len(formats) != 1:
        text = N_("This node holds no record %(id)s.")
        raise HttpError(404, Message(text, {"id": identifier[:200]}))
    return formats[0]


def _option_parameter(name: str, options: tuple[str, ...]) -> str:
    """The option that a required parameter names, whatever its letter case."""
    option = matching_option(request.args.get(name, ""), options)
    if not option:
        raise invalid_option(name, options)
    return option


def _tool_data(tool: Record, priority: int) -> dict[str, Any]:
    parameters = tool.content.get("parameters", ())
    return {
        "id": tool.id,
        "name": tool.title,
        "priority": None if priority == UNRANKED else priority,
        "software": tool.content.get("software"),
        "parameters": {parameter["name"]: parameter.get("value", "") for parameter in parameters},
    }


def _step_data(step: Step, risks: Mapping[str, int | None]) -> dict[str, Any]:
    return {
        "pathway": step.pathway.id,
        "target": step.target.id,
        "target_puid": step.target.puid,
        "group": step.group.id if step.group else None,
        "tool": step.tool.id if step.tool else None,
        "lossiness": step.pathway.content.get("lossiness"),
        "roles": step.roles,
        "risk": risks.get(step.target.id),
    }
