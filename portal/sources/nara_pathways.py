"""Those of NARA's plans that name one target, as pathways.

NARA names targets in words. Which PRONOM formats the words mean is model-labelled.
"""

import re
from collections.abc import Iterable, Iterator

from portal.model.collections import COLLECTIONS
from portal.model.fields import Content
from portal.model.identifiers import NARA, pronom_id
from portal.search.tokens import letters
from portal.sources.statements import Statement

_PLAN = re.compile(
    r"transform to (?P<target>[\w/ ]+?)( if possible)?"
    r"(, otherwise retain|( and| but also) retain( \w+)?)?\.?",
    re.I,
)
_FORMATS = {
    "csv": "x-fmt/18", "tiff": "fmt/353", "plaintext": "x-fmt/111", "mp3": "fmt/134",
    "avi": "fmt/5", "kml": "fmt/244", "geopackage": "fmt/1700", "eml": "fmt/278",
    "epub": "fmt/483", "mp4": "fmt/199", "esriarcgisshapefile": "x-fmt/235",
}  # fmt: skip
_FAMILIES: dict[str, Iterable[int]] = {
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
_GROUPS = {
    letters(name): {
        "name": name,
        "type": "Format group",
        "description": f"The PRONOM formats that NARA’s plans mean by {name} (model-labelled).",
        "formats": [pronom_id(f"fmt/{number}") for number in numbers],
    }
    for name, numbers in _FAMILIES.items()
}


def pathway_statements(assessment: Statement) -> Iterator[Statement]:
    """A plan that is no pathway yields an empty statement, which withdraws any earlier one."""

    def whole(key: str, collection: str, content: Content) -> Statement:
        fields = set(COLLECTIONS[collection].by_name)
        return Statement(key, collection, content, fields, assessment.place, assessment.line)

    said, pathway = assessment.content, {}
    found = _PLAN.fullmatch(" ".join(said.get("plan", "").split()))
    name, source = (
        letters(found["target"]) if found else "",
        next(iter(said.get("subjects", ())), ""),
    )
    if name in _FORMATS and source != pronom_id(_FORMATS[name]):
        pathway = {"target_format": pronom_id(_FORMATS[name])}
    elif name in _GROUPS and source not in _GROUPS[name]["formats"]:
        pathway = {"target_group": f"{NARA}:group-{name}"}
    if not (found and pathway and "fmt-" in source):
        yield whole(f"{assessment.id}-pathway", "pathways", {})
        return
    if "target_group" in pathway:
        yield whole(pathway["target_group"], "groups", _GROUPS[name])
    pathway |= {"name": f"{said['name']} to {found['target']}", "description": said["plan"]}
    pathway |= {"source_format": source, "basis": assessment.id}
    pathway |= {"named_tools": said["tools"]} if "tools" in said else {}
    yield whole(f"{assessment.id}-pathway", "pathways", pathway)
