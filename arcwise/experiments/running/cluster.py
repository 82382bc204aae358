"""Runs on an existing Dask cluster. Each Dask thread watches a process of its own, as a local one does."""

import uuid
import warnings
from collections.abc import Generator, Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any

from arcwise.experiments.running.job import Job, Parcel, Record, failed
from arcwise.experiments.running.pool import Pool
from arcwise.instances.errors import InputError
from arcwise.version import __version__

_CONNECT_SECONDS = 10

_pools: dict[str, Pool] = {}  # in a Dask worker, by experiment


def run_on_cluster(work: Sequence[tuple[Job, Parcel]], address: str) -> Generator[Record, None, None]:
    """Yield each record as its run ends. Dask repeats elsewhere the runs of a worker that is lost."""
    client, token = _connect(address), uuid.uuid4().hex
    from distributed import KilledWorker, as_completed

    try:
        if not client.nthreads():
            warnings.warn(f"the scheduler at {address} has no workers yet: waiting for one", stacklevel=2)
        # As tasks, and not scattered, so that they are sent once and outlive the workers that hold them.
        sent = {
            data: client.submit(bytes, data, pure=False) for data in {d for _, parcel in work for d in parcel}
        }
        jobs = {}
        for position, (job, parcel) in enumerate(work):
            arguments = (token, __version__, _Opaque(job), sent[parcel.instance], sent[parcel.method])
            jobs[client.submit(_perform, *arguments, pure=False, priority=-position)] = job
        for future in as_completed(list(jobs), loop=client.loop):
            job = jobs.pop(future)
            try:
                yield future.result()
            except KilledWorker:
                yield failed(job, "crashed", "each Dask worker that tried it was lost", 0.0)
            future.release()
    except ImportError as error:
        raise InputError(f"the workers of {address} need arcwise {__version__}: {error}") from None
    except (CancelledError, OSError) as error:
        raise InputError(f"lost the scheduler at {address}; the same command resumes ({error})") from None
    finally:
        if client.status == "running":
            with suppress(Exception):  # idle processes also end by themselves
                client.run(_close, token, on_error="ignore", callback_timeout=_CONNECT_SECONDS)
        with suppress(Exception):
            client.close(timeout=_CONNECT_SECONDS)


class _Opaque:
    """Keeps Dask from searching a job for task keys."""

    def __init__(self, job: Job) -> None:
        self.job = job


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("a scheduler needs Dask: pip install 'arcwise[dask]'") from None
    if not isinstance(address, str) or not address.strip():
        raise InputError(f"the scheduler must be an address such as tcp://HOST:8786, not {address!r}")
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None


def _perform(token: str, version: str, sealed: _Opaque, instance: bytes, method: bytes) -> Record:
    if version != __version__:
        raise InputError(f"a Dask worker has arcwise {__version__}, but this is {version}")
    return _pools.setdefault(token, Pool()).perform(sealed.job, Parcel(instance, method))


def _close(token: str) -> None:
    _pools.setdefault(token, Pool()).close()  # it stays listed, to refuse the tasks that are still queued
