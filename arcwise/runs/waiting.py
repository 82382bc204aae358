"""Keeps the deadline and Ctrl-C prompt during a long step in NumPy, which cannot be cut into slices."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import TypeVar

from arcwise.runs.run import Budget

Made = TypeVar("Made")


def made_in_time(make: Callable[[], Made], budget: Budget) -> Made | None:
    """None if time runs out first. `make` then ends unheeded in its thread, so it must change nothing."""
    future: Future[Made] = Future()

    def work() -> None:
        try:
            future.set_result(make())
        except BaseException as error:
            future.set_exception(error)

    if not budget.out_of_time():
        threading.Thread(target=work, daemon=True).start()
    while not budget.out_of_time():
        if wait([future], timeout=0.02).done:
            return future.result()
    return None
