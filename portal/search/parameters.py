"""A search as it is asked for in an address, and the criteria that are read from it."""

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
"""Of one parameter that may repeat."""


@dataclass(frozen=True)
class Criterion:
    """One condition. It goes away with its `parameters` or, if given, that one `value` of them."""

    parameters: tuple[str, ...]
    wording: Message
    query: Query
    value: str | None = None


@dataclass
class SearchParameters:
    """The parameters of a search. A reader that finds one wrong notes it in `errors`."""

    parameters: Mapping[str, Sequence[str]]
    profile: Profile
    snapshot: Snapshot
    errors: dict[str, Message] = field(default_factory=dict)

    def texts(self, name: str) -> list[str]:
        stripped = (value.strip() for value in self.parameters.get(name, ()))
        values = list(dict.fromkeys(filter(None, stripped)))
        if len(values) > MAX_VALUES:
            self.fail(name, N_("Give at most %(limit)s values."), limit=MAX_VALUES)
        limit = MAX_LIST_LENGTH if name == "list" else MAX_LENGTH
        if any(len(value) > limit for value in values):
            self.fail(name, N_("Use at most %(limit)s characters."), limit=limit)
            return []
        return values[:MAX_VALUES]

    def text(self, name: str) -> str:
        return next(iter(self.texts(name)), "") if name in self.parameters else ""

    def choices(self, name: str, options: Collection[str]) -> list[str]:
        chosen = [matching_option(value, options) for value in self.texts(name)]
        if None in chosen:
            self.fail(name, N_("Choose one of the listed options."))
        return [option for option in chosen if option]

    def choice(self, name: str, options: Collection[str]) -> str:
        return next(iter(self.choices(name, options)), "")

    def date(self, name: str) -> str:
        try:
            return parse_date(text) if (text := self.text(name)) else ""
        except DateError as error:
            self.errors[name] = error.message
            return ""

    def fail(self, name: str, text: str, **values: object) -> None:
        self.errors.setdefault(name, Message(text, values))
