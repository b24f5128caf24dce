"""Reads NARA's risk matrix and preservation action plan, which join by NARA Format ID.

Each file speaks for its own fields of one assessment, so they can come in any order.
"""

import re
from contextlib import suppress

from portal.model import vocabularies as terms
from portal.model.dates import DateError, parse_date
from portal.model.fields import Content
from portal.model.identifiers import LOC, NARA, parse_puid, pronom_id
from portal.model.messages import N_, Message
from portal.model.profiles import without_blanks
from portal.model.record_types.assessments import BANDS
from portal.search.tokens import letters, matching_option
from portal.sources.files import SourceError, field_error
from portal.sources.nara_pathways import pathway_statements
from portal.sources.parsers import NumberedRow
from portal.sources.statements import ParsedBundle, Statement

_ID_HEADING = "NARA Format ID"
_RATING_HEADING = "Numeric Risk Rating"
_ACTION_HEADING = "NARA Preservation Action"
_REQUIRED_PLAN_HEADINGS = (
    "Format Name",
    "PRONOM URL",
    "NARA Risk Level",
    "NARA Proposed Preservation Plan",
)
_LINK_HEADINGS = (
    "British Library URL",
    "ArchiveTeam URL",
    "ForensicsWiki URL",
    "Wikipedia URL",
    "docs.fileformat.com",
    "Other URL",
)
_EXTENSION = re.compile(r"[^\s/]{1,30}")
_MEDIA_TYPE = re.compile(r"(?<![\w=\"/])[a-z-]+/[\w.+-]+")
_MAX_ROWS_TO_HEADER = 20
_QUESTION_HEADING = re.compile(r"\d\.\d+\s*:")
_TOTAL_HEADING = re.compile(r"(\d)\s*:\s*total\b", re.I)
_FACTORS_BY_SECTION = {
    "1": terms.SUSTAINABILITY_FACTORS[0],
    "2": terms.SUSTAINABILITY_FACTORS[1],
    "3": terms.SUSTAINABILITY_FACTORS[2],
    "4": terms.SUSTAINABILITY_FACTORS[3],
    "5": "Hardware dependencies",
    "6": "Software dependencies",
    "7": terms.PATENTS,
    "8": terms.SUSTAINABILITY_FACTORS[5],
}
# NARA's ratings at the safe and the risky end of each level.
_RATING_RANGES = dict(zip(terms.RISK_LEVELS, ((37, 23), (22, -22), (-23, -46)), strict=True))
_NUMBER = re.compile(r"([-−+]?\d{1,4})(?:[.,]0*)?")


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


class _Row:
    """One row of NARA's table. `row[heading]` is a cell, or "" if there is no such column."""

    def __init__(self, header: list[str], cells: list[str], place: str, line: int) -> None:
        padded_cells = cells + [""] * len(header)
        self.headed_cells = sorted(zip(header, padded_cells, strict=False))
        self._cells = {letters(heading): cell for heading, cell in reversed(self.headed_cells)}
        self.place = place
        self.line = line

    def __getitem__(self, heading: str) -> str:
        return self._cells.get(letters(heading), "")

    def bad_value_error(self, heading: str) -> SourceError:
        text = N_("“%(value)s” is not a value that NARA uses here.")
        problem = Message(text, {"value": self[heading][:80]})
        return field_error(self.place, self.line, heading, problem)

    def number(self, heading: str) -> str:
        match = _NUMBER.fullmatch(self[heading].replace(" ", ""))
        if not match:
            raise self.bad_value_error(heading)
        return str(int(match[1].replace("−", "-")))

    def level(self, heading: str) -> str:
        level = matching_option(re.sub(r"(?i)\s*risk$", "", self[heading]), terms.RISK_LEVELS)
        if not level:
            raise self.bad_value_error(heading)
        return level

    def questions(self) -> list[tuple[str, str]]:
        """Return the heading and the cell of each of the risk matrix's questions."""
        return [
            (heading, cell)
            for heading, cell in self.headed_cells
            if _QUESTION_HEADING.match(heading)
        ]


def read_table(rows: list[NumberedRow], file_name: str, place: str, parsed: ParsedBundle) -> bool:
    """Read a risk matrix or an action plan, or return False if the rows are neither.

    The date of the assessments is taken from `file_name`.
    """
    for index, (header_line, header) in enumerate(rows[:_MAX_ROWS_TO_HEADER]):
        headings = set(map(letters, header))
        is_plan = letters(_ACTION_HEADING) in headings
        is_matrix = letters(_RATING_HEADING) in headings
        if letters(_ID_HEADING) not in headings or not (is_plan or is_matrix):
            continue

        if is_plan:
            _check_plan_headings(headings, place, header_line)
        body = [
            _Row(header, cells, place, line) for line, cells in rows[index + 1 :] if cells != header
        ]
        _read_rows(body, _date_field(file_name), parsed, is_plan=is_plan)
        return True
    return False


def _check_plan_headings(headings: set[str], place: str, line: int) -> None:
    for heading in _REQUIRED_PLAN_HEADINGS:
        if letters(heading) not in headings:
            raise field_error(place, line, heading, Message(N_("This must be filled in.")))


