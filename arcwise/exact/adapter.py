"""Solves models in CBC under a deadline that holds.

CBC overruns its time limit, ignores Ctrl-C and may abort. So it runs in a plain subprocess, which can be
ended and does not import the user's script again. Processes that answer are kept for the next solve.
"""

import atexit
import contextlib
import os
import pickle
import queue
import subprocess
import sys
import threading
import time
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from arcwise.core.run import Budget
from arcwise.exact.model import Answer, Request

_GRACE = 0.4  # seconds that CBC gets to hand in its best solution once it is asked to stop
_POLL = 0.02


class _Process:
    def __init__(self) -> None:
        program = f"import sys; sys.path[:] = {sys.path!r}; from arcwise.exact.worker import main; main()"
        self._process = subprocess.Popen(
            [sys.executable, "-c", program],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"},
            start_new_session=True,
        )
        self.parent = os.getpid()
        self.replies: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
        self._outbox: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        for pump in (self._read, self._write):
            threading.Thread(target=pump, daemon=True).start()

    def send(self, request: Request | None) -> None:
        """None asks the current solve to stop."""
        self._outbox.put(pickle.dumps(request))

    def usable(self) -> bool:
        return self.parent == os.getpid() and self._process.poll() is None

    def end(self) -> None:
        if self.parent == os.getpid():
            self._process.kill()
            self._outbox.put(b"")

    def _write(self) -> None:
        assert self._process.stdin is not None
        with contextlib.suppress(OSError), self._process.stdin as pipe:
            while message := self._outbox.get():
                pipe.write(message)
                pipe.flush()

    def _read(self) -> None:
        assert self._process.stdout is not None
        with contextlib.suppress(EOFError, OSError, pickle.UnpicklingError), self._process.stdout as pipe:
            while True:
                self.replies.put(pickle.load(pipe))
        self._process.kill()
        self.replies.put(("error", f"its process ended with code {self._process.wait()}"))


_idle: list[_Process] = []


@atexit.register
def end_idle_processes() -> None:
    while _idle:
        _idle.pop().end()


def solve(request: Request, budget: Budget, on_bound: Callable[[float], None] | None = None) -> Answer:
    """Solve within the budget's time, telling `on_bound` of each proven bound on the way.

    If CBC fails or has to be ended, the answer holds no solution and the last bound.
    """
    if budget.out_of_time():
        return Answer()
    process, bound, give_up = _take_process(), Answer().bound, None
    try:
        process.send(replace(request, seconds=budget.seconds_left(), seed=budget.run.seed))
        while give_up is None or time.perf_counter() < give_up:
            if give_up is None and budget.out_of_time():
                process.send(None)
                give_up = time.perf_counter() + _GRACE
            try:
                kind, content = process.replies.get(timeout=_POLL)
            except queue.Empty:
                continue
            if kind == "answer":
                _idle.append(process)
                return content
            if kind == "error":
                warnings.warn(f"CBC failed, and the run goes on without it: {content}", stacklevel=2)
                break
            bound = content
            if on_bound is not None:
                on_bound(bound)
    except BaseException:
        process.end()
        raise
    process.end()
    return Answer(bound=bound)


def _take_process() -> _Process:
    with contextlib.suppress(IndexError):
        while not (process := _idle.pop()).usable():
            process.end()
        return process
    return _Process()
