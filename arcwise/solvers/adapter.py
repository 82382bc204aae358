"""Solves models in CBC or HiGHS under a deadline that holds.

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

from arcwise.instances.network import Floats, Ints
from arcwise.runs.run import Budget
from arcwise.solvers.backend import SOLVERS
from arcwise.solvers.model import Amendment, Answer, Request, Rows

_GRACE = 0.4  # seconds that CBC gets to hand in its best solution once it is asked to stop
_POLL = 0.02


class _Process:
    def __init__(self) -> None:
        program = f"import sys; sys.path[:] = {sys.path!r}; from arcwise.solvers.worker import main; main()"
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

    def send(self, request: Request | Amendment | None) -> None:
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


def _ignore(_: object) -> None:
    pass


def solve(
    request: Request,
    budget: Budget,
    on_bound: Callable[[float], None] = _ignore,
    on_solution: Callable[[Floats], object] = _ignore,
) -> Answer:
    """Solve within the budget's time, and tell of each proven bound and each solution on the way.

    If the solver fails or has to be ended, the answer holds the last of these.
    """
    with Session(budget, on_bound, on_solution) as session:
        return session.solve(request)


class Session:
    """Holds a solver process, so that an LP can be changed and solved again from its basis."""

    def __init__(
        self,
        budget: Budget,
        on_bound: Callable[[float], None] = _ignore,
        on_solution: Callable[[Floats], object] = _ignore,
    ) -> None:
        self._budget, self._on_bound, self._on_solution = budget, on_bound, on_solution
        self._process: _Process | None = None

    def __enter__(self) -> "Session":
        return self

    def __exit__(self, *_: object) -> None:
        if self._process is not None:
            _idle.append(self._process)

    def solve(self, request: Request) -> Answer:
        if self._budget.out_of_time():
            return Answer()
        self._process = self._process or _take_process()
        return self._ask(replace(request, seed=self._budget.run.seed, solver=self._budget.run.solver))

    def amend(self, add: Rows, delete: Ints) -> Answer:
        return self._ask(Amendment(add, delete))

    def _ask(self, message: Request | Amendment) -> Answer:
        process, budget, so_far, give_up = self._process, self._budget, Answer(), None
        if process is None:
            return Answer()
        self._process = None  # until it answers
        try:
            process.send(replace(message, seconds=budget.seconds_left()))
            while give_up is None or time.perf_counter() < give_up:
                if give_up is None and budget.out_of_time():
                    process.send(None)
                    give_up = time.perf_counter() + _GRACE
                try:
                    kind, content = process.replies.get(timeout=_POLL)
                except queue.Empty:
                    continue
                if kind == "answer":
                    self._process = process
                    return content
                if kind == "error":
                    name = SOLVERS[budget.run.solver]
                    warnings.warn(f"{name} failed, and the run goes on without it: {content}", stacklevel=2)
                    break
                if kind == "bound":
                    so_far = replace(so_far, bound=content)
                    self._on_bound(content)
                else:
                    so_far = replace(so_far, values=content)
                    self._on_solution(content)
        finally:
            if self._process is None:
                process.end()
        return so_far


def _take_process() -> _Process:
    with contextlib.suppress(IndexError):
        while not (process := _idle.pop()).usable():
            process.end()
        return process
    return _Process()
