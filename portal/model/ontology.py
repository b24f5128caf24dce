"""The built-in classification schemes, and the classes that a format has in them by default.

The ontology's classes are those of Tables 3 and 4 in Abrams, “Establishing a Global Digital
Format Registry”. The mapping from genres is model-labelled.
"""

from collections.abc import Iterator

from portal.model.fields import Content
from portal.model.identifiers import BUILT_IN
from portal.model.record_types.schemes import SUBSET
from portal.model.vocabularies import GENRES

ONTOLOGY = f"{BUILT_IN}:ontology"
GENRE_SCHEME = f"{BUILT_IN}:genres"

_OUTLINE = """
Content Stream
 Logical
 Numeric
  Scalar
   Integer
    Unsigned integer
   Real
    Floating point
 Text
  Structured text
   Mark-up language
 Image
  Still
   Font
    Outline
   Graphic
    Vector
     2D
     3D
    Raster
   Page description
  Motion
 Audio
 Application
Physical Media
 Magnetic
  Tape
   Reel
    9 track
   Cartridge
    3480 class
    DLT
 Optical
  Disk
   CD-ROM
 Paper
"""
_BY_GENRE = {
    "Audio": "audio", "Video": "motion", "Font": "font", "Image (Raster)": "raster",
    "Image (Vector)": "vector", "Model": "3d", "Page Description": "page-description",
    "Text (Mark-up)": "mark-up-language", "Text (Structured)": "structured-text",
    "Text (Unstructured)": "text",
}  # fmt: skip
_BY_MEDIA_TYPE = {
    "audio": "audio", "video": "motion", "font": "font", "image": "still", "model": "3d",
    "text": "text",
}  # fmt: skip


def _parse_outline() -> Iterator[Content]:
    """Yield the ontology's classes. Each space of indentation is one level deeper."""
    path: list[str] = []
    for line in _OUTLINE.strip().splitlines():
        name = line.strip()
        code = name.lower().replace(" ", "-")
        depth = len(line) - len(line.lstrip())
        ancestors = path[:depth]
        path = [*ancestors, code]

        scheme_class = {"code": code, "name": name}
        if ancestors:
            scheme_class["parent"] = ancestors[-1]
        yield scheme_class


BUILT_IN_SCHEMES: dict[str, Content] = {
    ONTOLOGY: {
        "name": "GDFR ontology",
        "description": "Formats by the kind of content stream or physical medium that they encode.",
        "type": SUBSET,
        "classes": list(_parse_outline()),
    },
    GENRE_SCHEME: {
        "name": "PRONOM genres",
        "description": "The genres by which PRONOM classifies formats.",
        "type": SUBSET,
        "classes": [{"code": genre} for genre in GENRES],
    },
}


def implied_classes(collection: str, content: Content) -> list[Content]:
    """Return the classifications that follow from a format's genres and media types.

    A format that states its own class in the ontology gets no other class there.
    """
    if collection != "formats":
        return []

    implied = [{"scheme": GENRE_SCHEME, "code": genre} for genre in content.get("genres", ())]
    stated = content.get("classifications", ())
    if not any(classification["scheme"] == ONTOLOGY for classification in stated):
        codes = dict.fromkeys(_ontology_codes(content))
        implied += [{"scheme": ONTOLOGY, "code": code} for code in codes]
    return implied


def _ontology_codes(content: Content) -> list[str]:
    """Place a format in the ontology by its genres or, if it has none, by its media types."""
    if genres := content.get("genres"):
        return [_BY_GENRE.get(genre, "application") for genre in genres]

    codes = []
    for identifier in content.get("identifiers", ()):
        if identifier["type"] == "MIME":
            top_level_type = identifier.get("value", "").partition("/")[0].lower()
            codes.append(_BY_MEDIA_TYPE.get(top_level_type, "application"))
    return codes or ["content-stream"]
