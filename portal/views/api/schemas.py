"""What the API takes and gives. Requests are checked by these, and OpenAPI is made from them.

The names and docstrings of the models are published in the OpenAPI document.
"""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, WithJsonSchema

from portal.model.fields import MAX_LINE, Link

CONTENT = "Content"
"""The name of the schema of a record's content, which depends on the node's collections."""

REFERENCE_MARKER = "x-reference"
"""Stands in for `$ref` until the OpenAPI document is made."""

AnyContent = Annotated[dict[str, Any], WithJsonSchema({REFERENCE_MARKER: CONTENT})]
Reason = Annotated[
    str, Field(min_length=1, max_length=MAX_LINE, description="Shown in the history")
]
Values = Annotated[dict[Link, str | int | float], Field(max_length=1_000)]


class ClosedModel(BaseModel):
    """A JSON object that has no keys but its fields."""

    model_config = ConfigDict(extra="forbid", defer_build=True)


class Problem(ClosedModel):
    type: str
    title: str
    status: int
    detail: str
    errors: dict[str, str] = Field({}, description="What is wrong with each field, by its path")


class Version(ClosedModel):
    number: int
    hash: str
    time: str
    action: str
    review: str
    origin: str


class Layer(Version):
    id: str
    changed: list[str]


class Record(ClosedModel):
    id: str
    collection: str
    version: Version
    amendment: Version | None = None
    layers: list[Layer] = []
    content: AnyContent


class NewRecord(ClosedModel):
    collection: str
    content: AnyContent
    reason: Reason


class Edit(BaseModel):
    """Other keys are ignored, so a record can be sent back as it came."""

    content: AnyContent
    reason: Reason


class Waiting(ClosedModel):
    """The change awaits a second editor, an expert or the record's source."""

    id: str
    proposal: str


class Summary(ClosedModel):
    id: str
    collection: str
    name: str
    version: str | None
    puid: str | None
    extensions: list[str]
    media_types: list[str]
    deprecated: bool
    version_number: int


class Results(ClosedModel):
    total: int
    page: int
    page_size: int
    results: list[Summary]
    facets: dict[str, dict[str, int]]
    suggestion: str | None
    not_found: list[str]
    up_to_date: bool


class Collections(ClosedModel):
    collections: list[dict[str, Any]]


class History(ClosedModel):
    id: str
    versions: list[dict[str, Any]]
    notes: list[dict[str, Any]]


class Diff(ClosedModel):
    id: str
    from_: Version = Field(alias="from")
    to: Version
    changes: list[dict[str, Any]]


class Changed(ClosedModel):
    id: str
    collection: str
    version: Version
    deleted: bool


class Changes(ClosedModel):
    changes: list[Changed]
    cursor: str
    more: bool


class Import(ClosedModel):
    id: str
    status: Literal["working", "checked", "imported", "failed"]
    failure: str | None
    records: list[dict[str, Any]]
    waits_for: str | None
    unchanged: int
    problems: list[str]
    warnings: list[str]


class Tool(ClosedModel):
    id: str
    name: str
    priority: int | None
    software: str | None
    parameters: dict[str, str]


class Tools(ClosedModel):
    format: str
    purpose: str
    tools: list[Tool]


class Step(ClosedModel):
    pathway: str
    target: str
    target_puid: str | None
    group: str | None
    tool: str | None
    lossiness: str | None
    roles: list[str]
    risk: int | None


class Route(ClosedModel):
    steps: list[Step]


class Routes(ClosedModel):
    format: str
    risk: int | None
    routes: list[Route]


class Measurements(ClosedModel):
    before: Values = Field(description="Values by the id of their property")
    after: Values
    pathway: Link | None = None
    organisation: str | None = Field(None, max_length=MAX_LINE)


class Compared(ClosedModel):
    property: str
    before: str | None
    after: str | None
    tolerance: str
    within: bool


class Verdict(ClosedModel):
    within: bool
    properties: list[Compared]


class Identified(BaseModel):
    """siegfried's JSON report."""

    files: list[dict[str, Any]]
