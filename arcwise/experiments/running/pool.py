"""Worker processes under watch: a crash or a hang costs one run and one process."""

import contextlib
import os
import pickle
import queue
import signal
import threading
import time
from collections.abc import Generator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from typing import Any

from arcwise.experiments.running.job import Job, Parcel, Record, failed
from arcwise.instances.errors import InputError
from arcwise.solvers.child import replies_of, start_child

_PREPARATION_SECONDS = 600.0
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class _Lost(Exception):
    """The process died or was ended in a phase: `preparation`, `rehearsal` or `run`."""

    def __init__(self, phase: str, seconds: float, code: int | None) -> None:
        self.phase, self.seconds, self.code = phase, seconds, code

    def __str__(self) -> str:
        if self.code is None:
            return f"no answer after {self.seconds:.3g} s"
        if self.code < 0:
            return f"its process was ended by signal {-self.code} ({signal.strsignal(-self.code)})"
        return f"its process ended with code {self.code}"


class _Worker:
    def __init__(self) -> None:
        self._process = start_child(
            "arcwise.experiments.running.worker", _ONE_THREAD | dict(os.environ), None
        )
        self._replies: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
        threading.Thread(target=self._read, daemon=True).start()

    def perform(self, job: Job, parcel: Parcel, rehearsing: bool) -> Record:
        assert self._process.stdin is not None
        with contextlib.suppress(OSError, ValueError):  # if it has died, the reader says so
            self._process.stdin.write(pickle.dumps((job, parcel, rehearsing)))
            self._process.stdin.flush()
        phase, spent, compiling = "preparation", 0.0, False
        while True:
            allowed = _PREPARATION_SECONDS if phase == "preparation" else job.timeout
            began = time.monotonic()
            try:
                kind, content = self._replies.get(timeout=0.2)
            except queue.Empty:
                kind, content = "silence", None
            spent += 0.0 if compiling else time.monotonic() - began
            if kind == "record":
                return content
            if kind == "unusable":
                raise InputError(f"a worker cannot load the method {job.key.method!r}: {content}")
            if kind == "compiling":
                compiling = content
            elif kind != "silence":
                phase, spent = kind, 0.0
            elif self._process.poll() is not None or spent > allowed:
                raise _Lost(phase, spent, self._process.poll())

    def end(self) -> None:
        assert self._process.stdin is not None
        if hasattr(os, "killpg"):
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.killpg(self._process.pid, signal.SIGKILL)
        self._process.kill()
        self._process.wait()
        with contextlib.suppress(OSError):
            self._process.stdin.close()

    def _read(self) -> None:
        for reply in replies_of(self._process):
            self._replies.put(reply)


class Pool:
    """Keeps one warm process for each thread that calls `perform` at the same time."""

    def __init__(self) -> None:
        self._lock, self._closed = threading.Lock(), False
        self._all: set[_Worker] = set()
        self._idle: list[_Worker] = []

    def perform(self, job: Job, parcel: Parcel) -> Record:
        rehearsing, spare_tries = True, 1
        while True:
            worker, fresh = self._take()
            try:
                record = worker.perform(job, parcel, rehearsing)
            except _Lost as loss:
                self._discard(worker)
                if loss.phase == "rehearsal":  # only the run itself may be recorded as failed
                    rehearsing = False
                elif loss.phase == "preparation":
                    if fresh:
                        raise InputError(f"a worker for {job.key.method!r} did not start: {loss}") from None
                elif loss.code == -signal.SIGTERM and spare_tries:  # such as a batch job that is cancelled
                    spare_tries -= 1
                else:
                    return failed(job, "hung" if loss.code is None else "crashed", str(loss), loss.seconds)
            else:
                with self._lock:
                    self._idle.append(worker)
                return record

    def close(self) -> None:
        with self._lock:
            self._closed = True
        for worker in list(self._all):
            self._discard(worker)

    def _take(self) -> tuple[_Worker, bool]:
        with self._lock:
            if self._closed:
                raise RuntimeError("the experiment has ended")
            if self._idle:
                return self._idle.pop(), False
            worker = _Worker()
            self._all.add(worker)
            return worker, True

    def _discard(self, worker: _Worker) -> None:
        with self._lock:
            if worker in self._all:
                self._all.remove(worker)
                worker.end()


def run_locally(work: Sequence[tuple[Job, Parcel]], workers: int) -> Generator[Record, None, None]:
    """Yield each record as its run ends. Closing the generator ends the processes."""
    pool, threads = Pool(), ThreadPoolExecutor(workers)
    try:
        for future in as_completed([threads.submit(pool.perform, *item) for item in work]):
            yield future.result()
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
        pool.close()
        threads.shutdown()
