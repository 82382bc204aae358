"""HiGHS in the solver process. python-mip offers neither its bounds on the way nor a way to stop it."""

import time
from typing import Any

import numpy as np
from highspy import Highs, HighsModelStatus

from arcwise.instances.network import Ints
from arcwise.solvers.backend import PROOF_GAP, Watch
from arcwise.solvers.model import Answer, Model, Request, Rows

_FEASIBLE = 2  # the status of a solution
_INFEASIBLE = HighsModelStatus.kInfeasible, HighsModelStatus.kUnboundedOrInfeasible


class Loaded:
    def __init__(self, model: Model) -> None:
        self._highs, self._variables = Highs(), model.variables()
        self._set(output_flag=False, threads=1, mip_rel_gap=PROOF_GAP, mip_abs_gap=1e-7)
        self._highs.addVars(model.size, self._variables.lower, self._variables.upper)
        self._highs.changeColsCost(model.size, np.arange(model.size, dtype=np.int32), self._variables.cost)
        for rows in model.row_blocks:
            self.add_rows(rows)

    def _set(self, **options: Any) -> None:
        for name, value in options.items():
            self._highs.setOptionValue(name, value)

    def _run(self, deadline: float) -> Any:
        """HiGHS counts its limit over all runs of a model."""
        self._set(time_limit=self._highs.getRunTime() + min(max(deadline - time.perf_counter(), 0.01), 1e8))
        self._highs.run()
        return self._highs.getModelStatus()

    def set_bounds(self, column: int, lower: float, upper: float) -> None:
        self._highs.changeColBounds(column, lower, upper)

    def add_rows(self, rows: Rows) -> None:
        lower, upper = (
            np.where(rows.sense == s, end, rows.limit) for s, end in (("<", -np.inf), (">", np.inf))
        )
        matrix = rows.start[:-1].astype(np.int32), rows.column.astype(np.int32), rows.value
        self._highs.addRows(len(lower), lower, upper, len(rows.value), *matrix)

    def delete_rows(self, rows: Ints) -> None:
        self._highs.deleteRows(len(rows), rows.astype(np.int32))

    def solve_lp(self, deadline: float, prices: bool = False) -> Answer:
        if (status := self._run(deadline)) != HighsModelStatus.kOptimal:
            return Answer(True, bound=np.inf) if status in _INFEASIBLE else Answer()
        solution = self._highs.getSolution()
        duals = (np.array(solution.col_dual), np.array(solution.row_dual)) if prices else (None, None)
        return Answer(
            True, np.array(solution.col_value), self._highs.getInfo().objective_function_value, *duals
        )

    def solve_mip(self, request: Request, deadline: float, watch: Watch) -> Answer:
        highs, integer = self._highs, np.flatnonzero(self._variables.integer).astype(np.int32)
        highs.changeColsIntegrality(len(integer), integer, np.ones(len(integer), np.uint8))
        self._set(random_seed=request.seed % 2**30, mip_max_nodes=int(np.clip(request.nodes, 1, 2**31 - 1)))
        self._set(objective_bound=request.cutoff + 1e-7 * abs(request.cutoff))
        if request.start is not None:
            highs.setSolution(len(integer), integer, request.start[integer])
        bound = -np.inf

        def on_progress(event: Any) -> None:
            nonlocal bound
            cost, proven = event.data_out.mip_primal_bound, min(event.data_out.mip_dual_bound, request.cutoff)
            if bound < proven < np.inf:
                watch.bound(bound := proven)
            if watch.must_stop() or (cost < np.inf and request.satisfied(cost, bound)):
                event.interrupt()

        highs.cbMipInterrupt.subscribe(on_progress)
        highs.cbMipImprovingSolution.subscribe(
            lambda event: watch.solution(np.array(event.data_out.mip_solution))
        )
        status, info = self._run(deadline), highs.getInfo()
        found = info.primal_solution_status == _FEASIBLE
        values, nodes = (
            np.array(highs.getSolution().col_value) if found else None,
            max(info.mip_node_count, 0),
        )
        if status == HighsModelStatus.kOptimal:
            return Answer(True, values, min(info.objective_function_value, request.cutoff), nodes=nodes)
        if status in _INFEASIBLE or status == HighsModelStatus.kObjectiveBound:
            return Answer(True, None, request.cutoff, nodes=nodes)
        return Answer(False, values, bound, nodes=nodes)
