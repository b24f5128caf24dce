"""The parts of a form with a fixed set of questions."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from portal.model.definitions import Profiles
from portal.model.messages import N_, Message

Options = Mapping[str, Message | str]


@dataclass(frozen=True)
class Input:
    name: str
    label: str
    hint: str = ""
    control: Literal["text", "lines", "select", "checkboxes", "password", "file", "files"] = "text"
    options: Options = field(default_factory=dict)
    autocomplete: str = ""


@dataclass(frozen=True)
class Form:
    title: str
    button: str
    inputs: tuple[Input, ...]
    introduction: str = ""

    @property
    def by_name(self) -> dict[str, Input]:
        return {one.name: one for one in self.inputs}

    @property
    def takes_files(self) -> bool:
        return any(one.control in ("file", "files") for one in self.inputs)


def worded(labels: Mapping[str, str]) -> Options:
    return {value: Message(label) for value, label in labels.items()}


def tick(name: str, label: str, words: str) -> Input:
    return Input(name, label, control="checkboxes", options=worded({"yes": words}))


def collection_options(profiles: Profiles) -> Options:
    return worded({name: profile.label for name, profile in profiles.items()})


def select(name: str, label: str, labels: Mapping[str, str], blank: str = N_("Any")) -> Input:
    return Input(name, label, control="select", options=worded({"": blank, **labels}))


REASON = Input("reason", N_("Reason for the change"), N_("Everyone can read this in the history"))
SUGGESTER = Input(
    "suggester",
    N_("Your name"),
    N_("Only if you wish to be named in the history"),
    autocomplete="name",
)
