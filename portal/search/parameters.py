"""Reads and validates single query parameters of a search."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from portal.model.dates import DateError, parse_date
from portal.model.messages import N_, Message
from portal.model.profiles import Profile
from portal.search.query import Query
from portal.search.tokens import matching_option
from portal.store.snapshot import Snapshot

MAX_LENGTH = 500
MAX_LIST_LENGTH = 30_000
MAX_VALUES = 20
"""The most values that a repeated parameter may have."""


@dataclass(frozen=True)
class Criterion:
    """One condition of a search, with the message that describes it.

    To remove the condition from a URL, drop its `parameters` or, if `value` is set, only that value
    of them.
    """

    parameters: tuple[str, ...]
    description: Message
    query: Query
    value: str | None = None
    choice: str = ""
    """The value of a facet that it selects, if its query does not show that."""


@dataclass
class SearchParameters:
    """The query parameters of a search. What is wrong with them is collected in `errors`."""

    parameters: Mapping[str, Sequence[str]]
    profile: Profile
    snapshot: Snapshot
    errors: dict[str, Message] = field(default_factory=dict)

    def texts(self, name: str) -> list[str]:
        """Return a parameter's distinct values, stripped and without the empty ones."""
        if name not in self.parameters:
            return []
        stripped = (value.strip() for value in self.parameters[name])
        values = list(dict.fromkeys(filter(None, stripped)))
        if len(values) > MAX_VALUES:
            self.add_error(name, N_("Give at most %(limit)s values."), limit=MAX_VALUES)
        limit = MAX_LIST_LENGTH if name == "list" else MAX_LENGTH
        if any(len(value) > limit for value in values):
            self.add_error(name, N_("Use at most %(limit)s characters."), limit=limit)
            return []
        return values[:MAX_VALUES]

    def text(self, name: str) -> str:
        """Return a parameter's first value, or ""."""
        return next(iter(self.texts(name)), "") if name in self.parameters else ""

    def choices(self, name: str, options: Collection[str]) -> list[str]:
        """Return the options that a parameter names. Any other value is an error."""
        if name not in self.parameters:
            return []
        matches = [matching_option(value, options) for value in self.texts(name)]
        if None in matches:
            self.add_error(name, N_("Choose one of the listed options."))
        return [option for option in matches if option]

    def choice(self, name: str, options: Collection[str]) -> str:
        """Return the first option that a parameter names, or ""."""
        return next(iter(self.choices(name, options)), "")

    def date(self, name: str) -> str:
        """Return a parameter as a year, month or day, or "" if it is absent or invalid."""
        text = self.text(name)
        if not text:
            return ""
        try:
            return parse_date(text)
        except DateError as error:
            self.errors[name] = error.message
            return ""

    def add_error(self, name: str, text: str, **values: object) -> None:
        """Record an error for a parameter, unless it already has one."""
        self.errors.setdefault(name, Message(text, values))
