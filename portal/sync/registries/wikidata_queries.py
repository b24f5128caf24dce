"""The SPARQL queries. They use none of the service's extensions, so any copy of Wikidata will do.

Items are first listed, and then described a batch at a time. Unlike OFFSET, neither step skips an
item when Wikidata is edited between two pages.
"""

from collections.abc import Sequence

from portal.sources.registries import wikidata_items as items

ENTITIES = "http://www.wikidata.org/entity/"
_PREFIXES = f"""\
PREFIX wd: <{ENTITIES}>
PREFIX wdt: <http://www.wikidata.org/prop/direct/>
PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#>
PREFIX skos: <http://www.w3.org/2004/02/skos/core#>
PREFIX schema: <http://schema.org/>
"""
_FORMAT_PROPERTIES = {
    items.PUID: "wdt:P2748",
    items.EXTENSION: "wdt:P1195",
    items.MEDIA_TYPE: "wdt:P1163",
    items.LOC_ID: "wdt:P3266",
    items.NARA_ID: "wdt:P11167",
    items.JUST_SOLVE: "wdt:P3381",
}
_PROGRAM_PROPERTIES = {items.READS: "wdt:P1072", items.WRITES: "wdt:P1073"}
_NAMES_AND_ARTICLE = (
    f"?uri rdfs:label ?{items.LABEL}",
    f'?uri skos:altLabel ?{items.ALIAS} FILTER(LANG(?{items.ALIAS}) IN ("en", "mul"))',
    f"?{items.ARTICLE} schema:about ?uri; schema:isPartOf <https://en.wikipedia.org/>",
)

# Q235557 is "file format" and Q26085352 "file format family". Most of the items under them are no
# formats, and those have none of a format's properties.
FORMATS = f"""\
  {{
    {{ ?uri wdt:P31/wdt:P279* wd:Q235557 }} UNION {{ ?uri wdt:P31/wdt:P279* wd:Q26085352 }}
    FILTER EXISTS {{ ?uri {"|".join(_FORMAT_PROPERTIES.values())} [] }}
  }} UNION {{ ?uri {_FORMAT_PROPERTIES[items.PUID]} [] }}"""
PROGRAMS = f"  ?uri {'|'.join(_PROGRAM_PROPERTIES.values())} [] ."


def list_query(pattern: str, after: str, limit: int) -> str:
    """Ask for the next items that fit a pattern, in the order of their Q numbers as texts."""
    return (
        f"{_PREFIXES}SELECT DISTINCT ?uri WHERE {{\n{pattern}\n"
        f'  FILTER(STR(?uri) > "{ENTITIES}{after or "Q"}")\n'
        f"}}\nORDER BY STR(?uri)\nLIMIT {limit}"
    )


def facts_query(item_ids: Sequence[str], *, are_formats: bool) -> str:
    """Ask for the facts of some items, one in a row.

    A program's results have a format's columns too, since the reader takes only results with
    every column for part of a whole release.
    """
    properties = _PROGRAM_PROPERTIES | (_FORMAT_PROPERTIES if are_formats else {})
    patterns = [*_NAMES_AND_ARTICLE, *(f"?uri {name} ?{kind}" for kind, name in properties.items())]
    columns = " ".join(f"?{kind}" for kind in items.FACTS)
    values = " ".join(f"wd:{item_id}" for item_id in item_ids)
    union = "\n  UNION ".join(f"{{ {pattern} }}" for pattern in patterns)
    return f"{_PREFIXES}SELECT ?uri {columns} WHERE {{\n  VALUES ?uri {{ {values} }}\n  {union}\n}}"
