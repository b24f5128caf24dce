"""Text that is written here and translated where it is shown."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal


def N_(text: str) -> str:  # noqa: N802 - the name that gettext's extractors look for
    """Mark `text` for the catalogues, and return it untranslated."""
    return text


class TextInContext(str):
    """A text that translators are told the sense of. It equals, and is stored as, the bare text."""

    context: str


def P_(context: str, text: str) -> str:  # noqa: N802 - as N_, for gettext's `pgettext`
    """Mark a text that could be read in several ways, with a `context` that says which is meant."""
    marked = TextInContext(text)
    marked.context = context
    return marked


@dataclass(frozen=True)
class Message:
    """A whole sentence with `%(name)s` placeholders, which is translated when it is shown.

    A value that is itself a Message is translated too.
    """

    text: str
    values: Mapping[str, object] = field(default_factory=dict)

    def __str__(self) -> str:
        return self.text % self.values if self.values else self.text

    def as_data(self) -> dict[str, Any]:
        """Return the message as JSON data, to store until someone reads it in their language."""
        values = {
            name: value.as_data() if isinstance(value, Message) else value
            for name, value in self.values.items()
        }
        return {"text": self.text, "values": values}

    @classmethod
    def from_data(cls, data: Mapping[str, Any]) -> "Message":
        """Rebuild a message from the result of `as_data`."""
        values = {
            name: cls.from_data(value) if isinstance(value, dict) else value
            for name, value in data["values"].items()
        }
        return cls(data["text"], values)


class DateValue(str):
    """An ISO date or moment among a Message's values, to be shown in the reader's language."""


class RecordValue(str):
    """A record id among a Message's values, to be shown as that record's title."""


@dataclass(frozen=True)
class ListValue:
    """Several of a Message's values. The `style` is CLDR's: with “and”, with “or”, or bare."""

    items: tuple[object, ...]
    style: Literal["standard", "or", "unit"] = "standard"

    def __str__(self) -> str:
        *others, last = map(str, self.items or [""])
        last_separator = {"standard": " and ", "or": " or ", "unit": ", "}[self.style]
        return ", ".join(others) + last_separator + last if others else last


class ValidationError(ValueError):
    """A value that breaks a rule, in words that can be translated."""

    def __init__(self, text: str, **values: object) -> None:
        self.message = Message(text, values)
        super().__init__(str(self.message))
