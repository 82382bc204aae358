"""The knapsack relaxation for the nodes of a tree: its arrays, in single and in double precision."""

from typing import Any

import numpy as np

from arcwise.bounds.fast_knapsacks import Data, Space, climb_node
from arcwise.bounds.fixings import Effort, Warm
from arcwise.flows.flow_problem import FlowProblem
from arcwise.flows.vectors import (
    MEDIUM,
    vectors,
)
from arcwise.instances.network import Floats, Ints


class KnapsackNodes:
    def __init__(self, problem: FlowProblem) -> None:
        arcs, commodities, count = problem.arcs, problem.commodities, len(problem.commodity)
        self.shape = problem.graph.nodes, -(-count // MEDIUM) * MEDIUM
        supply, each, width = np.zeros(self.shape), np.arange(count), self.shape[1]
        supply[commodities.origin, each], supply[commodities.destination, each] = 1, -1
        self.exact = Data(
            problem.graph.tail.astype(np.int64) * width,
            problem.graph.head.astype(np.int64) * width,
            arcs.fixed_cost.astype(float),
            arcs.unit_cost.astype(float),
            arcs.capacity.astype(float),
            arcs.surcharge_row.astype(np.int64) * width,
            self.padded(commodities.demand),
            self.padded(arcs.surcharge[:, commodities.lane] * commodities.demand),
            supply.ravel(),
        )
        tiny = np.where(supply == 0, 1e-18, supply).ravel()  # so that no average decays to a subnormal number
        self.rough = self.exact._replace(
            demand=_single(self.exact.demand), surcharge=_single(self.exact.surcharge), supply=_single(tiny)
        )
        trial, slope, centre, direction = (_single(supply.ravel()) for _ in range(4))
        earning, rate, size, share = (_single(np.zeros(width + MEDIUM)) for _ in range(4))
        listed, awake = np.zeros(width, np.uint32), np.zeros(len(problem.link), np.uint32)
        by_arc = np.zeros(len(awake)), np.zeros(len(awake))
        self.space = Space(
            trial,
            slope,
            centre,
            direction,
            earning,
            listed,
            rate,
            size,
            share,
            _single(np.arange(float(MEDIUM))),
            awake,
            *by_arc,
        )
        self._climb: Any = None

    def padded(self, rows: Floats) -> Floats:
        rows = np.atleast_2d(rows)
        return np.pad(rows, ((0, 0), (0, self.shape[1] - rows.shape[1]))).ravel()

    def climb(self, warm: Warm, state: Ints, effort: Effort, cutoff: float) -> float:
        if (
            self._climb is None
        ):  # later calls skip Numba's look at the types, which takes as long as five steps
            compiled: Any = climb_node
            compiled(
                self.exact, self.rough, self.space, warm.copy(), state.copy(), effort._replace(most=0), cutoff
            )
            self._climb = compiled.get_overload(compiled.signatures[0])
        return self._climb(self.exact, self.rough, self.space, warm, state, effort, cutoff)


def _single(values: Floats) -> Floats:
    array = vectors(1, len(values))[0]
    array[:] = values.clip(-1e30, 1e30)
    return array
