"""Writing a command's output file."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from portal.errors import PortalError


@contextmanager
def atomic_output(path: Path, mode: int = 0o666) -> Iterator[IO[bytes]]:
    """Open a file that takes the place of `path` only when it is complete.

    A failure leaves no half-written file, and any earlier one as it was. Standard output ("-"),
    devices and pipes are written directly.
    """
    if str(path) == "-":
        yield sys.stdout.buffer
        return

    def opener(name: str, flags: int) -> int:
        return os.open(name, flags, mode)

    target = path.resolve()
    is_device = path.exists() and not path.is_file()
    working_path = path if is_device else target.with_name(f".{target.name}.{os.getpid()}.part")
    try:
        with open(working_path, "wb", opener=opener) as file:
            yield file
            if not is_device:
                file.flush()
                os.fsync(file.fileno())
        if not is_device:
            working_path.replace(target)
    except OSError as error:
        raise PortalError(f"cannot write {path}: {error.strerror}") from None
    finally:
        if not is_device:
            working_path.unlink(missing_ok=True)
