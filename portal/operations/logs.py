"""Logging: plain warnings by default, or one JSON object a line."""

import json
import logging
import threading
from datetime import UTC, datetime

from cachetools import TTLCache

from portal.errors import PortalError
from portal.settings import Settings

REQUESTS = logging.getLogger("portal.requests")


class _JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
            **getattr(record, "fields", {}),
        }
        if record.exc_info:
            line["exception"] = self.formatException(record.exc_info)
        return json.dumps(line)


class _PlainFailures(logging.Filter):
    """Logs a failure that explains itself without its traceback, and at most once a minute.

    Jobs run every second, and all of them fail while the database is damaged or out of reach.
    """

    def __init__(self) -> None:
        super().__init__()
        self._last_logged: TTLCache[str, bool] = TTLCache(100, 60)
        self._lock = threading.Lock()

    def filter(self, record: logging.LogRecord) -> bool:
        error = record.exc_info[1] if record.exc_info else None
        if not isinstance(error, PortalError):
            return True
        record.msg = "Failed: %s"
        record.args = (str(error),)
        record.exc_info = None
        with self._lock:
            if str(error) in self._last_logged:
                return False
            self._last_logged[str(error)] = True
        return True


_PLAIN_FAILURES = _PlainFailures()


def start_logging(settings: Settings) -> None:
    """Set up logging: as JSON, with a line for each request, if the settings ask for it."""
    for name in ("apscheduler.executors.default", "waitress"):
        logging.getLogger(name).addFilter(_PLAIN_FAILURES)
    if settings.log_format == "json":
        handler = logging.StreamHandler()
        handler.setFormatter(_JsonFormatter())
        logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
        REQUESTS.setLevel(logging.INFO)
