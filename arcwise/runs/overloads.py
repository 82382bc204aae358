"""Overloads that are within the checker's tolerance, and the least change of a plan that ends them."""

import numpy as np

from arcwise.instances.checker import TOLERANCE, audit
from arcwise.instances.network import Floats, Network, Ragged
from arcwise.instances.plan import Plan

_NOISE = 1e-9
_SECONDS = 0.2  # for the LP, which runs after the deadline


def _excess(network: Network, plan: Plan) -> tuple[Floats, Floats]:
    """The capacities of all layers' links, and the share by which each load is above its capacity."""
    capacity = np.concatenate([layer.capacity for layer in network.layers])
    return capacity, np.concatenate(audit(network, plan).loads) / np.maximum(capacity, 1e-100) - 1


def overloads(network: Network, plan: Plan) -> bool:
    return bool((_excess(network, plan)[1] > _NOISE).any())


def relieved(network: Network, plan: Plan) -> Plan:
    """The same routes with all of the demand, and as little above the capacities as they allow."""
    sent = np.bincount(plan.commodity, plan.amount)[plan.commodity]
    plan = plan._replace(amount=plan.amount * (network.demand[plan.commodity] / np.maximum(sent, 1e-300)))
    capacity, excess = _excess(network, plan)
    split = np.flatnonzero(np.bincount(plan.commodity)[plan.commodity] > 1)
    loaded = _links_under(network, plan.links.take(split))
    if not (excess[loaded.items] > _NOISE).any():
        return plan
    from scipy import sparse
    from scipy.optimize import linprog

    # A route gains or loses, and a link stays overloaded, in tolerances of its demand or capacity.
    links, row = np.unique(loaded.items, return_inverse=True)
    commodity = np.unique(plan.commodity[split], return_inverse=True)[1]
    demand, route = network.demand[plan.commodity[split]], loaded.owners()
    loads = sparse.csr_matrix((demand[route] / capacity[loaded.items], (row, route)))
    totals = sparse.csr_matrix((np.ones(len(split)), (commodity, np.arange(len(split)))))
    effort = 1e-3 * demand / capacity[links[excess[links] > _NOISE]].max()
    most = [np.full(len(split), np.inf), plan.amount[split] / demand / TOLERANCE, np.ones(len(links))]
    answer = linprog(
        np.concatenate([effort, effort, np.ones(len(links))]),
        sparse.hstack([loads, -loads, -sparse.identity(len(links))]),
        -excess[links] / TOLERANCE,
        sparse.hstack([totals, -totals, sparse.csr_matrix((totals.shape[0], len(links)))]),
        np.zeros(totals.shape[0]),
        [(0, high) for high in np.concatenate(most).tolist()],
        options={"time_limit": _SECONDS},
    )
    if not answer.success:
        return plan
    amount, (gain, loss) = plan.amount.copy(), answer.x[: 2 * len(split)].reshape(2, -1)
    amount[split] += (gain - loss) * demand * TOLERANCE
    kept = np.flatnonzero(amount > 1e-13 * network.demand[plan.commodity])
    return plan._replace(commodity=plan.commodity[kept], amount=amount[kept], links=plan.links.take(kept))


def _links_under(network: Network, routes: Ragged) -> Ragged:
    """The links of all layers that each route loads, numbered through the layers."""
    owners, links, at, first = [routes.owners()], [routes.items], routes.items, 0
    for layer in network.layers[:-1]:
        assert layer.support is not None
        below, first = layer.support.take(at), first + len(layer)
        owners.append(owners[-1][below.owners()])
        links.append(first + (at := below.items))
    owner = np.concatenate(owners)
    order = np.argsort(owner, kind="stable")
    return Ragged(np.searchsorted(owner[order], np.arange(len(routes.start))), np.concatenate(links)[order])
