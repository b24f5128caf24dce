"""What the API takes and gives. Requests are checked by these, and OpenAPI is made from them."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, WithJsonSchema

from portal.model.fields import MAX_LINE, Link

CONTENT = "Content"
AnyContent = Annotated[dict[str, Any], WithJsonSchema({"x-shape": CONTENT})]
Reason = Annotated[
    str, Field(min_length=1, max_length=MAX_LINE, description="Shown in the history")
]
Values = Annotated[dict[Link, str | int | float], Field(max_length=1_000)]


class Shape(BaseModel):
    model_config = ConfigDict(extra="forbid", defer_build=True)


class Problem(Shape):
    type: str
    title: str
    status: int
    detail: str
    errors: dict[str, str] = Field({}, description="What is wrong with each field, by its path")


class Version(Shape):
    number: int
    hash: str
    time: str
    action: str
    review: str
    origin: str


class Record(Shape):
    id: str
    collection: str
    version: Version
    amendment: Version | None = None
    content: AnyContent


class NewRecord(Shape):
    collection: str
    content: AnyContent
    reason: Reason


class Edit(BaseModel):
    """Other keys are ignored, so a record can be sent back as it came."""

    content: AnyContent
    reason: Reason


class Waiting(Shape):
    """The change awaits a second editor, an expert or the record's source."""

    id: str
    proposal: str


class Summary(Shape):
    id: str
    collection: str
    name: str
    version: str | None
    puid: str | None
    extensions: list[str]
    media_types: list[str]
    deprecated: bool
    version_number: int


class Results(Shape):
    total: int
    page: int
    page_size: int
    results: list[Summary]
    facets: dict[str, dict[str, int]]
    suggestion: str | None
    not_found: list[str]
    up_to_date: bool


class Collections(Shape):
    collections: list[dict[str, Any]]


class History(Shape):
    id: str
    versions: list[dict[str, Any]]
    notes: list[dict[str, Any]]


class Diff(Shape):
    id: str
    from_: Version = Field(alias="from")
    to: Version
    changes: list[dict[str, Any]]


class Changed(Shape):
    id: str
    collection: str
    version: Version
    deleted: bool


class Changes(Shape):
    changes: list[Changed]
    cursor: str
    more: bool


class Import(Shape):
    id: str
    status: Literal["working", "checked", "imported", "failed"]
    failure: str | None
    records: list[dict[str, Any]]
    unchanged: int
    problems: list[str]
    warnings: list[str]


class Tool(Shape):
    id: str
    name: str
    priority: int | None
    software: str | None
    parameters: dict[str, str]


class Tools(Shape):
    format: str
    purpose: str
    tools: list[Tool]


class Step(Shape):
    pathway: str
    target: str
    target_puid: str | None
    group: str | None
    tool: str | None
    lossiness: str | None
    roles: list[str]
    risk: int | None


class Route(Shape):
    steps: list[Step]


class Routes(Shape):
    format: str
    risk: int | None
    routes: list[Route]


class Measurements(Shape):
    before: Values = Field(description="Values by the id of their property")
    after: Values
    pathway: Link | None = None
    organisation: str | None = Field(None, max_length=MAX_LINE)


class Compared(Shape):
    property: str
    before: str | None
    after: str | None
    tolerance: str
    within: bool


class Verdict(Shape):
    within: bool
    properties: list[Compared]


class Identified(BaseModel):
    """siegfried's JSON report."""

    files: list[dict[str, Any]]
