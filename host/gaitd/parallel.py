"""Spreads a batch of work over every core.

Workers are forked, so they start with the models loaded; a new interpreter would take longer than most batches do.
Forking is safe only on Linux and with no other thread, so elsewhere a batch runs on one core.
"""

import logging
import os
import signal
import sys
import traceback
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, suppress
from typing import TYPE_CHECKING, Any, NamedTuple, NoReturn, TypeVar, cast

from gaitd.errors import GaitdError

if TYPE_CHECKING:
    from multiprocessing.connection import Connection

T = TypeVar("T")
R = TypeVar("R")

_AHEAD_EACH = 8

_may_fork = False


def use_every_core() -> None:
    """For the command. A program that imports gaitd is not forked behind its back."""
    global _may_fork
    _may_fork = True


def in_parallel(
    work: Callable[[T], R], items: Sequence[T], progress: Callable[[Sequence[T]], Iterable[T]] = iter
) -> Iterator[R]:
    """As `map`: results, log messages and errors come in the items' order. Other effects of `work` may be lost."""
    with ExitStack() as stack:
        count, workers = min(_free_cores(), len(items)), list["Connection"]()
        with suppress(OSError):  # at a limit on processes or files, fewer will do
            for _ in range(count if count > 1 else 0):
                workers.append(_start(lambda index: work(items[index]), workers, stack))
        outcomes = _outcomes(workers, len(items))
        for item in progress(items):
            yield next(outcomes).replay() if workers else work(item)


class _Outcome(NamedTuple):
    result: Any
    error: Exception | None
    messages: list[logging.LogRecord]

    def replay(self) -> Any:
        for record in self.messages:
            logging.getLogger(record.name).handle(record)
        if self.error:
            raise self.error
        return self.result


def _free_cores() -> int:
    with suppress(OSError):
        if sys.platform == "linux" and _may_fork and len(os.listdir("/proc/self/task")) == 1:
            return len(os.sched_getaffinity(0))
    return 1


def _start(work: Callable[[int], object], others: Sequence["Connection"], stack: ExitStack) -> "Connection":
    from multiprocessing.connection import Pipe

    ours, theirs = Pipe()
    stack.enter_context(ours)
    # Python would swallow an interrupt that came within its fork hooks. Workers never unblock it: the parent ends them.
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGTERM})
    try:
        with theirs:
            if not (pid := os.fork()):
                _serve(work, theirs, [ours, *others])
        stack.callback(_stop, pid)
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
    return ours


def _outcomes(workers: Sequence["Connection"], count: int) -> Iterator[_Outcome]:
    """Each item goes to whichever worker is free. None runs far ahead of a slow item, which bounds memory."""
    from multiprocessing.connection import wait

    free, done, given = [*workers, *workers], dict[int, _Outcome](), 0  # each has its next item in hand
    try:
        for due in range(count):
            while due not in done:
                while free and given < min(count, due + _AHEAD_EACH * len(workers)):
                    free.pop(0).send(given)
                    given += 1
                for worker in cast("list[Connection]", wait(workers)):
                    index, outcome = worker.recv()
                    done[index] = outcome
                    free.append(worker)
            yield done.pop(due)
    except (EOFError, OSError) as error:
        raise GaitdError(
            "a worker process was stopped, perhaps for lack of memory; use one core, as with `taskset -c 0 gaitd`"
        ) from error


def _stop(pid: int) -> None:
    with suppress(ProcessLookupError, ChildProcessError):  # gone already, where SIGCHLD is ignored
        os.kill(pid, signal.SIGKILL)
        os.waitpid(pid, 0)


class _Messages(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self.records: list[logging.LogRecord] = []

    def emit(self, record: logging.LogRecord) -> None:
        record.msg, record.args, record.exc_info = self.format(record), None, None
        self.records.append(record)


def _serve(work: Callable[[int], object], parent: "Connection", inherited: Sequence["Connection"]) -> NoReturn:
    global _may_fork
    try:
        _may_fork = False
        for connection in inherited:  # or it would not notice that the parent has gone
            connection.close()
        logger, messages = logging.getLogger("gaitd"), _Messages()
        logger.handlers, logger.propagate = [messages], False
        while True:
            index, messages.records = parent.recv(), []
            try:
                parent.send((index, _Outcome(work(index), None, messages.records)))
            except Exception as error:
                error.add_note(traceback.format_exc())
                parent.send((index, _Outcome(None, error, messages.records)))
    finally:
        os._exit(0)
