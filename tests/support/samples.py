"""Invented records of every collection, and the moments at which they were written."""

from portal.store.writing import Write

HOSTILE = "=1+1 <script>alert(\"x\")</script> & 'quoted'"


def _format(name, puid, *extensions, mime=None, **fields):
    identifiers = [{"type": "PUID", "value": puid}]
    if mime:
        identifiers.append({"type": "MIME", "value": mime})
    signatures = [{"type": "File extension", "value": extension} for extension in extensions]
    return {"name": name, "identifiers": identifiers, "external_signatures": signatures, **fields}


def _puid(value):
    return [{"type": "PUID", "value": value}]


def _classifications(code):
    return [{"scheme": "local:kinds", "code": code}]


def _capabilities(**formats):
    return [
        {"role": role.replace("_", " "), "format": f"local:{key}"} for role, key in formats.items()
    ]


PIXEL = _format(
    "PixelPaint Image",
    "local/1",
    "pix",
    "pxl",
    mime="image/x-pixel",
    version="1.0",
    aliases=["Mosaïque"],
    genres=["Image (Raster)"],
    description="A small raster format with a palette. See https://example.org/pixel.",
    released="1992",
    withdrawn="2004-05-31",
    risk=80,
    source="local:acme",
    developers=["local:acme"],
    supporters=["local:acme"],
    documents=["local:manual"],
    compressions=["local:rle"],
    encodings=["local:latin"],
    groups=["local:pictures"],
    classifications=_classifications("raster"),
    owners=[{"agent": "local:acme", "start": "1992", "end": "2001-06"}],
    grammars=[{"notation": "ABNF", "text": 'file = "PIX" *OCTET'}],
    properties=[{"property": "local:width"}],
    relationships=[
        {"type": "Equivalent to", "uri": "https://example.org/r/7", "registry": "Other"}
    ],
    internal_signatures=[
        {
            "name": "Header",
            "sequences": [
                {"position": "Absolute from BOF", "value": "504958{2}(01|02)[10:1F]*AABBCC"},
                {"position": "Absolute from EOF", "value": "FFD9", "offset": 1},
            ],
        }
    ],
    container_signatures=[
        {
            "name": "Packed",
            "container": "ZIP",
            "files": [
                {
                    "path": "kind",
                    "sequences": [
                        {
                            "position": "Absolute from BOF",
                            "subsequences": [{"value": "'pixel'", "max_offset": 8}],
                        },
                    ],
                }
            ],
        }
    ],
)
PIXEL_REVISED = PIXEL | {
    "description": "A compact raster format with a palette. See https://example.org/pixel.",
    "aliases": ["Mosaïque", "PPI"],
    "risk": 81,
}

