"""What identification says about a file."""

from dataclasses import dataclass, field
from typing import NamedTuple

from portal.model.messages import N_, Message

SIGNATURE = N_("Signature")
CONTAINER = N_("Container")
TEXT = N_("Text")
EXTENSION = N_("Extension")


class Evidence(NamedTuple):
    """Matched bytes as (offset, length), in the file or at a `path` inside its container."""

    path: str
    spans: list[tuple[int, int]]


@dataclass
class Match:
    """A format that a file matched, with the method and the evidence.

    `signature` counts from 1 among the format's signatures of its kind, of which it has `of`.
    `lost_to` holds the PUIDs of matches that have priority, or is empty. `is_in_doubt` says that
    the file is not what its name says, which its answer's `doubt` explains.
    """

    id: str
    puid: str
    name: str
    version: str
    media_types: tuple[str, ...]
    genres: tuple[str, ...]
    method: str
    fits_extension: bool
    is_mismatch: bool
    signature: int = 0
    of: int = 0
    signature_name: str = ""
    evidence: list[Evidence] = field(default_factory=list)
    encoding: str = ""
    lost_to: list[str] = field(default_factory=list)
    lost_to_container: bool = False
    is_in_doubt: bool = False

    @property
    def is_guess(self) -> bool:
        """Whether the match rests on the extension alone, or on the text of a doubtful file."""
        return self.method == EXTENSION or self.is_in_doubt

    @property
    def why_lost(self) -> Message:
        if self.lost_to_container:
            text = N_("The files inside the container show it to be %(formats)s.")
        else:
            text = N_("It has lower priority than %(formats)s.")
        return Message(text, {"formats": ", ".join(self.lost_to)})


class HintSource(NamedTuple):
    """An entry that gives a hint, and what that rests on.

    `magic` counts from 1 among the entry's signatures, and is 0 if none matched.
    """

    id: str
    registry: str
    basis: str
    magic: int = 0


class Hint(NamedTuple):
    """What other registries suggest that a file is. It is no match. The best source is first."""

    name: str
    media_type: str
    sources: tuple[HintSource, ...]
    warning: str = ""

    @property
    def basis(self) -> str:
        return self.sources[0].basis


@dataclass
class Answer:
    """The result of identifying one file: its matches, and those that `lost` to them.

    `modified` is in seconds since 1970. `errors` say why the answer may be incomplete.
    """

    name: str
    size: int = 0
    modified: float | None = None
    matches: list[Match] = field(default_factory=list)
    lost: list[Match] = field(default_factory=list)
    errors: list[Message] = field(default_factory=list)
    hashes: dict[str, str] = field(default_factory=dict)
    is_folder: bool = False
    was_read: bool = True
    archive: str | None = field(default=None, kw_only=True)
    """For a member, the `name` of the archive that holds it. Its own is `archive#path`."""
    own_name: str | None = field(default=None, kw_only=True)
    """The file's name, where its path does not end with it, as when that is a URL."""
    opened_as: str = field(default="", kw_only=True)
    """For an archive whose members follow it, its kind, such as "zip" or "tar"."""
    doubt: Message | None = field(default=None, kw_only=True)
    """Why the file is not what its name says, if every format of that name has a signature."""
    hints: list[Hint] = field(default_factory=list, kw_only=True)
    """What other registries suggest, if no signature matched and hints were asked for."""

    @property
    def path(self) -> str:
        """A member's path inside its archive, or the whole name of any other file."""
        return self.name if self.archive is None else self.name[len(self.archive) + 1 :]

    @property
    def file_name(self) -> str:
        """The file's own name, without the folders and archives around it."""
        if self.own_name is not None:
            return self.own_name
        path = self.name if self.archive is None else self.path
        return path.replace("\\", "/").rpartition("/")[2]

    @property
    def extension(self) -> str:
        """The file's extension in lower case. A name such as ".profile" has none."""
        return extension_of(self.file_name)

    def add_error(self, message: Message) -> None:
        if message not in self.errors:
            self.errors.append(message)


def extension_of(file_name: str) -> str:
    stem, _, extension = file_name.rpartition(".")
    return extension.lower() if stem else ""
