"""The tree search. It can stop after any node and go on later, and any number of workers can join in."""

import math
import time
from collections.abc import Callable
from typing import Protocol

import numpy as np

from arcwise.bounds.fixings import CLOSED, FREE, OPEN, Effort, NodeRelaxation, Warm
from arcwise.exact.tree.branching import PseudoCosts, scores
from arcwise.exact.tree.frontier import Frontier, Node, Packed
from arcwise.instances.network import Bools, Floats, Ints
from arcwise.runs.run import Budget, Run

_RELIABLE, _MOST_PROBES = 2, 8  # the trials after which a pseudo-cost is trusted; choices probed at one node
_MARGIN = 1e-8  # a node is pruned once its bound is within this share of the incumbent's cost
_FRACTIONAL = 0.2
_ROOT_SHARE = 0.15  # of the time left, for tightening the relaxation
#: A restart comes after so many nodes, if this share of as many is open and so many times their time is left.
_RESTART_NODES, _STILL_GROWING, _RESTART_ROOM = 1000, 0.85, 4
_CAREFUL, _MOST_CAREFUL = 5, 400  # the nodes after it that always probe: for each such time, and in all
_ROUNDING_EVERY, _REPORT_STEP = 100, 1e-4


class Designs(Protocol):
    """The problem's side of the tree. Costs are in units of `cost_unit`."""

    cost_unit: float

    def relaxation(self) -> NodeRelaxation: ...

    def root(self, budget: Budget) -> tuple[Warm, Ints]:
        """The warm start and the state to begin with. It comes before any call of `relaxation`."""

    def settle(self, opened: Bools, cutoff: float, budget: Budget) -> float:
        """Offer the best solution with exactly this design, and return a bound on its cost."""

    def try_design(self, design: Floats, budget: Budget) -> None:
        """Make what can be made quickly of a node's averaged design."""


class Tree:
    """`bound` is proven for the whole problem, in the user's units, and `hint` is a recent node's design."""

    def __init__(self, run: Run, designs: Designs) -> None:
        self.run, self.designs = run, designs
        warm, state = designs.root(run.budget.aside(_ROOT_SHARE, iterations=math.inf))
        self._centre, self.pseudo_costs = warm.multipliers, PseudoCosts(len(state))
        self._root = Node(0.0, state, Packed.of(warm, self._centre), 0.0, -1)
        self.frontier, self._restart_due, self._planted_at = Frontier(self._root), True, run.clock.seconds()
        self._careful_until = 0.0
        self._relaxations: dict[int, NodeRelaxation] = {}
        self.nodes, self.bound, self.root_bound, self.hint = 0, 0.0, 0.0, warm.design

    @property
    def cutoff(self) -> float:
        return self.run.incumbent.cost / self.designs.cost_unit * (1 - _MARGIN)

    @property
    def finished(self) -> bool:
        return len(self.frontier) == 0

    def grow(self, worker: int, budget: Budget) -> None:
        """An iteration is one node."""
        if worker not in self._relaxations:
            self._relaxations[worker] = self.designs.relaxation()
        climb, visited = self._relaxations[worker].climb, 0
        while not (budget.over() or self.finished):
            self._restart_if_due()
            frontier = self.frontier  # which another worker may replace meanwhile
            if (node := frontier.take(worker, self.cutoff)) is None:
                time.sleep(0.001)  # until another worker has branched
                continue
            frontier.give(worker, *self._visit(node, climb, budget))
            budget.count()
            self.nodes, visited = self.nodes + 1, visited + 1
            if visited % 8 == 0:
                self._report(_REPORT_STEP)
        self._report(0.0)
        self.run.count({"tree nodes": visited})

    def _restart_if_due(self) -> None:
        """The first branchings matter most and knew least. A tree with far to go makes them again, once."""
        if self._restart_due and self.nodes >= _RESTART_NODES:
            self._restart_due, run = False, self.run
            spent = max(run.clock.seconds() - self._planted_at, 1e-3)
            room = math.inf if run.repeatable else run.budget.seconds_left() / spent
            if room > _RESTART_ROOM and len(self.frontier) > _STILL_GROWING * self.nodes:
                self.frontier = Frontier(self._root)
                self._careful_until = self.nodes + min(_CAREFUL * room, _MOST_CAREFUL)
                run.count({"tree restarts": 1})

    def _report(self, step: float) -> None:
        bound, cost = self.frontier.bound() * self.designs.cost_unit, self.run.incumbent.cost
        bound = cost if bound >= cost * (1 - _MARGIN) else bound
        self.bound = max(self.bound, bound)
        if bound > self.run.incumbent.bound * (1 + step):
            self.run.incumbent.raise_bound(bound)

    def _visit(self, node: Node, climb: Callable[..., float], budget: Budget) -> tuple[list[Node], float]:
        """Returns the node's children, and the bound of what it leaves open besides."""
        warm, state, cutoff = node.start.warm(self._centre), node.state.copy(), self.cutoff
        bound = max(node.bound, climb(warm, state, Effort.NODE if node.choice >= 0 else Effort.ROOT, cutoff))
        if node.choice >= 0:
            rise, design = min(bound, cutoff) - node.parent_bound, float(node.start.design[node.choice])
            self.pseudo_costs.learn(node.choice, node.state[node.choice], rise, design)
        else:
            self.root_bound = bound * self.designs.cost_unit
        if bound >= cutoff:
            return [], math.inf
        if self.nodes % _ROUNDING_EVERY == _ROUNDING_EVERY - 1:
            self.hint = np.where(state == FREE, warm.design, state)
            self.designs.try_design(self.hint, budget)
        free = np.flatnonzero(state == FREE)
        if len(free) == 0:
            bound = max(bound, self.designs.settle(state == OPEN, cutoff, self.run.budget))
            return [], bound
        choice, bounds = self._choose(warm, state, free, bound, climb, budget)
        start, children = Packed.of(warm, self._centre), []
        for side in (OPEN, CLOSED) if warm.design[choice] < 0.5 else (CLOSED, OPEN):
            if bounds[side] < cutoff:
                children.append(Node(bounds[side], state.copy(), start, bound, choice))
                children[-1].state[choice] = side
        return children, math.inf

    def _choose(
        self, warm: Warm, state: Ints, free: Ints, bound: float, climb: Callable[..., float], budget: Budget
    ) -> tuple[int, list[float]]:
        """The choice to branch on, with a bound for each side. Little known ones get probed first."""
        cutoff, design, known = self.cutoff, warm.design[free], self.pseudo_costs
        gap, probed = max(cutoff - bound, 1e-12), {}
        score = scores(known.rises(free, design), gap)
        untried = (known.trials[:, free].min(axis=0) < _RELIABLE) | (self.nodes < self._careful_until)
        doubtful = untried & (np.abs(design - 0.5) < 0.5 - _FRACTIONAL)
        for place in sorted(np.flatnonzero(doubtful).tolist(), key=lambda place: -score[place])[
            :_MOST_PROBES
        ]:
            if budget.out_of_time():
                break
            choice, bounds = int(free[place]), []
            for side in (CLOSED, OPEN):
                child = state.copy()
                child[choice] = side
                bounds.append(max(bound, climb(warm.copy(), child, Effort.PROBE, cutoff)))
                known.learn(choice, side, min(bounds[side], cutoff) - bound, float(design[place]))
            if max(bounds) >= cutoff:
                return choice, bounds
            score[place], probed[choice] = scores(np.array(bounds) - bound, gap), bounds
        choice = int(free[score.argmax()])
        return choice, probed.get(choice, [bound, bound])
