"""The OpenAPI document, made from the operations and the models, and its page."""

import json
import re
from functools import lru_cache
from http import HTTPStatus
from typing import Any

from flask import Blueprint, Response, request
from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema, models_json_schema

from portal import __version__
from portal.model.identifiers import RECORD_ID
from portal.model.profiles import Profile
from portal.views.api import files, planning, records, schemas
from portal.views.api.operations import OPERATIONS, ROOT, Operation
from portal.views.core.access import Permission, requires
from portal.views.core.context import current_node, current_snapshot, public_url
from portal.views.core.rendering import render_page
from portal.views.core.responses import data_response
from portal.views.core.urls import absolute

__all__ = ["blueprint", "files", "planning", "records"]  # importing them declares their operations

blueprint = Blueprint("api_reference", __name__)
_SCHEMAS = "#/components/schemas/"
_Json = dict[str, Any]


@blueprint.get(f"{ROOT}/")
@requires(Permission.ANYONE)
def reference() -> Response:
    if request.accept_mimetypes.best_match(("text/html", "application/json")) == "application/json":
        return data_response(
            "json", "api", {"version": __version__, "openapi": absolute("/openapi.json")}
        )
    order = sorted(OPERATIONS.items(), key=lambda pair: not pair[1].path.startswith("/records"))
    return render_page("api/reference.html", operations=order, api=ROOT, EDIT=Permission.EDIT)


@blueprint.get("/openapi.json")
@requires(Permission.ANYONE)
def openapi() -> Response:
    paths, components = _described(tuple(current_snapshot().profiles.values()))
    document = {
        "openapi": "3.1.0",
        "info": {"title": f"GDFR Portal: {current_node().title}", "version": __version__},
        "servers": [{"url": public_url()}],
        "paths": paths,
        "components": {
            "schemas": components,
            "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
        },
    }
    return data_response("json", "openapi", document)


class _Schemas(GenerateJsonSchema):
    def model_field_schema(self, schema: Any) -> _Json:
        """A record's field keeps the heading of its backlinks where a description would be."""
        found = super().model_field_schema(schema)
        if "title" in found:
            found.pop("description", None)
        return found


@lru_cache(2)
def _described(profiles: tuple[Profile, ...]) -> tuple[_Json, _Json]:
    used = {
        shape for one in OPERATIONS.values() for shape in (one.body, *one.answers.values()) if shape
    }
    models: list[Any] = [*sorted(used, key=str), schemas.Problem, *(one.model for one in profiles)]
    refs, found = models_json_schema(
        [(one, "validation") for one in models],
        ref_template=_SCHEMAS + "{model}",
        schema_generator=_Schemas,
    )
    named: dict[Any, _Json] = {model: schema for (model, _), schema in refs.items()}
    text = json.dumps(found["$defs"]).replace(
        f'"x-shape": "{schemas.CONTENT}"', f'"$ref": "{_SCHEMAS}{schemas.CONTENT}"'
    )
    components = json.loads(text) | {
        schemas.CONTENT: {"anyOf": [named[one.model] for one in profiles]}
    }
    paths: _Json = {}
    for name, one in OPERATIONS.items():
        paths.setdefault(ROOT + one.path, {})[one.method.lower()] = _operation(name, one, named)
    return paths, components


def _operation(name: str, operation: Operation, named: dict[type[BaseModel], _Json]) -> _Json:
    def holding(shape: type[BaseModel] | None, kind: str = "application/json") -> _Json:
        return {"content": {kind: {"schema": named[shape]}}} if shape else {}

    parameters = [
        {
            "name": one,
            "in": "path",
            "required": True,
            "schema": {
                "type": "string",
                "pattern": f"^{RECORD_ID if one == 'record_id' else '[0-9a-f]+'}$",
            },
        }
        for one in re.findall(r"{(\w+)}", operation.path)
    ]
    parameters += (
        {"name": key, "in": "header" if key[0].isupper() else "query", **one._asdict()}
        for key, one in operation.parameters.items()
    )
    answers = {**operation.answers, **({304: None} if operation.method == "GET" else {})}
    responses = {
        str(n): {"description": HTTPStatus(n).phrase, **holding(s)} for n, s in answers.items()
    }
    problem = holding(schemas.Problem, "application/problem+json")
    responses |= {
        "4XX": {"description": "Refused", **problem},
        "503": {"description": "Try again later", **problem},
    }
    described = {
        "operationId": name,
        "summary": operation.summary,
        "parameters": parameters,
        "responses": responses,
    }
    file = {
        "content": {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}}
    }
    if operation.body or operation.uploads:
        described["requestBody"] = {"required": True, **(holding(operation.body) or file)}
    return described | {
        "security": [{"token": []}, *([] if operation.permission is Permission.EDIT else [{}])]
    }
