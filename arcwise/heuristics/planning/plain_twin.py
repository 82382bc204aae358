"""For planning instances of a city's size: the large search, on a plain relaxation of the inner model.

Each arc becomes a link with an even share of its resource's fixed cost, and modules cost their least rate.
The twin's bounds hold. Its plans count where they keep the limits that it lacks, such as rules.
"""

from contextlib import suppress

import numpy as np

from arcwise.flows.planning.pairs import arc_capacities
from arcwise.flows.planning.problem import PlanningProblem
from arcwise.flows.planning.routing import Routing, plan_of
from arcwise.heuristics.large import search as large
from arcwise.instances.checker import audit
from arcwise.instances.instance import Instance
from arcwise.instances.plan import Plan
from arcwise.runs.inner_run import InnerRun
from arcwise.runs.run import Budget, Infeasible


def has_plain_twin(problem: PlanningProblem) -> bool:
    """A sink for each penalty would take a shortest-path tree of its own."""
    one_layer = len(problem.resources.cover.items) == 0
    return one_layer and problem.first_sink == problem.graph.nodes and len(problem.ways.surcharge) == 1


def search_plain_twin(problem: PlanningProblem, budget: Budget) -> None:
    resources, own, shipments = problem.resources, problem.ways.resource, problem.shipments
    modular, ways = (np.diff(resources.first_step) > 2)[own], np.bincount(own)[own]
    fixed_cost = (resources.fixed_cost * ~resources.forced)[own] / ways * ~modular
    unit_cost = np.where(modular, problem.linear_costs, problem.ways.unit_cost + resources.load_cost[own] / 2)
    links = {"tail": problem.graph.tail, "head": problem.graph.head, "capacity": arc_capacities(problem)}
    links |= {"fixed_cost": fixed_cost * problem.cost_unit, "unit_cost": unit_cost * problem.cost_unit}
    twin = Instance(
        links, {"origin": shipments.origin, "destination": shipments.destination, "demand": shipments.demand}
    )

    def translate(plan: Plan) -> Plan | None:
        routing = Routing(plan.commodity, plan.amount, plan.links, np.zeros(0, np.int64))
        stated = plan_of(problem, routing.largest(shipments))
        return None if audit(problem.network, stated).violations else stated

    paid = float(resources.fixed_cost @ resources.forced) * problem.cost_unit
    with suppress(Infeasible):  # the run has a plan, so only a tolerance can be at fault
        large.auto(InnerRun(budget, twin.network, translate, paid))
