"""The service's log: one JSON object a line on standard error, or plain text on a terminal. Secrets are removed."""

import json
import logging
import re
import sys
from datetime import UTC, datetime
from typing import Any

_URL_LOGIN = re.compile(r"(?<=://)[^/\s]*@")
_URL_QUERY = re.compile(r"(://[^?\s]*\?)\S*?(?=:?(\s|$))")
_SECRET_VALUE = re.compile(r"(?i)(password)=[^&\s'\"]+")


def redact(text: str) -> str:
    return _SECRET_VALUE.sub(r"\1=***", _URL_QUERY.sub(r"\1***", _URL_LOGIN.sub("***@", text)))


class Formatter(logging.Formatter):
    def __init__(self, style: str) -> None:
        super().__init__()
        self.as_json = style == "json"

    def format(self, record: logging.LogRecord) -> str:
        time = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="seconds")
        message = redact(super().format(record))
        if not self.as_json:
            return f"{time} {record.levelname:<7} {message}"
        entry = {"time": time, "level": record.levelname.lower(), "logger": record.name, "message": message}
        return json.dumps(entry | getattr(record, "fields", {}))


def log_config(style: str | None) -> dict[str, Any]:
    """For `logging.config.dictConfig`, which uvicorn applies in each of its workers."""
    return {
        "version": 1,
        "disable_existing_loggers": False,
        "formatters": {"lines": {"()": Formatter, "style": style or ("text" if sys.stderr.isatty() else "json")}},
        "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "lines"}},
        "root": {"handlers": ["stderr"], "level": "WARNING"},
        "loggers": {"ensocast": {"level": "INFO"}, "uvicorn": {"level": "INFO"}},
    }
