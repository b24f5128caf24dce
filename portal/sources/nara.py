"""Reads NARA's risk matrix and preservation action plan, which join by NARA Format ID.

Each file speaks for its own fields of one assessment, so they can come in any order.
"""

import re
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from portal.model import vocabularies as terms
from portal.model.dates import DateError, parse_date
from portal.model.fields import Content
from portal.model.identifiers import LOC, NARA, parse_puid, pronom_id
from portal.model.messages import N_
from portal.model.profiles import without_blanks
from portal.model.record_types.assessments import BANDS
from portal.search.tokens import letters
from portal.sources.files import SourceError
from portal.sources.nara_pathways import pathway_statements
from portal.sources.nara_tables import (
    ACTION,
    EXTENSIONS,
    ID,
    LEVEL,
    NUMBER,
    PLAN,
    RATING,
    TOOLS,
    Row,
    Table,
    possible_tables,
)
from portal.sources.parsers import NumberedRow
from portal.sources.statements import ParsedBundle, Statement

_REQUIRED_PLAN_HEADINGS = ("Format Name", "PRONOM URL", LEVEL, PLAN)
_LINK_HEADINGS = (
    "British Library URL",
    "ArchiveTeam URL",
    "ForensicsWiki URL",
    "Wikipedia URL",
    "docs.fileformat.com",
    "Other URL",
)
_EXTENSION = re.compile(r"[^\s/]{1,30}")
# One of NARA's cells says "image/image/x-ptx".
_MEDIA_TYPE = re.compile(r"(?<![\w=\"/])([a-z-]+/)\1?([\w.+-]+)")
_INVISIBLE = re.compile("[\xad\u200b-\u200d\u2060\ufeff]")
# Only the matrices since September 2024 number their headings, as in "1.2: " and "1: TOTAL".
_NUMBERED_HEADING = re.compile(r"\d(\.\d+)?\s*:")
# The older matrices' two questions that begin with "When" have years for answers, not points.
_QUESTION_HEADING = re.compile(r"\d\.\d+\s*:|(?!when\b).*\?\s*$", re.I | re.S)
_TOTAL_HEADING = re.compile(r"(?:\d\s*:\s*)?total\s+(?P<section>[^/]+?)\s+score\b", re.I)
_FACTORS_BY_SECTION = {
    "disclosure": terms.SUSTAINABILITY_FACTORS[0],
    "adoption": terms.SUSTAINABILITY_FACTORS[1],
    "transparency": terms.SUSTAINABILITY_FACTORS[2],
    "selfdocumentation": terms.SUSTAINABILITY_FACTORS[3],
    "externalhardwaredependencies": "Hardware dependencies",
    "externalsoftwaredependencies": "Software dependencies",
    "impactofpatents": terms.PATENTS,
    "technicalprotectionmechanisms": terms.SUSTAINABILITY_FACTORS[5],
}
# NARA's ratings at the safe and the risky end of each level.
_RATING_RANGES = dict(zip(terms.RISK_LEVELS, ((37, 23), (22, -22), (-23, -46)), strict=True))

_UNKNOWN_LAYOUT = N_(
    "has NARA Format IDs, but is neither a risk matrix nor an action plan: it has no column "
    "“%(rating)s” or “%(action)s”"
)
_NO_COLUMN = N_("has no column “%(name)s”")
_NO_ID = N_("has no NARA Format ID, and was left out")
_SEVERAL_LEVELS = N_("gives %(name)s more than one risk level; the highest was taken")
_REPEATED_ID = N_("repeats %(name)s; the row with the highest risk level was taken")


def risk_from_rating(rating: int) -> int:
    """Convert NARA's rating, in which higher is safer, to our risk, in which higher is riskier.

    Each of NARA's levels is stretched over our level of the same name.
    """
    level = _level_of_rating(rating)
    safest, riskiest = _RATING_RANGES[level]
    low, high = BANDS[level]
    share = min(max((safest - rating) / (safest - riskiest), 0), 1)
    return round(low + share * (high - low))


def _level_of_rating(rating: int) -> str:
    for level, (_, riskiest) in _RATING_RANGES.items():
        if rating >= riskiest:
            return level
    return "High"


