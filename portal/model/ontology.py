"""The built-in classification schemes, and where in them a format falls by what is known of it.

The ontology's classes are those of Tables 3 and 4 in Abrams, “Establishing a Global Digital
Format Registry”. The mapping from genres is model-labelled.
"""

from collections.abc import Iterator

from portal.model.fields import Content
from portal.model.identifiers import BUILT_IN
from portal.model.record_types.schemes import SUBSET
from portal.model.vocabularies import GENRES

ONTOLOGY, GENRE_SCHEME = f"{BUILT_IN}:ontology", f"{BUILT_IN}:genres"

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


def _classes() -> Iterator[Content]:
    above: list[str] = []
    for line in _OUTLINE.strip().splitlines():
        name, depth = line.strip(), len(line) - len(line.lstrip())
        above[depth:] = [name.lower().replace(" ", "-")]
        yield {"code": above[-1], "name": name} | ({"parent": above[-2]} if depth else {})


BUILT_IN_SCHEMES: dict[str, Content] = {
    ONTOLOGY: {
        "name": "GDFR ontology",
        "description": "Formats by the kind of content stream or physical medium that they encode.",
        "type": SUBSET,
        "classes": list(_classes()),
    },
    GENRE_SCHEME: {
        "name": "PRONOM genres",
        "description": "The genres by which PRONOM classifies formats.",
        "type": SUBSET,
        "classes": [{"code": one} for one in GENRES],
    },
}


def implied_classes(collection: str, content: Content) -> list[Content]:
    """A format's own class in the ontology overrules its genres, and those its media types."""
    if collection != "formats":
        return []
    genres = content.get("genres", ())
    found = [{"scheme": GENRE_SCHEME, "code": one} for one in genres]
    if any(one["scheme"] == ONTOLOGY for one in content.get("classifications", ())):
        return found
    named = (
        one.get("value", "") for one in content.get("identifiers", ()) if one["type"] == "MIME"
    )
    codes = [_BY_GENRE.get(one, "application") for one in genres] or [
        _BY_MEDIA_TYPE.get(one.partition("/")[0].lower(), "application") for one in named
    ]
    placed = dict.fromkeys(codes or ["content-stream"])
    return found + [{"scheme": ONTOLOGY, "code": one} for one in placed]
