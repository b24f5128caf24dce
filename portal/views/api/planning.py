"""A repository's questions: which tool, which pathway, and whether a migration kept enough."""

from flask import Response, request

from portal.model import vocabularies as terms
from portal.model.messages import N_, Message
from portal.model.versions import Record
from portal.planning.policies import UNRANKED, OrganisationPolicy
from portal.planning.routes import RouteFinder
from portal.registry.records.resolver import resolve
from portal.search.tokens import matching_option
from portal.views.api import schemas
from portal.views.api.operations import Operation, Parameter, json_response, parse_body
from portal.views.core.context import current_actor, current_node, current_snapshot
from portal.views.core.errors import HttpError
from portal.views.core.lookups import live_record_or_404, profile_or_404

_FORMAT = Parameter(N_("A format’s PUID or id"), {"type": "string", "examples": ["fmt/44"]}, True)
_WHOSE = {"organisation": Parameter(N_("Whose policy"))}


@Operation(
    "GET",
    "/tools",
    N_("List the tools for a format and a purpose, best first"),
    {200: schemas.Tools},
    {
        "format": _FORMAT,
        "purpose": Parameter(N_("Role"), {"enum": list(terms.SOFTWARE_ROLES)}, True),
        **_WHOSE,
    },
)
def choose_tools() -> Response:
    profile_or_404("tools")
    format_, purpose = _format("format"), _option("purpose", terms.SOFTWARE_ROLES)
    tools = [
        {
            "id": tool.id,
            "name": tool.title,
            "priority": None if priority == UNRANKED else priority,
            "software": tool.content.get("software"),
            "parameters": {
                p["name"]: p.get("value", "") for p in tool.content.get("parameters", ())
            },
        }
        for tool, priority in _choices(request.args.get("organisation")).tools(format_.id, purpose)
    ]
    return json_response({"format": format_.id, "purpose": purpose, "tools": tools})


@Operation(
    "GET",
    "/pathways",
    N_("List the routes from a format, best first"),
    {200: schemas.Routes},
    {
        "from": _FORMAT,
        "to": Parameter(N_("Leave it empty for anything less risky")),
        "role": Parameter(N_("Role"), {"enum": list(terms.PATHWAY_ROLES)}),
        **_WHOSE,
    },
)
def choose_pathways() -> Response:
    profile_or_404("pathways")
    source, target = _format("from"), _format("to") if request.args.get("to") else None
    role = _option("role", terms.PATHWAY_ROLES) if request.args.get("role") else ""
    finder = RouteFinder(current_snapshot(), _choices(request.args.get("organisation")), role)
    found = finder.routes(source, target)
    risks = {key: one.value for key, one in finder.ratings.items()}
    routes = [
        [
            {
                "pathway": step.pathway.id,
                "target": step.target.id,
                "target_puid": step.target.puid,
                "group": step.group and step.group.id,
                "tool": step.tool and step.tool.id,
                "lossiness": step.pathway.content.get("lossiness"),
                "roles": step.roles,
                "risk": risks.get(step.target.id),
            }
            for step in route
        ]
        for route in found
    ]
    said = {"format": source.id, "risk": risks.get(source.id)}
    return json_response(said | {"routes": [{"steps": steps} for steps in routes]})


@Operation(
    "POST",
    "/tolerances",
    N_("Check values from before and after a migration"),
    {200: schemas.Verdict},
    body=schemas.Measurements,
)
def check_tolerances() -> Response:
    said = parse_body(schemas.Measurements)
    pathway = live_record_or_404(said.pathway) if said.pathway else None
    before, after = ({k: str(v) for k, v in side.items()} for side in (said.before, said.after))
    found = _choices(said.organisation).compare(pathway, before, after)
    return json_response(
        {"within": all(one.within for one in found), "properties": [one._asdict() for one in found]}
    )


def _choices(organisation: str | None) -> OrganisationPolicy:
    """One that is named must have a policy, so that a misspelling is not taken for having none."""
    profile_or_404("policies")
    choices = OrganisationPolicy(current_snapshot(), organisation or current_actor().organisation)
    if organisation and not choices.policies:
        raise HttpError(
            404, Message(N_("“%(name)s” has no policy here."), {"name": organisation[:80]})
        )
    return choices


def _format(name: str) -> Record:
    if not (text := request.args.get(name, "").strip()):
        raise HttpError(
            400,
            Message(
                N_("%(label)s: %(value)s"),
                {"label": name, "value": Message(N_("This must be filled in."))},
            ),
        )
    named = resolve(current_node(), current_snapshot(), text[:500])
    found = [one for one in named if one.collection == "formats" and one.content]
    if len(found) != 1:
        raise HttpError(404, Message(N_("This node holds no record %(id)s."), {"id": text[:200]}))
    return found[0]


def _option(name: str, options: tuple[str, ...]) -> str:
    if not (chosen := matching_option(request.args.get(name, ""), options)):
        text = N_("%(name)s must be one of %(options)s.")
        raise HttpError(400, Message(text, {"name": name, "options": ", ".join(options)}))
    return chosen