def read_table(rows: list[NumberedRow], file_name: str, place: str, parsed: ParsedBundle) -> bool:
    """Read a risk matrix or an action plan, or return False if the rows are neither.

    The date of the assessments is taken from `file_name`.
    """
    for table in possible_tables(rows, place):
        if ACTION in table or RATING in table:
            _read_rows(table, _date_field(file_name), parsed)
            return True
    return False


def refuse_other_table(rows: list[NumberedRow], place: str) -> None:
    """Raise SourceError if rows that nothing could read have NARA's ids."""
    if table := next(possible_tables(rows, place), None):
        raise SourceError(place, _UNKNOWN_LAYOUT, table.line, rating=RATING, action=ACTION)


def _field_reader(table: Table) -> Callable[[Row], Content]:
    """Return the reader of this layout's rows. Raise SourceError if a column is missing."""
    for heading in _REQUIRED_PLAN_HEADINGS if ACTION in table else (LEVEL,):
        if heading not in table:
            raise SourceError(table.place, _NO_COLUMN, table.line, name=heading)

    if ACTION in table:
        return _plan_fields
    if not any(map(_NUMBERED_HEADING.match, table.headings)):
        return _older_matrix_fields
    # A matrix gives its answers either as labels, such as "Yes", or as points.
    answers = {cell.lower() for row in table.rows() for _, cell in _questions(row)}
    return partial(_matrix_fields, is_labelled=bool(answers & {"yes", "no"}))


def _read_rows(table: Table, date_field: Content, parsed: ParsedBundle) -> None:
    read_fields = _field_reader(table)
    assessments: dict[str, Statement] = {}
    for row in table.rows():
        if not row[ID]:
            parsed.warnings.append(SourceError(table.place, _NO_ID, row.line))
            continue
        try:
            nara_id = _nara_id(row)
            levels = row.levels()
            fields = date_field | {"level": levels[-1]} | read_fields(row)
        except SourceError as error:
            parsed.problems.append(error)
            continue

        if len(levels) > 1:
            parsed.warnings.append(
                SourceError(table.place, _SEVERAL_LEVELS, row.line, name=nara_id)
            )
        assessment = _assessment_statement(row, nara_id, fields)
        if earlier := assessments.get(nara_id):
            parsed.warnings.append(SourceError(table.place, _REPEATED_ID, row.line, name=nara_id))
            assessment = max(assessment, earlier, key=_rank_of_level)
        assessments[nara_id] = assessment

    for assessment in assessments.values():
        parsed.statements.append(assessment)
        if ACTION in table:
            parsed.statements += pathway_statements(assessment)


def _nara_id(row: Row) -> str:
    nara_id = row[ID].strip().upper()
    if not re.fullmatch(r"NF\d{5}", nara_id):
        raise row.bad_value_error(ID, row[ID])
    return nara_id


def _name(row: Row) -> str:
    """Return the format's name on one line. Some of NARA's cells end in a line break."""
    return re.sub(r"\s*[\t\r\n]\s*", " ", row["Format Name"]).strip() or _nara_id(row)


def _rank_of_level(assessment: Statement) -> int:
    return terms.RISK_LEVELS.index(assessment.content["level"])


def _assessment_statement(row: Row, nara_id: str, fields: Content) -> Statement:
    fallback = {
        "name": _name(row),
        "notation": "NARA",
        "identifiers": [{"type": terms.NARA, "value": nara_id}],
    }
    return Statement(
        f"{NARA}:{nara_id}",
        "assessments",
        without_blanks(fields),
        set(fields),
        row.table.place,
        row.line,
        fallback=fallback,
    )


def _date_field(file_name: str) -> Content:
    """Return the field `date` if the file's name holds a date, and otherwise no field."""
    for year, month, day in re.findall(r"(?<!\d)(20\d\d)-?(\d\d)-?(\d\d)(?!\d)", file_name):
        with suppress(DateError):
            return {"date": parse_date(f"{year}-{month}-{day}")}
    return {}


def _matrix_fields(row: Row, *, is_labelled: bool) -> Content:
    rating = int(row.number(RATING))
    agrees_with_level = _level_of_rating(rating) == row.levels()[-1]
    answers_field = "answers" if is_labelled else "points"
    return {
        "rating": str(rating),
        "risk": risk_from_rating(rating) if agrees_with_level else None,
        "factors": _factor_scores(row, row.table.headings),
        answers_field: _answers(row, is_labelled=is_labelled),
    }


