"""A sign of life during a step that may be long."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

_PATIENCE, _INTERVAL = 2.0, 5.0  # seconds before the first line, and between lines


@contextmanager
def waiting(task: str, quiet: bool = False) -> Iterator[None]:
    """Say on standard error what is going on, and for how long. A short step prints nothing."""
    done, began = threading.Event(), time.monotonic()

    def tell() -> None:
        pause = _PATIENCE
        while not quiet and not done.wait(pause):
            print(f"{task}: {time.monotonic() - began:.0f} s so far", file=sys.stderr)
            pause = _INTERVAL

    teller = threading.Thread(target=tell, daemon=True)
    teller.start()
    try:
        yield
    finally:
        done.set()
        teller.join()
