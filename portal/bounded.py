"""Running untrusted work, such as a visitor's query, in a process of its own within limits.

The child module calls `serve`. It gets JSON on standard input and writes its output to standard
output. Its result, or its reason for refusing, is JSON on the last line of standard error.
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

_PROCESS_SLOTS = threading.BoundedSemaphore(2)
_SLOT_WAIT_SECONDS = 2
_POLL_SECONDS = 0.02


class Bounds(NamedTuple):
    """The most time, memory and output that a child process may use."""

    seconds: float
    megabytes: int
    output_bytes: int = 50_000_000


class Stopped(PortalError):
    """The work was stopped, or could not start.

    `limit` says why: `seconds`, `megabytes`, `output_bytes`, `busy` or `crash`.
    """

    def __init__(self, limit: str) -> None:
        self.limit = limit
        super().__init__(f"stopped at the limit: {limit}")


def run(module: str, request: dict[str, Any], bounds: Bounds) -> tuple[Any, bytes]:
    """Run a module in a child process, and return its result and its output.

    A ValueError in the child is raised here too. Stopped is raised if the child passes a limit.
    """
    if not _PROCESS_SLOTS.acquire(timeout=_SLOT_WAIT_SECONDS):
        raise Stopped("busy")

    with ExitStack() as stack:
        stack.callback(_PROCESS_SLOTS.release)
        stdin = stack.enter_context(TemporaryFile())
        stdout = stack.enter_context(TemporaryFile())
        stderr = stack.enter_context(TemporaryFile())
        stdin.write(json.dumps({"seconds": bounds.seconds, "asked": request}).encode())
        stdin.seek(0)

        command = [sys.executable, "-P", "-m", module]
        with subprocess.Popen(command, stdin=stdin, stdout=stdout, stderr=stderr) as child:
            try:
                _wait_within_bounds(child, stdout, bounds)
            finally:
                child.kill()
        if child.returncode:
            raise Stopped("crash")

        stderr.seek(0)
        reply = json.loads(stderr.read().splitlines()[-1])
        if "refused" in reply:
            raise ValueError(reply["refused"])
        stdout.seek(0)
        return reply["result"], stdout.read()


def _wait_within_bounds(
    child: "subprocess.Popen[bytes]", output: IO[bytes], bounds: Bounds
) -> None:
    """Wait until the child has ended, or raise Stopped as soon as it passes a limit."""
    import psutil

    deadline = time.monotonic() + bounds.seconds
    process = psutil.Process(child.pid)
    while True:
        with suppress(subprocess.TimeoutExpired):
            child.wait(_POLL_SECONDS)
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
    """In the child process, read the request, call `work` with it, and report the result."""
    job = json.load(sys.stdin.buffer)
    # If the portal dies meanwhile, nothing else would stop this process.
    faulthandler.dump_traceback_later(job["seconds"] + 1, exit=True)
    try:
        reply = {"result": work(job["asked"])}
    except ValueError as error:
        reply = {"refused": str(error)[:1000]}
    sys.stdout.flush()
    sys.stderr.write(f"\n{json.dumps(reply)}\n")
