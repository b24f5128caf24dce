"""Declaring an operation once, for its route, its permission and its documentation."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

from flask import Blueprint, Response, request
from pydantic import BaseModel, ValidationError

from portal.model.merge import MergeConflict
from portal.model.messages import N_, Message
from portal.model.profiles import InvalidRecord, problems_in
from portal.views.core.access import Permission, requires
from portal.views.core.errors import HttpError
from portal.views.core.rate_limits import limit_requests
from portal.views.core.responses import data_response

ROOT = "/api/v1"
blueprint = Blueprint("api", __name__, url_prefix=ROOT)
blueprint.before_request(limit_requests)
_View = TypeVar("_View", bound=Callable[..., Response])
_Shape = TypeVar("_Shape", bound=BaseModel)


class Parameter(NamedTuple):
    description: str
    schema: Mapping[str, Any] = {"type": "string"}
    required: bool = False


@dataclass(frozen=True)
class Operation:
    """With `uploads`, the body is a file. A parameter that starts with a capital is a header."""

    method: str
    path: str
    summary: str
    answers: Mapping[int, type[BaseModel] | None]
    parameters: Mapping[str, Parameter] = field(default_factory=dict)
    body: type[BaseModel] | None = None
    permission: Permission = Permission.READ
    uploads: bool = False

    def __call__(self, view: _View) -> _View:
        OPERATIONS[view.__name__] = self
        requires(self.permission, uploads=self.uploads, cross_site=True)(view)
        rule = self.path.replace("{", "<").replace("}", ">")
        blueprint.add_url_rule(rule, view_func=view, methods=[self.method])
        return view


OPERATIONS: dict[str, Operation] = {}


def parse_body(shape: type[_Shape]) -> _Shape:
    if not request.is_json:
        raise HttpError(415, Message(N_("Send JSON, as application/json.")))
    try:
        return shape.model_validate_json(request.get_data())
    except ValidationError as error:
        first = error.errors()[0]
        if first["type"] == "json_invalid":
            text = N_("The request is malformed: %(cause)s")
            raise HttpError(400, Message(text, {"cause": first["msg"]})) from None
        raise InvalidRecord(problems_in(error)) from None


def json_response(content: dict[str, Any], status: int = 200) -> Response:
    return data_response("json", "", content, status)


@blueprint.errorhandler(MergeConflict)
def _conflict(_error: MergeConflict) -> Response:
    return HttpError(409, Message(N_("Someone else changed the same thing"))).response()


@blueprint.after_request
def _tag(response: Response) -> Response:
    if request.method in ("GET", "HEAD") and response.status_code == 200:
        response.add_etag()
        if request.if_none_match.contains_weak(response.get_etag()[0] or ""):
            return Response(status=304, headers={"ETag": response.headers["ETag"]})
    return response
