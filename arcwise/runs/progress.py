"""Progress on standard error: one live line on a terminal, a line now and then in a log."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from arcwise.runs.clock import Clock
from arcwise.runs.incumbent import TracePoint
from arcwise.runs.limits import relative_gap

_LOG_INTERVAL = 1.0


def figure(value: float | None) -> str:
    return "-" if value is None else f"{value:.10g}"


def percent(fraction: float | None) -> str:
    return "-" if fraction is None else f"{100 * fraction:.3f} %"


class Progress:
    def __init__(self, clock: Clock, shown: bool) -> None:
        self._clock, self._shown = clock, shown
        self._logging = shown and not sys.stderr.isatty()
        self._point = TracePoint(0.0, None, None)
        self._logged = TracePoint(-_LOG_INTERVAL, None, None)
        self._announced = False

    @contextmanager
    def showing(self) -> Iterator[None]:
        if self._shown and not self._logging:
            from rich.console import Console
            from rich.live import Live

            console = Console(stderr=True, highlight=False)
            with Live(console=console, get_renderable=self._line, redirect_stdout=False):
                yield
        else:
            yield
            if self._logging and self._point[1:] != self._logged[1:]:
                self._log()

    def improved(self, point: TracePoint) -> None:
        self._point = point
        first_solution = self._logged.cost is None and point.cost is not None
        if self._logging and (first_solution or point.seconds >= self._logged.seconds + _LOG_INTERVAL):
            self._log()

    def compiling(self, name: str) -> None:
        if self._shown and not self._announced:
            self._announced = True
            print("First use: compiling kernels. The clock waits.", file=sys.stderr)
        if self._shown:
            print(f"  compiling {name}", file=sys.stderr)

    def _log(self) -> None:
        self._logged = self._point
        print(self._line(), file=sys.stderr)

    def _line(self) -> str:
        _, cost, bound = self._point
        return (
            f"{self._clock.seconds():7.1f} s   cost {figure(cost):>12}   bound {figure(bound):>12}   "
            f"gap {percent(relative_gap(cost, bound)):>9}"
        )
