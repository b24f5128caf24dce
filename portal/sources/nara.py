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
from portal.sources.files import SourceError, in_field
from portal.sources.grids import Rows
from portal.sources.nara_pathways import pathway_statements
from portal.sources.statements import ParsedBundle, Statement

_ID, _RATING, _ACTION = "NARA Format ID", "Numeric Risk Rating", "NARA Preservation Action"
_OF_A_PLAN = ("Format Name", "PRONOM URL", "NARA Risk Level", "NARA Proposed Preservation Plan")
_HEADER_WITHIN = 20
_QUESTION = re.compile(r"\d\.\d+\s*:")
_TOTAL = re.compile(r"(\d)\s*:\s*total\b", re.I)
_FACTORS = dict(
    zip(
        "12345678",
        (
            *terms.SUSTAINABILITY_FACTORS[:4], "Hardware dependencies", "Software dependencies",
            terms.PATENTS, terms.SUSTAINABILITY_FACTORS[5],
        ),
        strict=True,
    )
)  # fmt: skip
# NARA's ratings at the safe and the risky end of each level.
_RATINGS = dict(zip(terms.RISK_LEVELS, ((37, 23), (22, -22), (-23, -46)), strict=True))
_NUMBER = re.compile(r"([-−+]?\d{1,4})(?:[.,]0*)?")


def on_our_scale(rating: int) -> int:
    """Each of NARA's levels is stretched over ours, and turned round."""
    level = next((name for name, (_, least) in _RATINGS.items() if rating >= least), "High")
    (safest, riskiest), (low, high) = _RATINGS[level], BANDS[level]
    share = min(max((safest - rating) / (safest - riskiest), 0), 1)
    return round(low + share * (high - low))


class _Row:
    def __init__(self, header: list[str], cells: list[str], place: str, line: int) -> None:
        self.pairs = sorted(zip(header, [*cells, *[""] * len(header)], strict=False))
        self._cells = {letters(name): value for name, value in reversed(self.pairs)}
        self.place, self.line = place, line

    def __getitem__(self, heading: str) -> str:
        return self._cells.get(letters(heading), "")

    def fault(self, heading: str) -> SourceError:
        text = N_("“%(value)s” is not a value that NARA uses here.")
        return in_field(
            self.place, self.line, heading, Message(text, {"value": self[heading][:80]})
        )

    def number(self, heading: str) -> str:
        found = _NUMBER.fullmatch(self[heading].replace(" ", ""))
        if not found:
            raise self.fault(heading)
        return str(int(found[1].replace("−", "-")))

    def level(self, heading: str) -> str:
        level = matching_option(re.sub(r"(?i)\s*risk$", "", self[heading]), terms.RISK_LEVELS)
        if not level:
            raise self.fault(heading)
        return level


def read_table(rows: Rows, name: str, place: str, reading: ParsedBundle) -> bool:
    """False if the rows are not NARA's. `name` is the file's, which holds its date."""
    for index, (_, header) in enumerate(rows[:_HEADER_WITHIN]):
        named = set(map(letters, header))
        if letters(_ID) in named and named & {letters(_RATING), letters(_ACTION)}:
            is_plan = letters(_ACTION) in named
            if is_plan and (missing := [one for one in _OF_A_PLAN if letters(one) not in named]):
                raise in_field(
                    place, rows[index][0], missing[0], Message(N_("This must be filled in."))
                )
            found = [
                _Row(header, cells, place, line) for line, cells in rows[index + 1 :]
                if cells != header
            ]  # fmt: skip
            _read(found, _date_in(name), reading, is_plan=is_plan)
            return True
    return False


def _read(rows: list[_Row], date: Content, reading: ParsedBundle, *, is_plan: bool) -> None:
    answers = (value for row in rows for name, value in row.pairs if _QUESTION.match(name))
    field = "answers" if any(one.lower() in ("yes", "no") for one in answers) else "points"
    for row in rows:
        try:
            if not re.fullmatch(r"NF\d{5}", number := row[_ID].upper()):
                raise row.fault(_ID)
            said = date | (_plan(row) if is_plan else _matrix(row, field))
        except SourceError as error:
            reading.problems.append(error)
            continue
        own = [{"type": terms.NARA, "value": number}]
        fallback = {"name": row["Format Name"] or number, "notation": "NARA", "identifiers": own}
        if is_plan:
            said["identifiers"] = own + said["identifiers"]
        content, key = without_blanks(said), f"{NARA}:{number}"
        one = Statement(key, "assessments", content, set(said), row.place, row.line, (), fallback)
        reading.statements += [one, *(pathway_statements(one) if is_plan else ())]


def _date_in(name: str) -> Content:
    for year, month, day in re.findall(r"(?<!\d)(20\d\d)-?(\d\d)-?(\d\d)(?!\d)", name):
        with suppress(DateError):
            return {"date": parse_date(f"{year}-{month}-{day}")}
    return {}


def _matrix(row: _Row, field: str) -> Content:
    rating = row.number(_RATING)
    totals = ((found[1], name) for name, _ in row.pairs if (found := _TOTAL.match(name)))
    return {
        "rating": rating,
        "risk": on_our_scale(int(rating)),
        "level": row.level("Risk Level"),
        "factors": [
            {"name": _FACTORS.get(n, name), "score": row.number(name)} for n, name in totals
        ],
        field: _answers(row, is_labelled=field == "answers"),
    }


def _answers(row: _Row, *, is_labelled: bool) -> list[Content]:
    """A question that was not answered has 0 for its label, and 0 or FALSE for its points."""
    asked = [(name, value) for name, value in row.pairs if _QUESTION.match(name) and value]
    said = {name: row.number(name) if _NUMBER.fullmatch(value) else value for name, value in asked}
    is_blank = is_labelled or not all(_NUMBER.fullmatch(value) for _, value in asked)
    is_blank = is_blank or set(said.values()) == {"0"}
    return [
        {"question": " ".join(name.split()), "answer": answer}
        for name, answer in said.items()
        if not is_blank or (is_labelled and answer != "0")
    ]


def _plan(row: _Row) -> Content:
    puids = (parse_puid(one) for one in re.findall(r"(?i)(?:x-)?[a-z]{3}/\d+", row["PRONOM URL"]))
    described = re.findall(r"fdd\d{6}", row["LOC URL"].lower())
    items = re.findall(r"\bQ\d+", row["WikiData URL"].upper())
    return {
        "name": row["Format Name"] or row[_ID],
        "description": row["Description and Justification"],
        "note": row["Notes"],
        "identifiers": [
            *({"type": terms.LOC, "value": one} for one in described),
            *({"type": terms.WIKIDATA, "value": one} for one in items),
        ],
        "subjects": [pronom_id(one) for one in puids if one],
        "see_also": [f"{LOC}:{one}" for one in described],
        "level": row.level("NARA Risk Level"),
        "action": row[_ACTION],
        "plan": row["NARA Proposed Preservation Plan"],
        "tools": row["NARA Preferred Processing and Transformation Tool(s)"],
        "specifications": [{"url": row["Specification/Standard URL"]}],
    }
