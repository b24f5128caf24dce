"""Text that is written here and translated where it is shown."""

from collections.abc import Mapping
from dataclasses import dataclass, field


def N_(text: str) -> str:  # noqa: N802 - the name that gettext's extractors look for
    """Mark `text` for the catalogues, and return it untranslated."""
    return text


@dataclass(frozen=True)
class Message:
    """A whole sentence with `%(name)s` places. A value that is itself a Message is translated."""

    text: str
    values: Mapping[str, object] = field(default_factory=dict)

    def __str__(self) -> str:
        return self.text % self.values if self.values else self.text


class DateValue(str):
    """An ISO date or moment among a Message's values, to be shown in the reader's language."""


class RecordValue(str):
    """A record id among a Message's values, to be shown as that record's title."""
