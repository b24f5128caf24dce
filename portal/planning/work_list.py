"""Sorts the formats of a risk profile by what is to be done with their files."""

from typing import NamedTuple

from portal.model import vocabularies as terms
from portal.model.advice import advice_of
from portal.model.messages import N_
from portal.planning.advice import is_naras
from portal.planning.holdings import LEVELS, FormatHoldings, RiskProfile
from portal.planning.tally import Amount

CONVERT = "convert"
KEEP = "keep"
NO_ADVICE = "none"
TASKS = {
    CONVERT: N_("Convert"),
    "own": N_("Follow the assessor’s own advice"),
    "examine": N_("Look closer, then decide"),
    "extract": N_("Keep, and extract what is inside"),
    "keep_or_convert": N_("Keep, or convert if need be"),
    KEEP: N_("Keep as they are"),
    NO_ADVICE: N_("No advice is recorded"),
}
_TASKS_BY_KIND = {
    terms.TRANSFORM: CONVERT,
    terms.EXTRACT: "extract",
    terms.RETAIN_OR_TRANSFORM: "keep_or_convert",
    terms.RETAIN: KEEP,
}
_MOST_URGENT = 4


class Task(NamedTuple):
    """One kind of action, and the formats that it is advised for, the riskiest first."""

    key: str
    formats: list[FormatHoldings]

    @property
    def label(self) -> str:
        return TASKS[self.key]

    @property
    def amount(self) -> Amount:
        return Amount.total_of(holdings.amount for holdings in self.formats)

    @property
    def is_work(self) -> bool:
        return self.key not in (KEEP, NO_ADVICE)

    @property
    def most_urgent(self) -> list[FormatHoldings]:
        """The formats to show at once: the first few at high risk, or to be converted."""
        high = [holdings for holdings in self.formats[:_MOST_URGENT] if holdings.level == "high"]
        return high or (self.formats[:_MOST_URGENT] if self.key == CONVERT else [])


def work_list(profile: RiskProfile) -> dict[str, Task]:
    """Return the tasks by their keys. Those with the riskiest formats come first."""
    tasks = {key: Task(key, []) for key in TASKS}
    for holdings in profile.formats:
        tasks[_task_for(holdings)].formats.append(holdings)

    needed = [task for task in tasks.values() if task.formats]
    needed.sort(key=lambda task: list(LEVELS).index(task.formats[0].level))
    return {task.key: task for task in needed}


def _task_for(holdings: FormatHoldings) -> str:
    if holdings.rating is None or not holdings.advice:
        return NO_ADVICE
    lead = holdings.rating.lead
    if not is_naras(lead):
        return "own"

    advice = advice_of(lead.content)
    must_identify = lead.content.get("action", "").lower() == "identify version"
    depends_on_the_file = terms.CONDITIONS in advice.qualifiers and advice.kind != terms.TRANSFORM
    if must_identify or depends_on_the_file:
        return "examine"
    return _TASKS_BY_KIND.get(advice.kind, "examine")
