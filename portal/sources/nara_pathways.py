"""Makes a pathway from each of NARA's plans that names a single target.

NARA names targets in words. Which PRONOM formats the words mean is model-labelled.
"""

import re
from collections.abc import Iterable, Iterator

from portal.model.collections import COLLECTIONS
from portal.model.fields import Content
from portal.model.identifiers import NARA, pronom_id
from portal.search.tokens import letters
from portal.sources.statements import Statement

_TRANSFORM_PLAN = re.compile(
    r"transform to (?P<target>[\w/ ]+?)( if possible)?"
    r"(, otherwise retain|( and| but also) retain( \w+)?)?\.?",
    re.I,
)
_PUIDS_BY_TARGET = {
    "csv": "x-fmt/18", "tiff": "fmt/353", "plaintext": "x-fmt/111", "mp3": "fmt/134",
    "avi": "fmt/5", "kml": "fmt/244", "geopackage": "fmt/1700", "eml": "fmt/278",
    "epub": "fmt/483", "mp4": "fmt/199", "esriarcgisshapefile": "x-fmt/235",
}  # fmt: skip
_FMT_NUMBERS_BY_FAMILY: dict[str, Iterable[int]] = {
    "PDF": (*range(14, 21), 276, 1129),
    "PDF/A": (95, 354, *range(476, 482), *range(1910, 1913)),
    "ODT": (136, 290, 291, 1756),
    "ODS": (137, 294, 295, 1755),
    "ODG": (139, 296, 297, 1753),
    "DNG": (436, 152, 437, 438, 730, 1841, 1842, 1943),
    "WAV": (6, 141, 142, 143),
    "BWF": (1, 2, 527, *range(703, 712)),
    "JPEG": (42, 43, 44),
    "NetCDF": (282, 283),
    "X3D": range(579, 583),
}
_GROUPS_BY_TARGET = {
    letters(name): {
        "name": name,
        "type": "Format group",
        "description": f"The PRONOM formats that NARA’s plans mean by {name} (model-labelled).",
        "formats": [pronom_id(f"fmt/{number}") for number in numbers],
    }
    for name, numbers in _FMT_NUMBERS_BY_FAMILY.items()
}


def pathway_statements(assessment: Statement) -> Iterator[Statement]:
    """Yield the pathway of an assessment's plan, after the group that it leads to, if any.

    A plan that is no pathway yields an empty statement, which withdraws any earlier pathway.
    """

    def whole_record(record_id: str, collection: str, content: Content) -> Statement:
        fields = COLLECTIONS[collection].field_names
        return Statement(record_id, collection, content, fields, assessment.place, assessment.line)

    content = assessment.content
    pathway_id = f"{assessment.id}-pathway"
    match = _TRANSFORM_PLAN.fullmatch(" ".join(content.get("plan", "").split()))
    target_name = match["target"] if match else ""
    target = letters(target_name)
    source_format = next(iter(content.get("subjects", ())), "")

    pathway = _target_field(target, source_format)
    if not pathway or "fmt-" not in source_format:
        yield whole_record(pathway_id, "pathways", {})
        return
    if "target_group" in pathway:
        yield whole_record(pathway["target_group"], "groups", _GROUPS_BY_TARGET[target])

    pathway |= {
        "name": f"{content['name']} to {target_name}",
        "description": content["plan"],
        "source_format": source_format,
        "basis": assessment.id,
    }
    if "tools" in content:
        pathway["named_tools"] = content["tools"]
    yield whole_record(pathway_id, "pathways", pathway)


def _target_field(target: str, source_format: str) -> Content:
    """Return the link to a target, or no field if it is unknown or the format is already there."""
    if target in _PUIDS_BY_TARGET and source_format != pronom_id(_PUIDS_BY_TARGET[target]):
        return {"target_format": pronom_id(_PUIDS_BY_TARGET[target])}
    if target in _GROUPS_BY_TARGET and source_format not in _GROUPS_BY_TARGET[target]["formats"]:
        return {"target_group": f"{NARA}:group-{target}"}
    return {}
