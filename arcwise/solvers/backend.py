"""The MIP solvers that a user can choose, and what the solver process needs of each."""

from collections.abc import Callable
from importlib.util import find_spec
from typing import NamedTuple, Protocol

from arcwise.instances.errors import InputError, unknown
from arcwise.instances.network import Floats, Ints
from arcwise.solvers.model import Answer, Request, Rows

SOLVERS = {"cbc": "CBC", "highs": "HiGHS"}

#: The relative gap at which a solver has proved an optimum.
PROOF_GAP = 1e-9


def check_solver(name: object) -> str:
    if not isinstance(name, str) or name.lower() not in SOLVERS:
        raise unknown("solver", name, SOLVERS)
    if name.lower() == "highs" and not (find_spec("highspy") and find_spec("highsbox")):
        raise InputError("HiGHS is not installed: pip install 'arcwise[highs]'")
    return name.lower()


class Watch(NamedTuple):
    """What a search reports on its way, so that nothing is lost if it has to be ended."""

    bound: Callable[[float], None]
    solution: Callable[[Floats], None]
    must_stop: Callable[[], bool]


class Backend(Protocol):
    """One model in a solver. Deadlines are values of `time.perf_counter`."""

    def set_bounds(self, column: int, lower: float, upper: float) -> None: ...

    def add_rows(self, rows: Rows) -> None: ...

    def delete_rows(self, rows: Ints) -> None: ...

    def solve_lp(self, deadline: float, prices: bool = False) -> Answer:
        """From the last basis. An unfinished answer means that time ran out or the solver failed."""

    def solve_mip(self, request: Request, deadline: float, watch: Watch) -> Answer: ...
