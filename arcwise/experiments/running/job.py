"""One run to make, and the record that it leaves."""

import json
import os
import platform
from contextlib import suppress
from datetime import UTC, datetime
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from arcwise.runs.result import Result
from arcwise.solve import _versions

#: A result document with one more field, `run`, which says what was asked for and how it ended.
Record: TypeAlias = dict[str, Any]

FAILURES = ("crashed", "hung", "invalid")

#: The message of a run that may have failed through no fault of its own, and is made again on resuming.
LOST = "each Dask worker that tried it was lost"


class Key(NamedTuple):
    """What tells the runs of an experiment apart: two labels and a seed."""

    instance: str
    method: str
    seed: int


class Job(NamedTuple):
    key: Key
    fingerprint: str
    definition: dict[str, Any]  # the method's `name` and `options`, and a digest of a user's `code`
    limits: dict[str, Any]  # under the names that `solve` takes
    timeout: float  # seconds after which the run has hung

    def settings(self) -> dict[str, Any]:
        """All that must agree between runs with the same labels."""
        return {"fingerprint": self.fingerprint, "definition": self.definition, "limits": self.limits}


class Parcel(NamedTuple):
    """The pickled instance and method of a job, so that a worker needs no file."""

    instance: bytes
    method: bytes


def record_of(job: Job, result: Result, failure: str | None = None, details: str = "") -> Record:
    record: Record = json.loads(result.to_json())
    record |= {"seed": job.key.seed, "fingerprint": job.fingerprint, "versions": dict(_versions())}
    record["run"] = job.key._asdict() | job.settings()
    record["run"] |= {"timeout": job.timeout, "failure": failure, "details": details, "machine": _machine()}
    record["run"]["ended"] = datetime.now(UTC).isoformat(timespec="seconds")
    return record


def failed(job: Job, failure: str, message: str, seconds: float, details: str = "") -> Record:
    empty = Result(
        status="unknown", cost=None, lower_bound=None, solution=None, seconds=seconds, message=message
    )
    return record_of(job, empty, failure, details)


def key_of(record: Record) -> Key:
    return Key(*(record["run"][name] for name in Key._fields))


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def _machine() -> dict[str, Any]:
    processor = ""
    with suppress(OSError, StopIteration):
        lines = Path("/proc/cpuinfo").read_text().splitlines()
        processor = next(line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return {
        "host": platform.node(),
        "system": f"{platform.system()} {platform.release()}",
        "processor": processor or platform.processor() or platform.machine(),
        "cores": usable_cores(),
    }
