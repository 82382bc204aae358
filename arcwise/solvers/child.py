"""A Python subprocess that exchanges pickles with its parent, and does not import the user's script again."""

import json
import os
import pickle
import subprocess
import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

_READY = b"arcwise is ready\n"  # what comes before it is noise, such as that of a `sitecustomize`


def start_child(module: str, environment: Mapping[str, str], stderr: int | None) -> "subprocess.Popen[bytes]":
    """Run a module's `main` on our import path, in a session of its own: Ctrl-C is for the parent."""
    program = "import json, sys; sys.path[:] = json.loads(sys.stdin.buffer.raw.readline()); "
    process = subprocess.Popen(
        [sys.executable or "python", "-P", "-u", "-c", f"{program}from {module} import main; main()"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=stderr,
        env=environment,
        start_new_session=True,
    )
    # Imports pass over entries that are no strings. Ours may have been relative, or gone since.
    path = [*(entry for entry in sys.path if isinstance(entry, str)), str(Path(__file__).parents[2])]
    assert process.stdin is not None
    with suppress(OSError):  # if it has died, its replies end
        process.stdin.write(json.dumps(path).encode() + b"\n")
        process.stdin.flush()
    return process


def replies_of(process: "subprocess.Popen[bytes]") -> Iterator[Any]:
    """Until the child closes its end."""
    assert process.stdout is not None
    with suppress(EOFError, OSError, pickle.UnpicklingError), process.stdout as pipe:
        while (line := pipe.readline()) and not line.endswith(_READY):
            pass
        while True:
            yield pickle.load(pipe)


def take_pipes() -> tuple[IO[bytes], IO[bytes]]:
    """In the child: the requests and the replies, out of the reach of whatever else reads or prints.

    On Windows, loading libgfortran also hangs while a thread waits on standard input itself.
    """
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    replies.write(_READY)
    replies.flush()
    return requests, replies
