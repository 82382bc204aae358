"""Whether every commodity can reach its destination at all."""

import numpy as np

from arcwise.flows.flow_problem import FlowProblem
from arcwise.flows.path_trees import Design, Trees, grow_trees
from arcwise.instances.errors import abridged
from arcwise.instances.network import Floats
from arcwise.runs.run import Infeasible


def price_distances(problem: FlowProblem, price: Floats) -> Floats:
    """From each node to each lane's destination, by the prices alone."""
    free = problem.arcs._replace(unit_cost=np.zeros(len(price)), surcharge_row=np.zeros(len(price), np.int32))
    trees, everything = Trees.of(problem), Design.of(problem.graph, np.ones(len(price), bool))
    grow_trees(problem.graph, free, problem.commodities, everything, price, trees)
    return trees.distance


def check_paths(problem: FlowProblem) -> None:
    """Raises Infeasible with the commodities that have no path."""
    distance = price_distances(problem, np.zeros(len(problem.link)))[
        problem.commodities.origin, problem.commodities.lane
    ]
    if cut_off := problem.commodity[np.isinf(distance)].tolist():
        names = abridged(map(problem.network.name_commodity, cut_off))
        raise Infeasible(f"no path leads to the destination of {names}")