def _older_matrix_fields(row: Row) -> Content:
    """Read a row of a matrix from before September 2024, which asked other questions.

    Its rating is on another scale, on which -13 can be high. So it gives a level and no number.
    """
    scored_headings = [heading for heading, cell in row.headed_cells() if NUMBER.fullmatch(cell)]
    return {
        "rating": row.number(RATING),
        "risk": None,
        "factors": _factor_scores(row, scored_headings),
        "answers": [],
        "points": _answers(row, is_labelled=False),
    }


def _factor_scores(row: Row, headings: list[str]) -> list[Content]:
    """Return the totals under these headings. A factor that we have no term for comes last."""
    scores = {}
    for match in filter(None, map(_TOTAL_HEADING.match, sorted(headings))):
        name = _FACTORS_BY_SECTION.get(letters(match["section"]), match["section"].capitalize())
        scores[name] = row.number(match.string)
    names = dict.fromkeys([*_FACTORS_BY_SECTION.values(), *scores])
    return [{"name": name, "score": scores[name]} for name in names if name in scores]


def _questions(row: Row) -> list[tuple[str, str]]:
    """Return the heading and the cell of each of the risk matrix's questions."""
    return [
        (heading, cell) for heading, cell in row.headed_cells() if _QUESTION_HEADING.match(heading)
    ]


def _answers(row: Row, *, is_labelled: bool) -> list[Content]:
    """Return the questions that were answered, with their labels or their points.

    A question that was not answered has 0 for its label, and 0 or FALSE for its points.
    """
    questions = [(heading, cell) for heading, cell in _questions(row) if cell]
    answers = {
        heading: row.number(heading) if NUMBER.fullmatch(cell) else cell
        for heading, cell in questions
    }

    if is_labelled:
        answers = {heading: answer for heading, answer in answers.items() if answer != "0"}
    else:
        # 0 is also a real score, so points are kept or dropped for the row as a whole.
        are_all_numbers = all(NUMBER.fullmatch(cell) for _, cell in questions)
        if not are_all_numbers or set(answers.values()) == {"0"}:
            return []

    return [
        {"question": " ".join(heading.split()), "answer": answer}
        for heading, answer in answers.items()
    ]


def _extensions(row: Row) -> list[str]:
    cells = re.split(r"[|,;]", row[EXTENSIONS].lower())
    names = (cell.strip().lstrip("*.") for cell in cells)
    return list(dict.fromkeys(name for name in names if _EXTENSION.fullmatch(name)))


def _media_types(row: Row) -> list[str]:
    cell = _INVISIBLE.sub("", row["MIME type(s)"].lower())
    return list(dict.fromkeys(map("".join, _MEDIA_TYPE.findall(cell))))


def _links(row: Row) -> list[str]:
    cells = " ".join(row[heading] for heading in _LINK_HEADINGS)
    return list(dict.fromkeys(re.findall(r"https?://[^\s|]+", cells)))


def _plan_fields(row: Row) -> Content:
    puids = map(parse_puid, re.findall(r"(?i)(?:x-)?[a-z]{3}/\d+", row["PRONOM URL"]))
    fdd_ids = re.findall(r"fdd\d{6}", row["LOC URL"].lower())
    wikidata_items = re.findall(r"\bQ\d+", row["WikiData URL"].upper())
    return {
        "name": _name(row),
        "description": row["Description and Justification"],
        "note": row["Notes"],
        "identifiers": [
            {"type": terms.NARA, "value": _nara_id(row)},
            *({"type": terms.LOC, "value": fdd_id} for fdd_id in fdd_ids),
            *({"type": terms.WIKIDATA, "value": item} for item in wikidata_items),
            *({"type": terms.MIME, "value": value} for value in _media_types(row)),
            *({"type": terms.URL, "value": url} for url in _links(row)),
        ],
        "gdfr__extensions": _extensions(row),
        "subjects": [pronom_id(puid) for puid in puids if puid],
        "see_also": [f"{LOC}:{fdd_id}" for fdd_id in fdd_ids],
        "action": row[ACTION],
        "plan": row[PLAN],
        "tools": row[TOOLS],
        "specifications": [{"url": row["Specification/Standard URL"]}],
    }
