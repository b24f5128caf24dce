"""The log: plain warnings by default, or one JSON object a line."""

import json
import logging
from datetime import UTC, datetime

from portal.settings import Settings

REQUESTS = logging.getLogger("portal.requests")


class _Json(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        said = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
            **getattr(record, "fields", {}),
        }
        if record.exc_info:
            said["exception"] = self.formatException(record.exc_info)
        return json.dumps(said)


def start_logging(settings: Settings) -> None:
    if settings.log_format == "json":
        handler = logging.StreamHandler()
        handler.setFormatter(_Json())
        logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
        REQUESTS.setLevel(logging.INFO)
