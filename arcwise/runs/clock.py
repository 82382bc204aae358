"""Wall time that stands still while kernels compile."""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from arcwise.instances.collector import collector_paused


class Clock:
    def __init__(self) -> None:
        self._began = time.perf_counter()
        self._paused_at: float | None = None
        self._depth = 0
        self.compile_seconds = 0.0

    @property
    def compiling(self) -> bool:
        return self._paused_at is not None

    def seconds(self) -> float:
        return (self._paused_at or time.perf_counter()) - self._began - self.compile_seconds

    @contextmanager
    def pausing_for_compilation(self, announce: Callable[[str], None]) -> Iterator[None]:
        """Numba signals a compilation only when its cache misses, so loading cached kernels does count."""
        from numba.core import event

        clock, pause = self, ExitStack()

        class Listener(event.Listener):
            def on_start(self, happening: Any) -> None:
                clock._depth += 1
                if clock._depth == 1:
                    clock._paused_at = time.perf_counter()
                    pause.enter_context(collector_paused())
                    announce(happening.data["dispatcher"].py_func.__name__)

            def on_end(self, happening: Any) -> None:
                clock._depth = max(0, clock._depth - 1)
                if clock._depth == 0 and clock._paused_at is not None:
                    clock.compile_seconds += time.perf_counter() - clock._paused_at
                    clock._paused_at = None
                    pause.close()

        with pause, event.install_listener("numba:compile", Listener()):
            yield
