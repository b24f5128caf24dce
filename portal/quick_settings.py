"""The settings for a command that must start quickly.

Importing Pydantic takes as long as identifying a thousand files. So the node's folder keeps a
checksum of the settings that last passed the check, and they are checked again when it differs.
"""

import os
import zlib
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from portal import __version__, config

if TYPE_CHECKING:
    from portal.settings import Settings

FILE_NAME = "settings.cache"


class QuickSettings(NamedTuple):
    """The few settings that identification reads, from among settings that are all valid."""

    home: Path
    title: str
    database_url: str

    def __repr__(self) -> str:
        return f"QuickSettings(home={self.home!r})"  # the database's address may hold a password


AnySettings: TypeAlias = "Settings | QuickSettings"


def load_quick_settings() -> QuickSettings:
    """Read the settings as `load_settings` does, with the same errors."""
    home = config.find_home()
    values = config.read_file(home / config.FILE_NAME)
    checksum = _checksum(values)
    path = home / FILE_NAME
    with suppress(OSError):
        if path.read_bytes() == checksum:
            title = _text_of("title", values)
            return QuickSettings(home.absolute(), title, _text_of("database_url", values))

    from portal.settings import load_settings

    settings = load_settings(home)
    is_unchanged = config.read_file(home / config.FILE_NAME) == values
    if is_unchanged and (home / config.FILE_NAME).exists():  # else this may be no node's folder
        with suppress(OSError):  # a folder that is full or read-only costs only speed
            path.touch(mode=0o600)
            path.write_bytes(checksum)
    return QuickSettings(settings.home, settings.title, settings.database_url)


def full_settings(settings: AnySettings) -> "Settings":
    """Return all the settings, as opening the node needs."""
    from portal.settings import load_settings

    return load_settings(settings.home) if isinstance(settings, QuickSettings) else settings


def _text_of(name: str, values: dict[str, object]) -> str:
    return os.environ.get(config.variable_for(name)) or str(values.get(name, ""))


def _checksum(values: dict[str, object]) -> bytes:
    variables = [
        (name, os.environ[name])
        for name in sorted(os.environ)
        if name.startswith(config.VARIABLE_PREFIX) and name != config.variable_for("home")
    ]
    return b"%08x\n" % zlib.crc32(ascii((__version__, values, variables)).encode())
