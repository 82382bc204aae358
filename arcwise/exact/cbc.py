"""The only module that calls python-mip. It runs in the solver process; use `adapter.solve`."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from typing import Any

import mip
import numpy as np
from mip.cbc import cbc_set_parameter, cbclib, ffi

from arcwise.exact.model import Answer, Cut, Model, Request
from arcwise.exact.tree import Tree

_PROOF_GAP = 1e-9
_OBJECTIVE = 1000.0
_FINAL = 3  # the kind of the last progress report
_NO_BOUND = 1e30  # CBC reports a missing bound as a huge number

# python-mip's own progress log calls a function that this CBC no longer has.
ffi.cdef("""
    typedef struct {
        int size, kind; double seconds, primal, dual, gap; int nodes, has_primal, has_dual;
    } arcwise_progress;
    void Cbc_setProgressCallback(void *model, int (*report)(void *, arcwise_progress *, void *), void *data);
""")


def load(model: Model) -> Any:
    """A fresh `mip.Model`: limits and starts would stick to one that was used before."""
    target = mip.Model(solver_name=mip.CBC)
    target.verbose, target.threads, target.max_mip_gap = 0, 1, _PROOF_GAP
    # Left to choose, CBC takes a primal method that is over twenty times slower on strong models.
    target.lp_method = mip.LP_Method.DUAL
    cbc_set_parameter(target.solver, "lpMethod", "dual")
    variables = [
        target.add_var(f"v{column}", lower, upper, cost, mip.INTEGER if integer else mip.CONTINUOUS)
        for column, (cost, lower, upper, integer) in enumerate(
            zip(*(part.tolist() for part in model.variables()), strict=True)
        )
    ]
    for rows in model.row_blocks:
        terms, values = [variables[column] for column in rows.column.tolist()], rows.value.tolist()
        for limit, (begin, end) in zip(rows.limit.tolist(), pairwise(rows.start.tolist()), strict=True):
            target.add_constr(mip.LinExpr(terms[begin:end], values[begin:end], -limit, rows.sense))
    return target


def solve(request: Request, report_bound: Callable[[float], None], must_stop: Callable[[], bool]) -> Answer:
    deadline = time.perf_counter() + request.seconds
    # CBC's tolerances are absolute, so the optimum is brought to a size at which they do no harm.
    factor = (
        2.0 ** round(math.log2(_OBJECTIVE / request.magnitude)) if 0 < request.magnitude < np.inf else 1.0
    )
    request = replace(
        request,
        model=request.model.scaled(factor),
        cutoff=request.cutoff * factor,
        target=request.target * factor,
    )
    model = load(request.model)
    if request.relax:
        answer = _cut_relaxation(model, request, deadline, lambda x: report_bound(x / factor))
    elif request.separate is not None:
        tree = Tree(_Lp(model, deadline), request)
        answer = tree.search(
            lambda x: report_bound(x / factor), lambda: must_stop() or time.perf_counter() > deadline
        )
    else:
        answer = _branch_and_cut(model, request, deadline, lambda x: report_bound(x / factor), must_stop)
    reduced_costs, duals = (None if x is None else x / factor for x in (answer.reduced_costs, answer.duals))
    return replace(answer, bound=answer.bound / factor, reduced_costs=reduced_costs, duals=duals)


def _limit_time(model: Any, deadline: float) -> None:
    model.max_seconds = min(max(deadline - time.perf_counter(), 0.01), 1e8)


class _Lp:
    """The relaxation of a model, solved again from its last basis after each change."""

    def __init__(self, model: Any, deadline: float) -> None:
        self._model, self._deadline = model, deadline

    def set_bounds(self, column: int, lower: float, upper: float) -> None:
        self._model.vars[column].lb, self._model.vars[column].ub = lower, upper

    def add_cut(self, cut: Cut) -> None:
        terms = [self._model.vars[column] for column in cut.columns]
        self._model.add_constr(mip.LinExpr(terms, list(cut.values), -cut.limit, "<"))

    def solve(self) -> Answer:
        _limit_time(self._model, self._deadline)
        status = self._model.optimize(relax=True)
        if status == mip.OptimizationStatus.INFEASIBLE and time.perf_counter() < self._deadline:
            return Answer(finished=True, bound=np.inf)
        if status != mip.OptimizationStatus.OPTIMAL:
            return Answer()  # a truncated LP fills in a bound and duals, but they prove nothing
        return Answer(True, _values(self._model), self._model.objective_value)


def _cut_relaxation(
    model: Any, request: Request, deadline: float, report_bound: Callable[[float], None]
) -> Answer:
    """The LP, with lazy rows added as they are violated. Out of time, the answer is that of the last LP."""
    lp, last = _Lp(model, deadline), Answer()
    cuts: dict[Cut, None] = {}
    while (answer := lp.solve()).values is not None:
        prices = _copy(cbclib.Cbc_getReducedCost, model, model.num_cols)
        duals = _copy(cbclib.Cbc_getRowPrice, model, model.num_rows)
        last = Answer(
            False, answer.values, min(answer.bound, request.cutoff), prices, duals, cuts=tuple(cuts)
        )
        report_bound(last.bound)
        violated = (
            [cut for cut in request.separate(answer.values) if cut not in cuts] if request.separate else []
        )
        if not violated:
            return replace(last, finished=True)
        for cut in dict.fromkeys(violated):
            cuts[cut] = None
            lp.add_cut(cut)
    return Answer(True, bound=request.cutoff) if answer.finished else last


def _branch_and_cut(
    model: Any,
    request: Request,
    deadline: float,
    report_bound: Callable[[float], None],
    must_stop: Callable[[], bool],
) -> Answer:
    model.seed = request.seed % 2**30 + 1  # 0 would mean the time of day
    model.preprocess = 0  # it has called feasible models infeasible, and gains nothing on ours
    model.cut_passes = 5
    cbc_set_parameter(model.solver, "increment", "1e-7")  # by how much a new solution must be better
    if not request.heuristics:
        cbc_set_parameter(model.solver, "heur", "off")
    if request.start is not None:
        integer = np.flatnonzero(request.model.variables().integer).tolist()
        model.start = [(model.vars[column], float(request.start[column])) for column in integer]
    if np.isfinite(request.cutoff):
        model.cutoff = request.cutoff + 1e-5 * abs(request.cutoff)  # CBC may round it to six digits
    if np.isfinite(request.nodes):
        model.max_nodes = int(min(request.nodes, 2**31 - 1))
    bound, nodes, stopped = -np.inf, 0, False

    @ffi.callback("int(void *, arcwise_progress *, void *)")
    def on_progress(_: Any, progress: Any, __: Any) -> int:
        nonlocal bound, nodes, stopped
        nodes = max(nodes, progress.nodes)
        stopped = stopped or must_stop() or time.perf_counter() >= deadline
        # Past the deadline CBC cuts its LPs short, so what it says of bounds is no longer proven.
        if not stopped and progress.has_dual and bound < progress.dual < _NO_BOUND:
            bound = min(progress.dual, request.cutoff)
            report_bound(bound)
        if progress.has_primal and progress.kind != _FINAL:
            near = request.gap > 0 and progress.primal - bound <= request.gap * progress.primal
            stopped = stopped or near or progress.primal <= request.target
        return stopped

    cbclib.Cbc_setProgressCallback(model.solver._model, on_progress, ffi.NULL)
    cbc_set_parameter(model.solver, "progressInterval", "0.05")
    _limit_time(model, deadline)
    status = model.optimize()
    in_time = not stopped and time.perf_counter() < deadline
    if status == mip.OptimizationStatus.OPTIMAL and in_time:
        return Answer(True, _values(model), min(model.objective_value, request.cutoff), nodes=nodes)
    if status == mip.OptimizationStatus.INFEASIBLE and in_time:
        return Answer(True, None, request.cutoff, nodes=nodes)
    found = status in (mip.OptimizationStatus.OPTIMAL, mip.OptimizationStatus.FEASIBLE)
    return Answer(False, _values(model) if found else None, bound, nodes=nodes)


def _values(model: Any) -> Any:
    return _copy(cbclib.Cbc_getColSolution, model, model.num_cols)


def _copy(getter: Any, model: Any, count: int) -> Any:
    return np.frombuffer(ffi.buffer(getter(model.solver._model), 8 * count)).copy() if count else np.zeros(0)
