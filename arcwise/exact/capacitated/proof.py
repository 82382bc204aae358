"""Cutting planes for a better bound, and branch-and-cut on top of them for a proof."""

from arcwise.bounds.knapsack_guide import KnapsackGuide
from arcwise.exact.capacitated.routing import best_flows, formulate
from arcwise.exact.cuts.planes import CuttingPlanes
from arcwise.exact.cuts.settings import CuttingPlaneSettings
from arcwise.exact.cuts.weak_model import WeakModel, groups_of
from arcwise.exact.flow_model import loadable
from arcwise.instances.network import Bools
from arcwise.runs.run import Budget

_SETTINGS = CuttingPlaneSettings(cut_sets="heuristic", set_size=10, passes=3, least_rise=2e-4)
_LPS = 100
_NEARLY_TIGHT = 0.5  # a strong row is there from the start if the relaxation fills this share of it


def cut(weak: WeakModel, settings: CuttingPlaneSettings, budget: Budget) -> CuttingPlanes:
    """Run the cutting planes. If they end at an integer design, that is an optimal solution."""
    planes = CuttingPlanes(weak, settings, budget)
    planes.run()
    if planes.integer() and (plan := best_flows(weak.problem, weak.point.design > 0.5, budget.run.budget)):
        budget.run.incumbent.offer(plan)
    return planes


class Prover:
    """Works on the arcs of the incumbent and of any cheaper solution, so its bounds hold for the whole."""

    def __init__(self, guide: KnapsackGuide) -> None:
        self.guide = guide
        self._planes: CuttingPlanes | None = None  # once they have run to their end

    def arcs(self, budget: Budget) -> Bools:
        incumbent = budget.run.incumbent
        plan, keep = incumbent.plan, self.guide.useful_arcs(incumbent.cost)
        return keep if plan is None else keep | self.guide.problem.design(plan)

    def pairs(self, budget: Budget) -> int:
        return int(self.arcs(budget).sum()) * len(self.guide.problem.commodity)

    def tighten(self, budget: Budget) -> CuttingPlanes:
        """The root of the tree. The guide learns from its LP."""
        if self._planes is not None:
            return self._planes
        guide, keep = self.guide, self.arcs(budget)
        problem = guide.problem.restricted(keep)
        weak = WeakModel.of(problem, groups_of(problem, aggregated=False))
        shares, design = guide.relaxation.shares(keep), guide.relaxation.design[keep, None]
        weak.add_strong_rows((shares > _NEARLY_TIGHT * design) & (shares > 0.01))
        planes = cut(weak, _SETTINGS, budget.aside(iterations=_LPS))
        if (prices := planes.answer.reduced_costs) is not None:
            guide.learn(keep, weak.point.design, planes.answer.bound + prices[: keep.sum()].clip(0))
        self._planes = None if budget.out_of_time() else planes
        return planes

    def prove(self, budget: Budget) -> bool | None:
        """From the incumbent; iterations are nodes. Returns whether it finished, or None if too large."""
        if not loadable(self.pairs(budget), budget):
            return None
        planes, run = self.tighten(budget), budget.run
        flows, root = planes.weak.flow_model(), planes.answer
        if root.reduced_costs is None or budget.out_of_time():
            return False
        variables, prices = flows.model.variables(), root.reduced_costs[flows.design]
        slack = run.incumbent.cost / flows.cost_unit * (1 + 1e-6) - root.bound
        variables.upper[flows.design[prices > slack]], variables.lower[flows.design[-prices > slack]] = 0, 1
        model = flows.model.with_variables(variables)
        model.row_blocks.append(planes.binding_cuts())
        formulation = formulate(flows, run)
        # CBC's own tree proves about as soon as ours, but leaves a far weaker bound when time runs out.
        request = formulation.final_request(budget) | {"own_tree": run.solver == "cbc"}
        return formulation.prove(model, budget, **request).finished
