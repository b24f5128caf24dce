"""Logging: plain warnings by default, or one JSON object a line."""

import json
import logging
from datetime import UTC, datetime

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


def start_logging(settings: Settings) -> None:
    """Set up JSON logging, with a line for each request, if the settings ask for it."""
    if settings.log_format == "json":
        handler = logging.StreamHandler()
        handler.setFormatter(_JsonFormatter())
        logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
        REQUESTS.setLevel(logging.INFO)
