"""Writing a command's output file."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from portal.errors import PortalError


@contextmanager
def whole_file(path: Path, mode: int = 0o666) -> Iterator[IO[bytes]]:
    """A failure leaves no half-written file, and any earlier one as it was."""
    if str(path) == "-":
        yield sys.stdout.buffer
        return
    target = path.resolve()
    is_device = path.exists() and not path.is_file()
    unfinished = path if is_device else target.with_name(f".{target.name}.{os.getpid()}.part")
    try:
        with open(unfinished, "wb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            yield file
            if not is_device:
                file.flush()
                os.fsync(file.fileno())
        if not is_device:
            unfinished.replace(target)
    except OSError as error:
        raise PortalError(f"cannot write {path}: {error.strerror}") from None
    finally:
        if not is_device:
            unfinished.unlink(missing_ok=True)