_FIRST = {
    "formats": {
        "pixel": PIXEL,
        "pixel2": _format(
            "PixelPaint Image",
            "local/2",
            "pix",
            version="2.0",
            genres=["Image (Raster)"],
            released="2004-05-31",
            risk=20,
            groups=["local:pictures"],
            classifications=_classifications("image"),
            relationships=[{"type": "Is subsequent version of", "target": "local:pixel"}],
        ),
        "tone": _format(
            "Tone Sound",
            "local/3",
            "ton",
            mime="audio/x-tone",
            genres=["Audio"],
            status="Withdrawn",
            released="1999-03",
            source="local:library",
            classifications=_classifications("sound"),
        ),
        "ledger": _format(
            "Ledger Table",
            "local/4",
            "ldg",
            genres=["Spreadsheet"],
            released="2010-01-01",
            withdrawn="2999-01-01",
            description="Replaces the PixelPaint accounts sheet.",
        ),
        "old": _format("Old Ledger", "local/5", description="PUID deprecated. Please see local/4."),
        "odd": _format(HOSTILE, "local/6", "=cmd", description=f"@{HOSTILE}", language="fr"),
        "gone": _format("Vanishing Format", "local/7", "van"),
    },
    "software": {
        "painter": {
            "name": "Painter",
            "version": "3",
            "identifiers": _puid("x-sfw/901"),
            "vendors": ["local:acme"],
            "released": "1995-02-01",
            "withdrawn": "2001-01-01",
            "capabilities": _capabilities(Create="pixel", Render="tone"),
        },
        "checker": {
            "name": "Checker",
            "vendors": ["local:library"],
            "description": "Checks files strictly.",
            "capabilities": _capabilities(
                Validate="pixel2", Identify="tone", Extract_metadata="ledger"
            ),
        },
    },
    "tools": {
        "convert": {
            "name": "Converter",
            "software": "local:painter",
            "purposes": [{"role": "Migrate", "format": "local:pixel"}],
            "parameters": [{"name": "depth", "value": "8"}],
            "extracts": ["local:width"],
        }
    },
    "pathways": {
        "upgrade": {
            "name": "Upgrade",
            "source_format": "local:pixel",
            "target_format": "local:pixel2",
            "tool": "local:convert",
            "lossiness": "Lossless",
            "validations": [
                {
                    "source_property": "local:width",
                    "target_property": "local:width",
                }
            ],
        },
        "plot": {"name": "Plot", "source_format": "local:ledger", "target_group": "local:pictures"},
        "hum": {"name": "Hum", "source_format": "local:ledger", "target_format": "local:tone"},
    },
    "agents": {
        "acme": {
            "name": "Sample Works Incorporated",
            "country": "Canada",
            "website": "www.example.org",
        },
        "library": {"name": "Bibliothèque d’exemple", "language": "fr"},
        "codes": {"name": "Sample Codes Committee"},
    },
    "documents": {
        "manual": {
            "name": "PixelPaint manual",
            "canonicity": "Authoritative",
            "authors": ["local:acme"],
            "published": "1992-09",
            "access": "Public",
        }
    },
    "compressions": {
        "rle": {
            "name": "Run packing",
            "identifiers": _puid("x-cmp/901"),
            "lossiness": "Lossless",
            "supporters": ["local:library"],
        }
    },
    "encodings": {
        "latin": {
            "name": "Sample Latin",
            "identifiers": _puid("x-chr/901"),
            "supporters": ["local:codes"],
        }
    },
    "hardware": {
        "drive": {"name": "Tape drive", "identifiers": _puid("x-hdw/901"), "media": ["local:tape"]}
    },
    "media": {"tape": {"name": "Tape", "capacity": "40 MB"}},
    "properties": {"width": {"name": "Width", "type": "Instance"}},
    "groups": {"pictures": {"name": "Pictures", "type": "Format group"}},
    "assessments": {
        "tone-risk": {
            "name": "Risk of Tone",
            "subjects": ["local:tone"],
            "risk": 50,
            "notation": "Sustainability factors",
            "factors": [{"name": "Adoption", "value": "Rare"}],
        }
    },
    "entries": {"entry": {"name": "An entry", "kind": "Format"}},
    "link_decisions": {
        "decision": {
            "name": "A decision",
            "format": "local:ledger",
            "entry": "local:entry",
            "verdict": "Rejected",
        }
    },
    "amendments": {"fix": {"name": "A correction", "subject": "local:gone", "base": "0" * 64}},
    "annotations": {"remark": {"name": "A remark", "subject": "local:pixel", "type": "Comment"}},
    "expertise": {"sound": {"name": "Experts on tape", "collection": "media", "days": 7}},
    "policies": {
        "keep": {
            "name": "Keep originals",
            "settings": [{"name": "years", "value": "50"}],
            "tool_priorities": [{"tool": "local:convert", "priority": 1}],
            "pathway_roles": [{"pathway": "local:upgrade", "role": "Preservation"}],
            "tolerances": [{"property": "local:width", "tolerance": "2%"}],
        }
    },
    "schemes": {
        "kinds": {
            "name": "Kinds",
            "classes": [
                {"code": "any"},
                {"code": "image", "name": "Images", "parent": "any"},
                {"code": "raster", "parent": "image"},
                {"code": "sound", "parent": "any"},
            ],
        }
    },
    "packages": {"accepted": {"name": "Accepted formats", "members": ["local:pixel2"]}},
    "objects": {"schema": {"name": "Ledger schema", "format": "local:ledger"}},
    "releases": {
        "notes": {
            "name": "Release 1",
            "release": 1,
            "published": "2020-01-01",
            "changes": [
                {"type": "New Records", "subject": "local:pixel", "text": "Full entry added."}
            ],
        }
    },
    "nodes": {"peer": {"name": "A peer", "fingerprint": "A" * 40, "url": "https://example.org"}},
    "collections": {
        "emulators": {
            "name": "Emulators",
            "code": "emulators",
            "fields": [{"name": "cpu", "label": "Processor", "kind": "line"}],
        }
    },
}

TIMELINE = {
    "2020-01-01T10:00:00Z": [
        Write(f"local:{key}", collection, content)
        for collection, records in _FIRST.items()
        for key, content in records.items()
    ],
    "2022-06-15T12:00:00Z": [
        Write("local:pixel", "formats", PIXEL_REVISED, 1, "vetted"),
        Write("local:gone", "formats", None, 1),
        Write(
            "local:acme",
            "agents",
            _FIRST["agents"]["acme"] | {"name": "Example Works Incorporated"},
            1,
        ),
        Write("local:late", "formats", _format("Latecomer", "local/8", "lat")),
    ],
}
