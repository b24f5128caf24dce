"""Reads what a node's `config.toml` and the `GDFR_*` variables say, before it is checked."""

import os
import tomllib
from pathlib import Path

from portal.errors import PortalError

FILE_NAME = "config.toml"
VARIABLE_PREFIX = "GDFR_"


def find_home(home: Path | None = None) -> Path:
    """Return the node's folder: `home`, or else GDFR_HOME, or else the user's data folder."""
    if chosen := home or os.environ.get("GDFR_HOME"):
        return Path(chosen).expanduser()

    from platformdirs import user_data_path  # slow to import

    return user_data_path("gdfr").expanduser()


def variable_for(name: str) -> str:
    return f"{VARIABLE_PREFIX}{name.upper()}"


def read_file(path: Path) -> dict[str, object]:
    """Read a TOML file, in UTF-8 or in UTF-16 with a byte order mark. A missing file is empty."""
    try:
        data = path.read_bytes()
        encoding = "utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
        return tomllib.loads(data.decode(encoding))
    except FileNotFoundError:
        return {}
    except OSError as error:
        raise PortalError(f"cannot read {path}: {error.strerror}") from None
    except UnicodeDecodeError:
        raise PortalError(f"{path} is not UTF-8 text") from None
    except tomllib.TOMLDecodeError as error:
        raise PortalError(f"{path} is not valid TOML: {error}") from None
