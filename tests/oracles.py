"""Small random instances, and answers for them that owe nothing to the package's solvers."""

import itertools
import math
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

import arcwise

FIXTURES = Path(__file__).parent / "fixtures"
SHARED = Path(__file__).parents[2] / "shared"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the shared benchmark folder is absent")


def random_capacitated(seed, nodes=4, links=9, commodities=3, room=1.0):
    """The tables of an instance with, by turns, each awkward feature. It may be infeasible."""
    random = np.random.default_rng(seed)

    def numbers(low, high, size, zeros=0.0):
        values = random.uniform(low, high, size)
        return np.where(random.random(size) < zeros, 0, values.round(0 if seed % 2 else 3))

    ring = np.arange(nodes)
    tail = np.concatenate([ring, random.integers(nodes, size=links - nodes)])
    head = np.concatenate([np.roll(ring, 1), random.integers(nodes, size=links - nodes)])
    capacity = numbers(3 * room, 14 * room, links, zeros=0.03)
    return {
        "links": {
            "tail": tail,
            "head": head,
            "fixed_cost": numbers(1, 40, links, zeros=0.1),
            "unit_cost": numbers(1, 6, (links, commodities) if seed % 3 == 0 else links, zeros=0.15),
            "capacity": np.where(random.random(links) < 0.15, np.inf, capacity),
        },
        "commodities": {
            "origin": random.integers(nodes, size=commodities),
            "destination": random.integers(nodes, size=commodities),
            "demand": numbers(1, 9, commodities, zeros=0.05),
        },
        "nodes": {"node": ring, "through": (ring > 0) | (seed % 5 > 0)},
    }


def capacitated_mip(tables, design=None):
    """The optimum of the textbook model in HiGHS, for a fixed design if one is given, or inf."""
    links, goods, through = tables["links"], tables["commodities"], tables["nodes"]["through"]
    count, kinds, demand = len(links["tail"]), len(goods["demand"]), goods["demand"]
    incidence = np.zeros((len(through), count))
    np.add.at(incidence, (links["tail"], np.arange(count)), 1)
    np.add.at(incidence, (links["head"], np.arange(count)), -1)
    supply = np.zeros((kinds, len(through)))
    np.add.at(supply, (np.arange(kinds), goods["origin"]), demand)
    np.add.at(supply, (np.arange(kinds), goods["destination"]), -demand)
    balance = np.hstack([np.zeros((supply.size, count)), np.kron(np.eye(kinds), incidence)])
    limit = np.minimum(links["capacity"], demand.sum())
    sharing = np.hstack([-np.diag(limit), np.tile(np.eye(count), kinds)])
    barred = ~through[links["tail"]] & (links["tail"] != goods["origin"][:, None])
    unit = np.broadcast_to(links["unit_cost"].T, (kinds, count))
    low, high = (np.zeros(count), np.ones(count)) if design is None else (design, design)
    answer = milp(
        np.concatenate([links["fixed_cost"], unit.ravel()]),
        constraints=[
            LinearConstraint(balance, supply.ravel(), supply.ravel()),
            LinearConstraint(sharing, ub=0),
        ],
        bounds=Bounds(np.r_[low, np.zeros(unit.size)], np.r_[high, np.where(barred, 0, np.inf).ravel()]),
        integrality=np.r_[np.full(count, design is None), np.zeros(unit.size)],
        options={"mip_rel_gap": 1e-9},
    )
    return answer.fun if answer.success else math.inf


def capacitated_brute_force(tables):
    """Tries every design, larger ones first, so that the parts of an infeasible one can be passed over."""
    best, infeasible, fixed = math.inf, [], tables["links"]["fixed_cost"]
    for design in itertools.product((1, 0), repeat=len(fixed)):
        design = np.array(design)
        if fixed @ design < best and not any((design <= other).all() for other in infeasible):
            cost = capacitated_mip(tables, design)
            best = min(best, cost)
            infeasible += [design] * (cost == math.inf)
    return best


def diamond(**changes):
    """Ten units from s to t. The upper path is cheap but holds six; the optimum, 60, needs both paths."""
    links = {
        "tail": ["s", "a", "s", "b", "s"],
        "head": ["a", "t", "b", "t", "t"],
        "fixed_cost": [5, 5, 7, 7, 100],
        "unit_cost": [1, 1, 3, 3, 1],
        "capacity": [6, 6, 8, 8, None],
    }
    return arcwise.Instance(
        links | changes, {"origin": ["s"], "destination": ["t"], "demand": [10]}, name="d"
    )
