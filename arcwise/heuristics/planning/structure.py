"""Finds the structure of a supply chain in a plain network. It loads no kernel."""

import numpy as np

from arcwise.instances.network import Network

_FEWEST_LINKS = 30  # below these, the plain methods prove an optimum at once


def has_joined_sources(network: Network) -> bool:
    """Whether all demand is one product from one node, which hands it to several others for nothing.

    The plain bound is then blind to the limits of those sources.
    """
    links = network.links
    if network.problem != "capacitated" or len(links) < _FEWEST_LINKS or len(network.commodity_costs.link):
        return False
    origins = np.unique(network.origin[(network.demand > 0) & (network.origin != network.destination)])
    if len(origins) != 1:
        return False
    leaving = links.tail == origins[0]
    return leaving.sum() > 1 and (
        (links.fixed_cost[leaving] == 0).all() or (links.fixed_cost == 0).mean() > 0.5
    )
