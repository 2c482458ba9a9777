"""Logs as one JSON object a line, on standard error, with no health data and no key."""

import json
import logging
import re
import sys
import threading
import time
import traceback
from collections import Counter
from datetime import UTC, datetime
from typing import Literal

from msgspec import Struct

from actistream.clock import Clock
from actistream.settings import load

_SECRETS = re.compile(
    r"\b(?:acti(?:key|session|link|ticket|patient|phone)|whsec)_[\w+/=-]{16,}|(?<=://)[^/\s]+(?=@)"
)
# Below a warning these name URLs, statements or message keys.
_TALKATIVE = ("aiokafka", "alembic", "httpcore", "httpx", "kafka", "numba", "sqlalchemy", "uvicorn")
# Apprise sends through these, and a channel's URL holds its token and its recipient.
_SENDERS = ("oauthlib", "requests_oauthlib", "urllib3")
_SPARSE_INTERVAL_S = 60


class LogSettings(Struct, frozen=True):
    log_level: Literal["debug", "info", "warning", "error", "DEBUG", "INFO", "WARNING", "ERROR"] = "info"


class JsonFormatter(logging.Formatter):
    """An exception appears as its type and stack. Its text is left out, since it may quote the data."""

    def format(self, record: logging.LogRecord) -> str:
        entry: dict[str, object] = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": _SECRETS.sub("[redacted]", record.getMessage()),
        }
        if record.exc_info and record.exc_info[0] is not None:
            kind, _, stack = record.exc_info
            entry["error"] = f"{kind.__module__}.{kind.__qualname__}"
            entry["stack"] = [
                f"{frame.filename}:{frame.lineno} {frame.name}" for frame in traceback.extract_tb(stack)
            ]
        return json.dumps(entry)


class SparseLog:
    """For what outsiders can cause at will: each text at most once a minute, with how often it happened.

    A text must come from a small fixed set, and so never holds a name, a key or health data.
    """

    def __init__(self, logger: logging.Logger, clock: Clock = time.monotonic) -> None:
        self._logger = logger
        self._clock = clock
        self._lock = threading.Lock()
        self._untold: Counter[str] = Counter()
        self._quiet_until: dict[str, float] = {}
        # Commands that set up no log tell their user directly, and Python would print these beside that.
        logger.addHandler(logging.NullHandler())

    def warning(self, text: str, times: int = 1) -> None:
        with self._lock:
            self._untold[text] += times
            now = self._clock()
            if now < self._quiet_until.get(text, now):
                return
            self._quiet_until[text] = now + _SPARSE_INTERVAL_S
            times = self._untold.pop(text)
        self._logger.warning("%s (%d since the last such line)", text, times)


def configure_logging() -> None:
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(JsonFormatter())
    logging.basicConfig(level=load(LogSettings).log_level.upper(), handlers=[handler], force=True)
    logging.captureWarnings(True)
    for name in (*_TALKATIVE, *_SENDERS):
        logging.getLogger(name).setLevel(max(logging.WARNING, logging.root.level))
