"""The flow variables of the planning MIP: one for each group of shipments and arc that it can use."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from arcwise.flows.planning.pairs import Pairs, arc_capacities
from arcwise.flows.planning.problem import PlanningProblem
from arcwise.instances.network import Floats, Ints
from arcwise.solvers.model import Model

_WIDEST_RANGE = 1e4  # of the demands in one group, so that none is lost in the solver's tolerance


def matrix(row: Any, column: Any, value: Any, shape: tuple[int, int]) -> Any:
    """Terms in the same place add up."""
    row, column, value = np.broadcast_arrays(row, column, value)
    return csr_array((value.astype(float), (row, column)), shape)


def groups_of(problem: PlanningProblem, aggregated: bool) -> Ints:
    """Shipments that may split can share their variables if they have the same origin and tariff."""
    shipments = problem.shipments
    each = np.arange(len(shipments.demand))
    if not aggregated or len(each) == 0:
        return each
    size = np.log(shipments.demand / shipments.demand.min()) // np.log(_WIDEST_RANGE)
    keys = np.array([np.where(shipments.single, each, -1), shipments.origin, shipments.tariff, size])
    return np.unique(keys, axis=1, return_inverse=True)[1].ravel()


@dataclass(frozen=True, eq=False)
class GroupFlows:
    """Entry i is the flow of `group[i]` on `arc[i]`, which is at most `bound[i]`."""

    problem: PlanningProblem
    group_of: Ints  # of each shipment
    arc: Ints
    group: Ints
    bound: Floats

    @classmethod
    def of(cls, problem: PlanningProblem, pairs: Pairs, aggregated: bool) -> "GroupFlows":
        group_of, arcs = groups_of(problem, aggregated), max(1, problem.arcs)
        keys, entry = np.unique(group_of[pairs.shipment] * arcs + pairs.arc, return_inverse=True)
        group, arc = np.divmod(keys, arcs)
        wanted = np.bincount(entry, problem.shipments.demand[pairs.shipment], len(keys))
        return cls(problem, group_of, arc, group, np.minimum(wanted, arc_capacities(problem)[arc]))

    @cached_property
    def member(self) -> Ints:
        """One shipment of each group."""
        return np.unique(self.group_of, return_index=True)[1]

    @cached_property
    def demand(self) -> Floats:
        return np.bincount(self.group_of, self.problem.shipments.demand, len(self.member)).astype(float)

    @cached_property
    def unit(self) -> Floats:
        """The flow that a variable's value of 1 stands for, by group: its mean demand."""
        return self.demand / np.bincount(self.group_of, minlength=len(self.member))

    @cached_property
    def _conservation(self) -> tuple[Ints, Ints, Floats]:
        """The rows that each entry leaves and enters, and what each row sends out."""
        graph, shipments = self.problem.graph, self.problem.shipments
        ends = [(self.group, graph.tail[self.arc]), (self.group, graph.head[self.arc])]
        ends += [(self.group_of, shipments.origin), (self.group_of, shipments.destination)]
        rows, row = np.unique(
            np.concatenate([g * graph.nodes + node for g, node in ends]), return_inverse=True
        )
        leaves, enters, starts, stops = np.split(row, np.cumsum([len(group) for group, _ in ends[:3]]))
        share = shipments.demand / self.unit[self.group_of]
        sent = np.bincount(starts, share, len(rows)) - np.bincount(stops, share, len(rows))
        return leaves, enters, sent.astype(float)

    @cached_property
    def feeder(self) -> Ints:
        """The entry through which all of an entry's flow has just come, or -1."""
        leaves, enters, sent = self._conservation
        only = np.full(len(sent), -1)
        only[enters] = np.arange(len(enters))
        only[(np.bincount(enters, minlength=len(sent)) != 1) | (sent > 0)] = -1
        return only[leaves]

    @cached_property
    def variable(self) -> Ints:
        """Of each entry. Entries in a row, with no way on or off between them, share one."""
        leaves, _, sent = self._conservation
        chained = (
            (self.feeder >= 0) & (np.bincount(leaves, minlength=len(sent)) == 1)[leaves] & (sent[leaves] == 0)
        )
        ties = matrix(np.flatnonzero(chained), self.feeder[chained], 1, (len(leaves), len(leaves)))
        return connected_components(ties, directed=False)[1] if len(leaves) else leaves

    @property
    def variables(self) -> int:
        return int(self.variable.max(initial=-1)) + 1

    def add_to(self, model: Model) -> Ints:
        """Add the variables and flow conservation. Returns the column of each entry."""
        member, unit, count = self.member[self.group], self.unit[self.group], self.variables
        cost = np.bincount(self.variable, self.problem.unit_costs(self.arc, member) * unit, count).astype(
            float
        )
        single, upper = np.zeros(count, bool), np.full(count, np.inf)
        single[self.variable] = self.problem.shipments.single[member]
        np.minimum.at(upper, self.variable, self.bound / unit)
        column = np.zeros(count, np.int64)
        column[~single] = model.add_variables(cost[~single], upper=upper[~single])
        column[single] = model.add_variables(cost[single], upper=1, integer=True)
        (leaves, enters, sent), column = self._conservation, column[self.variable]
        model.add_rows("=", sent, (leaves, column, 1), (enters, column, -1))
        return column
