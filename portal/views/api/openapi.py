"""Makes the OpenAPI document from the operations, their models and the collections' profiles."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from http import HTTPStatus
from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema, models_json_schema

from portal import __version__
from portal.model.identifiers import RECORD_ID
from portal.model.profiles import Profile
from portal.views.api import schemas
from portal.views.api.operations import OPERATIONS, Operation

_Json = dict[str, Any]
_References = Mapping[Any, _Json]
"""The `$ref` object that points to each model's schema."""

_SCHEMAS_PATH = "#/components/schemas/"
_PATH_PARAMETER_PATTERNS = {"record_id": RECORD_ID, "job_id": "[0-9a-f]+"}
_FILE_CONTENT = {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}}

_PUBLISHED_NAMES = {
    "BaseRecord": "Entry",
    "portal.model.record_types.technology.Tool": "portal.model.technology.Tool",
    "portal.views.api.schemas.Tool": "portal.views.api.shapes.Tool",
}
"""The schemas whose public names are not their classes'. Generated clients depend on the names.

Pydantic names a schema after its class, and adds the module if two classes have the same name.
"""


def openapi_document(node_title: str, node_url: str, profiles: Iterable[Profile]) -> _Json:
    paths, model_schemas = _paths_and_schemas(tuple(profiles))
    return {
        "openapi": "3.1.0",
        "info": {"title": f"GDFR Portal: {node_title}", "version": __version__},
        "servers": [{"url": node_url}],
        "paths": paths,
        "components": {
            "schemas": model_schemas,
            "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
        },
    }


class _SchemaGenerator(GenerateJsonSchema):
    def normalize_name(self, name: str) -> str:
        return super().normalize_name(_PUBLISHED_NAMES.get(name, name))

    def model_schema(self, schema: Any) -> _Json:
        model_schema = super().model_schema(schema)
        if model_schema.get("title") in _PUBLISHED_NAMES:
            model_schema["title"] = _PUBLISHED_NAMES[model_schema["title"]]
        return model_schema

    def model_field_schema(self, schema: Any) -> _Json:
        """Drop the description of a record's field, which holds the heading of its backlinks."""
        field_schema = super().model_field_schema(schema)
        if "title" in field_schema:
            field_schema.pop("description", None)
        return field_schema


@lru_cache(2)
def _paths_and_schemas(profiles: tuple[Profile, ...]) -> tuple[_Json, _Json]:
    """The slow parts of the document, which change only when a collection's profile does."""
    content_models = [profile.model for profile in profiles]
    references, model_schemas = _generate_schemas(
        [*_operation_models(), schemas.Problem, *content_models]
    )
    model_schemas[schemas.CONTENT] = {"anyOf": [references[model] for model in content_models]}

    paths: _Json = {}
    for operation_id, operation in OPERATIONS.items():
        methods = paths.setdefault(operation.full_path, {})
        methods[operation.method.lower()] = _describe_operation(operation_id, operation, references)
    return paths, model_schemas


def _operation_models() -> list[type[BaseModel]]:
    """The models of all requests and responses, in a stable order."""
    models = set()
    for operation in OPERATIONS.values():
        models |= {operation.body, *operation.responses.values()}
    return sorted((model for model in models if model), key=str)


def _generate_schemas(models: Iterable[type[BaseModel]]) -> tuple[_References, _Json]:
    """Return a reference to each model, and all the schemas by name."""
    references, root_schema = models_json_schema(
        [(model, "validation") for model in models],
        ref_template=_SCHEMAS_PATH + "{model}",
        schema_generator=_SchemaGenerator,
    )
    # Pydantic refuses a reference to a schema that it did not make, so a marker stands in for it.
    marker = f'"{schemas.REFERENCE_MARKER}": "{schemas.CONTENT}"'
    content_reference = f'"$ref": "{_SCHEMAS_PATH}{schemas.CONTENT}"'
    text = json.dumps(root_schema["$defs"]).replace(marker, content_reference)
    return {model: reference for (model, _mode), reference in references.items()}, json.loads(text)


def _describe_operation(operation_id: str, operation: Operation, references: _References) -> _Json:
    description: _Json = {
        "operationId": operation_id,
        "summary": operation.summary,
        "parameters": list(_describe_parameters(operation)),
        "responses": _describe_responses(operation, references),
    }
    if operation.body:
        content = _json_content(references[operation.body])
        description["requestBody"] = {"required": True, "content": content}
    elif operation.uploads:
        description["requestBody"] = {"required": True, "content": _FILE_CONTENT}

    description["security"] = [{"token": []}]
    if not operation.needs_token:
        description["security"].append({})  # OpenAPI's way to say that the token is optional
    return description


def _describe_parameters(operation: Operation) -> Iterator[_Json]:
    for name in re.findall(r"{(\w+)}", operation.path):
        schema = {"type": "string", "pattern": f"^{_PATH_PARAMETER_PATTERNS[name]}$"}
        yield {"name": name, "in": "path", "required": True, "schema": schema}
    for name, parameter in operation.parameters.items():
        yield {
            "name": name,
            "in": parameter.location,
            "description": parameter.description,
            "schema": parameter.schema,
            "required": parameter.required,
        }


def _describe_responses(operation: Operation, references: _References) -> _Json:
    models = dict(operation.responses)
    if operation.method == "GET":
        models[304] = None

    responses: _Json = {}
    for status, model in models.items():
        response: _Json = {"description": HTTPStatus(status).phrase}
        if model:
            response["content"] = _json_content(references[model])
        responses[str(status)] = response

    problem = {"application/problem+json": {"schema": references[schemas.Problem]}}
    responses["4XX"] = {"description": "Refused", "content": problem}
    responses["503"] = {"description": "Try again later", "content": problem}
    return responses


def _json_content(schema: _Json) -> _Json:
    return {"application/json": {"schema": schema}}
