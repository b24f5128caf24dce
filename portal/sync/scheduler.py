"""Runs the node's jobs in exactly one of its processes: whichever holds the lock."""

import logging
import threading
from collections.abc import Callable
from datetime import UTC, datetime
from typing import NamedTuple

from apscheduler.schedulers.background import BackgroundScheduler
from filelock import FileLock, Timeout

from portal.auth.providers import refresh_providers
from portal.auth.sessions import revoke_lapsed_tokens
from portal.mail.digests import send_due_digests
from portal.model.messages import N_
from portal.registry.importing import import_jobs
from portal.registry.network.peers import list_peers, request_sync
from portal.registry.network.retention import apply_retention
from portal.registry.network.witnesses import note_uptime
from portal.registry.node import Node
from portal.registry.signatures.samples import forget_old_samples
from portal.registry.takedown.erasure import erase_due
from portal.store.tickets import forget_expired
from portal.sync.audits import run_due_audit
from portal.sync.harvest import sync_due_peers
from portal.sync.holding_pen import deliver_due
from portal.sync.notify import notify_peers
from portal.sync.recovery import rejoin
from portal.sync.source_updates import update_due
from portal.sync.successors import find_successors

_LOCK_RETRY_SECONDS = 5

# APScheduler warns each second that a long import is still running.
logging.getLogger("apscheduler.scheduler").setLevel(logging.ERROR)


def _clear_old_data(node: Node) -> None:
    import_jobs.forget_old(node)
    forget_old_samples(node)
    apply_retention(node)
    revoke_lapsed_tokens(node)
    with node.store.local() as connection:
        forget_expired(connection)


class ScheduledJob(NamedTuple):
    """A periodic job: every so many `seconds`, `run` does whatever has fallen due."""

    label: str
    run: Callable[[Node], object]
    seconds: int


JOBS = (
    ScheduledJob(N_("Imports"), import_jobs.run_queued, 1),
    ScheduledJob(N_("Syncing with peers"), sync_due_peers, 1),
    ScheduledJob(N_("Telling peers of changes"), notify_peers, 1),
    ScheduledJob(N_("Sending changes to their sources and to experts"), deliver_due, 1),
    ScheduledJob(N_("Updates from the publishers"), update_due, 2),
    ScheduledJob(N_("Rejoining peers after a restore"), rejoin, 10),
    ScheduledJob(N_("Looking for the successors of silent peers"), find_successors, 600),
    ScheduledJob(N_("Noting that the portal is running"), note_uptime, 30),
    ScheduledJob(N_("Audits"), run_due_audit, 5),
    ScheduledJob(N_("Erasing what has been redacted"), erase_due, 30),
    ScheduledJob(N_("E-mail digests"), send_due_digests, 600),
    ScheduledJob(N_("Refreshing identity providers’ metadata"), refresh_providers, 900),
    ScheduledJob(N_("Clearing away old uploads and sessions"), _clear_old_data, 300),
)


class Scheduler:
    """A thread that waits for the scheduler's lock, and runs the jobs while it has the lock."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._started = threading.Lock()
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._wait_for_lock, daemon=True)

    def start(self) -> None:
        """Start the thread. Only the first call counts.

        Call this after any fork, which threads do not survive.
        """
        if self._started.acquire(blocking=False):
            self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        if self._thread.is_alive():
            self._thread.join()

    def _wait_for_lock(self) -> None:
        while not self._stopping.is_set():
            try:
                with FileLock(self._node.settings.home / "scheduler.lock", blocking=False):
                    self._run_jobs()
            except Timeout:
                self._stopping.wait(_LOCK_RETRY_SECONDS)

    def _run_jobs(self) -> None:
        note_uptime(self._node, is_start=True)
        import_jobs.requeue_interrupted(self._node)
        for peer in list_peers(self._node):  # it may have had news while we were down
            request_sync(self._node, peer)

        scheduler = BackgroundScheduler(timezone=UTC, job_defaults={"misfire_grace_time": None})
        for job in JOBS:
            scheduler.add_job(
                job.run,
                "interval",
                [self._node],
                seconds=job.seconds,
                next_run_time=datetime.now(UTC),
            )

        scheduler.start()
        self._stopping.wait()
        scheduler.shutdown()
