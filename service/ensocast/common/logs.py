"""This module sets up the service's log, and keeps passwords and tokens out of it.

The log goes to standard error, as plain text on a terminal and otherwise as one JSON object a line.
"""

import json
import logging
import re
import sys
from datetime import UTC, datetime
from typing import Any

from ensocast.errors import printable

# The "user:password@" that follows a URL's scheme.
_URL_LOGIN = re.compile(r"(?<=://)[^/\s]*@")
# A URL up to its "?", as group 1, and then its query, which may hold a token. A colon after the URL is not part of it.
_URL_QUERY = re.compile(r"(://[^?\s]*\?)\S*?(?=:?(\s|$))")
# "password=..." as in a database's connection string.
_PASSWORD_OPTION = re.compile(r"(password)=[^&\s'\"]+", re.IGNORECASE)


def redact(text: str) -> str:
    """Return the text with *** in place of each URL's login and query, and of the value of each `password=`."""
    text = _URL_LOGIN.sub("***@", text)
    text = _URL_QUERY.sub(r"\1***", text)
    return _PASSWORD_OPTION.sub(r"\1=***", text)


class Formatter(logging.Formatter):
    """This formatter writes a log record in the style "json" or "text", with the secrets removed from its message.

    In JSON, whatever was logged with `extra={"fields": {...}}` is added to the object.
    """

    def __init__(self, style: str) -> None:
        super().__init__()
        self.as_json = style == "json"

    def format(self, record: logging.LogRecord) -> str:
        time = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="seconds")
        message = printable(redact(super().format(record)))
        if not self.as_json:
            indented = message.replace("\n", "\n    ")  # so that no line of a message can pass for an entry
            return f"{time} {record.levelname:<7} {indented}"
        entry = {"time": time, "level": record.levelname.lower(), "logger": record.name, "message": message}
        return json.dumps(entry | getattr(record, "fields", {}))


def log_config(style: str | None) -> dict[str, Any]:
    """Return the configuration for `logging.config.dictConfig`, which uvicorn also applies in each of its workers.

    `style` is "json" or "text". With None, it is text if standard error is a terminal, and JSON if not.
    """
    if not style:
        style = "text" if sys.stderr.isatty() else "json"
    return {
        "version": 1,
        "disable_existing_loggers": False,
        "formatters": {"lines": {"()": Formatter, "style": style}},
        "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "lines"}},
        "root": {"handlers": ["stderr"], "level": "WARNING"},
        "loggers": {"ensocast": {"level": "INFO"}, "uvicorn": {"level": "INFO"}},
    }
