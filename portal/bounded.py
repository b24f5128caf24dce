"""Running work that a stranger has written in a process of its own, within limits.

The child module calls `serve`. It gets JSON on standard input and writes its output to standard
output; its verdict is the last line of standard error.
"""

import faulthandler
import json
import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from tempfile import TemporaryFile
from typing import IO, Any, NamedTuple

from portal.errors import PortalError

_AT_ONCE = threading.BoundedSemaphore(2)
_SECONDS_IN_LINE = 2
_LOOK_EVERY = 0.02


class Bounds(NamedTuple):
    seconds: float
    megabytes: int
    output_bytes: int = 50_000_000


class Stopped(PortalError):
    """`limit` is `seconds`, `megabytes`, `output_bytes`, `busy`, or `crash`."""

    def __init__(self, limit: str) -> None:
        self.limit = limit
        super().__init__(f"stopped at the limit: {limit}")


def run(module: str, asked: dict[str, Any], bounds: Bounds) -> tuple[Any, bytes]:
    """What the child returned and wrote. Its ValueError is raised here, as is Stopped."""
    if not _AT_ONCE.acquire(timeout=_SECONDS_IN_LINE):
        raise Stopped("busy")
    with ExitStack() as stack:
        stack.callback(_AT_ONCE.release)
        given, output, errors = (stack.enter_context(TemporaryFile()) for _ in range(3))
        given.write(json.dumps({"seconds": bounds.seconds, "asked": asked}).encode())
        given.seek(0)
        command = [sys.executable, "-P", "-m", module]
        with subprocess.Popen(command, stdin=given, stdout=output, stderr=errors) as child:
            try:
                _watch(child, output, bounds)
            finally:
                child.kill()
        errors.seek(0)
        output.seek(0)
        if child.returncode:
            raise Stopped("crash")
        verdict = json.loads(errors.read().splitlines()[-1])
        if "refused" in verdict:
            raise ValueError(verdict["refused"])
        return verdict["result"], output.read()


def _watch(child: "subprocess.Popen[bytes]", output: IO[bytes], bounds: Bounds) -> None:
    import psutil

    deadline, process = time.monotonic() + bounds.seconds, psutil.Process(child.pid)
    while True:
        with suppress(subprocess.TimeoutExpired):
            child.wait(_LOOK_EVERY)
        if os.fstat(output.fileno()).st_size > bounds.output_bytes:
            raise Stopped("output_bytes")
        if child.returncode is not None:
            return
        if time.monotonic() > deadline:
            raise Stopped("seconds")
        with suppress(psutil.Error):
            if process.memory_info().rss > bounds.megabytes * 1_000_000:
                raise Stopped("megabytes")


def serve(work: Callable[[dict[str, Any]], Any]) -> None:
    given = json.load(sys.stdin.buffer)
    # Should the portal die meanwhile, nobody else would stop this process.
    faulthandler.dump_traceback_later(given["seconds"] + 1, exit=True)
    try:
        verdict = {"result": work(given["asked"])}
    except ValueError as error:
        verdict = {"refused": str(error)[:1000]}
    sys.stdout.flush()
    sys.stderr.write(f"\n{json.dumps(verdict)}\n")
