"""Declaring an operation once, for its route, its permission and its documentation."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, NamedTuple, TypeVar

from flask import Blueprint, Response, request
from pydantic import BaseModel, ValidationError

from portal.model.merge import MergeConflict
from portal.model.messages import N_, Message
from portal.model.profiles import InvalidRecord, validation_messages
from portal.views.core.access import Permission, requires
from portal.views.core.errors import HttpError
from portal.views.core.rate_limits import limit_requests
from portal.views.core.responses import data_response

URL_PREFIX = "/api/v1"
blueprint = Blueprint("api", __name__, url_prefix=URL_PREFIX)
blueprint.before_request(limit_requests)

_View = TypeVar("_View", bound=Callable[..., Response])
_Model = TypeVar("_Model", bound=BaseModel)


class Parameter(NamedTuple):
    """A parameter as the documentation shows it. The view reads and checks it."""

    description: str
    schema: Mapping[str, Any] = {"type": "string"}
    required: bool = False
    location: str = "query"


@dataclass(frozen=True)
class Operation:
    """Decorates a view, to route it and to describe it in OpenAPI and on the reference page.

    The view's name is the operation's public id, so it must not change. `responses` has the model
    of the body for each status of success. With `uploads`, the request's body is a file.
    """

    method: str
    path: str
    _: KW_ONLY
    summary: str
    responses: Mapping[int, type[BaseModel] | None]
    parameters: Mapping[str, Parameter] = field(default_factory=dict)
    body: type[BaseModel] | None = None
    permission: Permission = Permission.READ
    uploads: bool = False

    @property
    def full_path(self) -> str:
        return URL_PREFIX + self.path

    @property
    def needs_token(self) -> bool:
        return self.permission is Permission.EDIT

    def __call__(self, view: _View) -> _View:
        OPERATIONS[view.__name__] = self
        requires(self.permission, uploads=self.uploads, cross_site=True)(view)
        rule = self.path.replace("{", "<").replace("}", ">")
        blueprint.add_url_rule(rule, view_func=view, methods=[self.method])
        return view


OPERATIONS: dict[str, Operation] = {}
"""Every operation by its id, in the order in which they were declared."""


def parse_body(model: type[_Model]) -> _Model:
    """Read the request's JSON into a model, or end the request with 415, 400 or 422."""
    if not request.is_json:
        raise HttpError(415, Message(N_("Send JSON, as application/json.")))
    try:
        return model.model_validate_json(request.get_data())
    except ValidationError as error:
        first_error = error.errors()[0]
        if first_error["type"] == "json_invalid":
            text = N_("The request is malformed: %(cause)s")
            raise HttpError(400, Message(text, {"cause": first_error["msg"]})) from None
        raise InvalidRecord(validation_messages(error)) from None


def invalid_option(name: str, options: Iterable[str]) -> HttpError:
    """The error to raise for a parameter whose value is not one of its options."""
    text = N_("%(name)s must be one of %(options)s.")
    return HttpError(400, Message(text, {"name": name, "options": ", ".join(options)}))


def json_response(content: dict[str, Any], status: int = 200) -> Response:
    return data_response("json", "", content, status)


@blueprint.errorhandler(MergeConflict)
def _merge_conflict(_error: MergeConflict) -> Response:
    return HttpError(409, Message(N_("Someone else changed the same thing"))).response()


FLAG_SCHEMA = {"type": "boolean", "default": False}
CONFIRM_CAPTURES = Parameter(N_("Let its signatures claim other formats’ files"), FLAG_SCHEMA)


def flag(name: str) -> bool:
    """Whether a parameter of the query is switched on."""
    return request.args.get(name, "false").lower() not in ("false", "0", "no", "")
