"""The counts of a risk profile as JSON, which holds nothing that could name a file."""

import json
import re
from collections import defaultdict
from typing import Annotated

import pydantic

from portal.model.messages import N_, ValidationError
from portal.planning.tally import Amount, Identification, Tally

MAX_IDENTIFICATIONS = 10_000
MAX_EXTENSIONS = 2_000
MAX_TEXT_LENGTH = 1_000_000
NOT_A_PUID = "?"
"""Stands for any other text in a report's column of PUIDs, which might be part of a name."""

_PUID = re.compile(r"[a-z0-9][a-z0-9-]{0,39}/[A-Za-z0-9_-]{1,39}")
# A longer ending is more likely the rest of a name, and four digits a year or a case number.
_EXTENSION = re.compile(r"(?![0-9_-]{4})[a-z0-9_~$!-]{1,8}")

_Files = Annotated[int, pydantic.Field(ge=1, le=10**12)]
_Bytes = Annotated[int, pydantic.Field(ge=0, le=10**30)]


class _Counts(pydantic.BaseModel):
    """A format's row has the fields of an Identification, and then those of an Amount."""

    model_config = pydantic.ConfigDict(strict=True, extra="forbid")

    formats: list[tuple[tuple[str, ...], bool, bool, bool, _Files, _Bytes]] = pydantic.Field(
        max_length=MAX_IDENTIFICATIONS
    )
    extensions: list[tuple[str, _Files, _Bytes]] = pydantic.Field(max_length=MAX_EXTENSIONS + 1)


def counts_text(tally: Tally) -> str | None:
    """Write a tally's counts as JSON, or return None if there are too many to keep."""
    amounts: dict[Identification, Amount] = defaultdict(Amount)
    for identification, amount in tally.amounts.items():
        puids = _kept_puids(identification.puids)
        amounts[identification._replace(puids=puids, problem="")].add(amount)

    formats = [
        (kind.puids, kind.is_mismatched, kind.is_guess, kind.is_doubtful, total.files, total.bytes)
        for kind, total in sorted(amounts.items())
        if total.files
    ]
    extensions = [
        (extension, amount.files, amount.bytes)
        for extension, amount in _kept_extensions(tally.unknown_extensions).items()
    ]
    text = json.dumps({"formats": formats, "extensions": extensions}, separators=(",", ":"))
    return text if len(formats) <= MAX_IDENTIFICATIONS and len(text) <= MAX_TEXT_LENGTH else None


def _kept_puids(puids: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(sorted({puid if _PUID.fullmatch(puid) else NOT_A_PUID for puid in puids}))


def _kept_extensions(amounts: dict[str, Amount]) -> dict[str, Amount]:
    """Keep the commonest extensions that look like one. The other files count under ""."""
    kept: dict[str, Amount] = {}
    others = Amount()
    for extension, amount in sorted(amounts.items(), key=lambda item: (-item[1].files, item[0])):
        if amount.files and len(kept) < MAX_EXTENSIONS and _EXTENSION.fullmatch(extension):
            kept[extension] = amount
        else:
            others.add(amount)
    return kept | {"": others} if others.files else kept


def read_counts(text: str) -> Tally:
    """Read what `counts_text` wrote. Raise ValidationError for anything that it would not write."""
    if len(text) > MAX_TEXT_LENGTH:
        raise _damaged("length")
    try:
        counts = _Counts.model_validate_json(text)
    except pydantic.ValidationError as error:
        raise _damaged(".".join(map(str, error.errors()[0]["loc"])) or "JSON") from None

    tally = Tally({})
    for number, (puids, is_mismatched, is_guess, is_doubtful, *amount) in enumerate(counts.formats):
        identification = Identification(puids, is_mismatched, is_guess, is_doubtful)
        if identification in tally.amounts or puids != _kept_puids(puids):
            raise _damaged(f"formats.{number}")
        tally.amounts[identification] = Amount(*amount)

    for number, (extension, files, size) in enumerate(counts.extensions):
        is_extension = not extension or _EXTENSION.fullmatch(extension)
        if extension in tally.unknown_extensions or not is_extension:
            raise _damaged(f"extensions.{number}")
        tally.unknown_extensions[extension] = Amount(files, size)

    unidentified = Amount.total_of(total for kind, total in tally.amounts.items() if not kind.puids)
    if Amount.total_of(tally.unknown_extensions.values()).files > unidentified.files:
        raise _damaged("extensions")
    return tally


def _damaged(place: str) -> ValidationError:
    text = N_("The counts that were sent are damaged (%(place)s). Assess the report again.")
    return ValidationError(text, place=place[:40])


def amounts_by_puid(tally: Tally) -> dict[str, Amount]:
    """Count the files that may be of each format. A file with several matches counts under each."""
    amounts: dict[str, Amount] = defaultdict(Amount)
    for identification, amount in tally.amounts.items():
        for puid in identification.puids:
            amounts[puid].add(amount)
    return dict(amounts)
