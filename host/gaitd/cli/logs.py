"""The log on standard error: plain for a person, and with priorities for systemd's journal."""

import logging
import os
import re
import sys
import threading
import time
from dataclasses import dataclass

_BURST = 10
_PERIOD_S = 300.0
_PRIORITIES = ((logging.CRITICAL, 2), (logging.ERROR, 3), (logging.WARNING, 4), (logging.INFO, 6))  # syslog's
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")


def start_logging() -> None:
    # Someone at a terminal who replugs a device wants to see each try.
    handler = logging.StreamHandler() if sys.stderr and sys.stderr.isatty() else CalmHandler()
    handler.setFormatter(_Formatter())
    logging.basicConfig(handlers=[handler], level=logging.WARNING)
    if is_journal():  # each line of a traceback would be a record of its own, at the priority of good news
        log = logging.getLogger("gaitd")
        logging.captureWarnings(True)
        sys.excepthook = lambda _kind, error, _trace: log.critical("gaitd failed", exc_info=error)
        threading.excepthook = lambda failure: log.error("a thread failed", exc_info=failure.exc_value)


def is_journal() -> bool:
    """The variable alone is not enough: it is inherited by programs whose output goes elsewhere."""
    try:
        stream = os.fstat(2)
    except OSError:
        return False
    return os.environ.get("JOURNAL_STREAM") == f"{stream.st_dev}:{stream.st_ino}"


def log_line(level: int, message: str) -> str:
    """The journal adds the time and the program's name itself, and takes each line for a record."""
    if not is_journal():
        return f"gaitd: {message}"
    priority = next((priority for least, priority in _PRIORITIES if level >= least), 7)
    line = " | ".join(filter(None, map(str.strip, message.splitlines())))
    return f"<{priority}>" + _CONTROL.sub(lambda found: f"\\x{ord(found[0]):02x}", line)


class _Formatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return log_line(record.levelno, super().format(record))


@dataclass
class _Run:
    """The records about one subject in one period."""

    ends_s: float
    count: int = 0
    held: logging.LogRecord | None = None


class CalmHandler(logging.StreamHandler):  # type: ignore[type-arg]
    """Passes a burst of records about one subject, then only the last of each period.

    A subject is a message's format with its first argument, such as the name of a source.
    """

    def __init__(self, burst: int = _BURST, period_s: float = _PERIOD_S) -> None:
        super().__init__()
        self._burst, self._period_s = burst, period_s
        self._runs: dict[tuple[str, str], _Run] = {}

    def emit(self, record: logging.LogRecord) -> None:
        now_s = time.monotonic()
        self._runs = {subject: run for subject, run in self._runs.items() if run.held or now_s < run.ends_s}
        subject = str(record.msg), str(record.args[0] if isinstance(record.args, tuple) and record.args else "")
        run = self._runs.setdefault(subject, _Run(now_s + self._period_s))
        run.count += 1
        if run.count < self._burst:
            super().emit(record)
        elif run.count == self._burst:
            self._emit_noted(record, f"this keeps changing, so it is told every {self._period_s:g} s from now")
        else:
            if not run.held:
                timer = threading.Timer(run.ends_s - now_s, self._release_held, [subject])
                timer.daemon = True
                timer.start()
            run.held = record

    def close(self) -> None:
        for subject in list(self._runs):
            self._release_held(subject)
        super().close()

    def _release_held(self, subject: tuple[str, str]) -> None:
        self.acquire()
        try:
            if (run := self._runs.get(subject)) and run.held:
                self._emit_noted(run.held, f"the last of {run.count - self._burst} held back")
                self._runs[subject] = _Run(time.monotonic() + self._period_s, self._burst)  # until a quiet period
        finally:
            self.release()

    def _emit_noted(self, record: logging.LogRecord, note: str) -> None:
        super().emit(logging.makeLogRecord(record.__dict__ | {"msg": f"{record.msg} ({note})"}))
