"""Runs the node's jobs in exactly one of its processes: whichever holds the lock."""

import logging
import threading
from datetime import UTC, datetime

from apscheduler.schedulers.background import BackgroundScheduler
from filelock import FileLock, Timeout

from portal.auth.providers import refresh_providers
from portal.registry import import_jobs
from portal.registry.node import Node
from portal.registry.samples import forget_old_samples
from portal.store.tickets import forget_expired
from portal.sync.digests import send_due_digests

_SECONDS_BETWEEN_BIDS = 5

# It warns each second that a long import is still running.
logging.getLogger("apscheduler.scheduler").setLevel(logging.ERROR)


def _tidy(node: Node) -> None:
    import_jobs.forget_old(node)
    with node.store.local() as connection:
        forget_expired(connection)


_EVERY_SO_MANY_SECONDS = {
    import_jobs.run_queued: 1,
    send_due_digests: 600,
    refresh_providers: 900,
    forget_old_samples: 300,
    _tidy: 3600,
}


class Scheduler:
    def __init__(self, node: Node) -> None:
        self._node = node
        self._started = threading.Lock()
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)

    def start(self) -> None:
        """Only the first call counts. Make it after any fork, which threads do not survive."""
        if self._started.acquire(blocking=False):
            self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        if self._thread.is_alive():
            self._thread.join()

    def _run(self) -> None:
        while not self._stopping.is_set():
            try:
                with FileLock(self._node.settings.home / "scheduler.lock", blocking=False):
                    self._lead()
            except Timeout:
                self._stopping.wait(_SECONDS_BETWEEN_BIDS)

    def _lead(self) -> None:
        import_jobs.requeue_interrupted(self._node)
        scheduler = BackgroundScheduler(timezone=UTC, job_defaults={"misfire_grace_time": None})
        for job, seconds in _EVERY_SO_MANY_SECONDS.items():
            scheduler.add_job(
                job, "interval", [self._node], seconds=seconds, next_run_time=datetime.now(UTC)
            )
        scheduler.start()
        self._stopping.wait()
        scheduler.shutdown()