def _read_rows(
    rows: list[_Row], date_field: Content, parsed: ParsedBundle, *, is_plan: bool
) -> None:
    # A matrix gives its answers either as labels, such as "Yes", or as points.
    is_labelled = any(cell.lower() in ("yes", "no") for row in rows for _, cell in row.questions())

    for row in rows:
        nara_id = row[_ID_HEADING].upper()
        try:
            if not re.fullmatch(r"NF\d{5}", nara_id):
                raise row.bad_value_error(_ID_HEADING)
            if is_plan:
                fields = _plan_fields(row, nara_id)
            else:
                fields = _matrix_fields(row, is_labelled=is_labelled)
        except SourceError as error:
            parsed.problems.append(error)
            continue

        assessment = _assessment_statement(row, nara_id, date_field | fields)
        parsed.statements.append(assessment)
        if is_plan:
            parsed.statements += pathway_statements(assessment)


def _assessment_statement(row: _Row, nara_id: str, fields: Content) -> Statement:
    fallback = {
        "name": row["Format Name"] or nara_id,
        "notation": "NARA",
        "identifiers": [{"type": terms.NARA, "value": nara_id}],
    }
    return Statement(
        f"{NARA}:{nara_id}",
        "assessments",
        without_blanks(fields),
        set(fields),
        row.place,
        row.line,
        fallback=fallback,
    )


def _date_field(file_name: str) -> Content:
    """Return the field `date` if the file's name holds a date, and otherwise no field."""
    for year, month, day in re.findall(r"(?<!\d)(20\d\d)-?(\d\d)-?(\d\d)(?!\d)", file_name):
        with suppress(DateError):
            return {"date": parse_date(f"{year}-{month}-{day}")}
    return {}


def _matrix_fields(row: _Row, *, is_labelled: bool) -> Content:
    rating = row.number(_RATING_HEADING)
    answers_field = "answers" if is_labelled else "points"
    return {
        "rating": rating,
        "risk": risk_from_rating(int(rating)),
        "level": row.level("Risk Level"),
        "factors": _factor_scores(row),
        answers_field: _answers(row, is_labelled=is_labelled),
    }


def _factor_scores(row: _Row) -> list[Content]:
    scores = []
    for heading, _ in row.headed_cells:
        if match := _TOTAL_HEADING.match(heading):
            name = _FACTORS_BY_SECTION.get(match[1], heading)
            scores.append({"name": name, "score": row.number(heading)})
    return scores


def _answers(row: _Row, *, is_labelled: bool) -> list[Content]:
    """Return the questions that were answered, with their labels or their points.

    A question that was not answered has 0 for its label, and 0 or FALSE for its points.
    """
    questions = [(heading, cell) for heading, cell in row.questions() if cell]
    answers = {
        heading: row.number(heading) if _NUMBER.fullmatch(cell) else cell
        for heading, cell in questions
    }

    if is_labelled:
        answers = {heading: answer for heading, answer in answers.items() if answer != "0"}
    else:
        # 0 is also a real score, so points are kept or dropped for the row as a whole.
        are_all_numbers = all(_NUMBER.fullmatch(cell) for _, cell in questions)
        if not are_all_numbers or set(answers.values()) == {"0"}:
            return []

    return [
        {"question": " ".join(heading.split()), "answer": answer}
        for heading, answer in answers.items()
    ]


def _extensions(row: _Row) -> list[str]:
    cells = re.split(r"[|,;]", row["File Extension(s)"].lower())
    names = (cell.strip().lstrip("*.") for cell in cells)
    return list(dict.fromkeys(name for name in names if _EXTENSION.fullmatch(name)))


def _media_types(row: _Row) -> list[str]:
    return list(dict.fromkeys(_MEDIA_TYPE.findall(row["MIME type(s)"].lower())))


def _links(row: _Row) -> list[str]:
    cells = " ".join(row[heading] for heading in _LINK_HEADINGS)
    return list(dict.fromkeys(re.findall(r"https?://[^\s|]+", cells)))


def _plan_fields(row: _Row, nara_id: str) -> Content:
    puids = map(parse_puid, re.findall(r"(?i)(?:x-)?[a-z]{3}/\d+", row["PRONOM URL"]))
    fdd_ids = re.findall(r"fdd\d{6}", row["LOC URL"].lower())
    wikidata_items = re.findall(r"\bQ\d+", row["WikiData URL"].upper())
    return {
        "name": row["Format Name"] or row[_ID_HEADING],
        "description": row["Description and Justification"],
        "note": row["Notes"],
        "identifiers": [
            {"type": terms.NARA, "value": nara_id},
            *({"type": terms.LOC, "value": fdd_id} for fdd_id in fdd_ids),
            *({"type": terms.WIKIDATA, "value": item} for item in wikidata_items),
            *({"type": terms.MIME, "value": value} for value in _media_types(row)),
            *({"type": terms.URL, "value": url} for url in _links(row)),
        ],
        "gdfr__extensions": _extensions(row),
        "subjects": [pronom_id(puid) for puid in puids if puid],
        "see_also": [f"{LOC}:{fdd_id}" for fdd_id in fdd_ids],
        "level": row.level("NARA Risk Level"),
        "action": row[_ACTION_HEADING],
        "plan": row["NARA Proposed Preservation Plan"],
        "tools": row["NARA Preferred Processing and Transformation Tool(s)"],
        "specifications": [{"url": row["Specification/Standard URL"]}],
    }
