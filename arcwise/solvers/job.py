"""One request in the solver process: as an LP, in our own tree, or in the solver's."""

import math
import time
from dataclasses import replace
from importlib import import_module

import numpy as np

from arcwise.solvers.backend import Backend, Watch
from arcwise.solvers.branch_and_cut import Tree
from arcwise.solvers.model import Amendment, Answer, Cut, Request, rows_of

_OBJECTIVE = 1000.0  # solvers' tolerances are absolute, so the optimum is brought to about this size


class Job:
    def __init__(self, request: Request, watch: Watch) -> None:
        self._deadline = time.perf_counter() + request.seconds
        known = 0 < request.magnitude < np.inf
        self._factor = factor = 2.0 ** round(math.log2(_OBJECTIVE / request.magnitude)) if known else 1.0
        scaled = request.model.scaled(factor)
        self._request = replace(
            request, model=scaled, cutoff=request.cutoff * factor, target=request.target * factor
        )
        self._watch = Watch(
            lambda bound: watch.bound(bound / factor),
            watch.solution,
            lambda: watch.must_stop() or time.perf_counter() >= self._deadline,
        )
        self._backend: Backend = import_module(f"arcwise.solvers.{request.solver}").Loaded(scaled)

    def solve(self) -> Answer:
        request = self._request
        if request.relax:
            return self._unscaled(self._relaxation())
        if request.separate is None and not request.own_tree:
            return self._unscaled(self._backend.solve_mip(request, self._deadline, self._watch))
        return self._unscaled(Tree(self._backend, request, self._deadline, self._watch).search())

    def amend(self, amendment: Amendment) -> Answer:
        """Change the rows of an LP, and solve it again."""
        self._deadline = time.perf_counter() + amendment.seconds
        if len(amendment.delete):
            self._backend.delete_rows(amendment.delete)
        self._backend.add_rows(amendment.add)
        return self.solve()

    def _relaxation(self) -> Answer:
        """With lazy rows added as they are violated. Out of time, the answer is that of the last LP."""
        request, last = self._request, Answer()
        cuts: dict[Cut, None] = {}
        while (answer := self._backend.solve_lp(self._deadline, prices=True)).values is not None:
            last = replace(answer, finished=False, bound=min(answer.bound, request.cutoff), cuts=tuple(cuts))
            self._watch.bound(last.bound)
            found = request.separate(answer.values) if request.separate else []
            if not (violated := {cut: None for cut in found if cut not in cuts}):
                return replace(last, finished=True)
            cuts |= violated
            self._backend.add_rows(rows_of(list(violated)))
        return Answer(True, bound=request.cutoff) if answer.finished else last

    def _unscaled(self, answer: Answer) -> Answer:
        costs, duals = (None if x is None else x / self._factor for x in (answer.reduced_costs, answer.duals))
        return replace(answer, bound=answer.bound / self._factor, reduced_costs=costs, duals=duals)
