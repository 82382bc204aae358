"""Small multilayer instances, acyclic or not, and their optimum by a plain model in HiGHS."""

import math
from functools import cache

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

import arcwise


def random_multilayer(seed, nodes=5, commodities=4):
    """Odd seeds have cycles, so that one route can ride the same upper link twice."""
    random = np.random.default_rng(seed)
    ends = [
        (i, j) for i in range(nodes) for j in range(nodes) if j == i + 1 or (i != j and random.random() < 0.4)
    ]
    ends = [(i, j) for i, j in ends if i < j or seed % 2]
    layers = [{"tail": [i for i, _ in ends], "head": [j for _, j in ends]}]
    for _ in range(1 + (seed % 3 == 0)):
        tail, head, paths = layers[0]["tail"], layers[0]["head"], []
        for link in [*range(len(tail)), *random.integers(len(tail), size=8).tolist()]:
            path = [link]
            while (len(paths) >= len(tail) or random.random() < 0.1) and len(path) < 3:
                onward = [a for a in range(len(tail)) if tail[a] == head[path[-1]] and a not in path]
                if not onward:
                    break
                path.append(int(random.choice(onward)))
            paths.append(path)
        layers.insert(
            0, {"tail": [tail[p[0]] for p in paths], "head": [head[p[-1]] for p in paths], "support": paths}
        )
    for level, layer in enumerate(layers):
        count = len(layer["tail"])
        layer["fixed_cost"] = random.integers(0, 20 + 30 * level, count)
        layer["capacity"] = np.where(
            random.random(count) < 0.15, np.inf, random.uniform(5, 22, count).round(seed % 2)
        )
        if level:
            layer["design_capacity"] = random.choice(
                [0, 1, 2, 3, np.inf], count, p=[0.03, 0.4, 0.3, 0.17, 0.1]
            )
    count = len(layers[0]["tail"])
    layers[0]["unit_cost"] = random.integers(0, 5, (count, commodities) if seed % 4 == 2 else count)
    pairs = np.sort([random.choice(nodes, 2, replace=False) for _ in range(commodities)])
    goods = {"origin": pairs[:, 0], "destination": pairs[:, 1], "demand": random.integers(1, 9, commodities)}
    return {"links": layers[0], "layers": layers[1:], "commodities": goods, "problem": "multilayer"}


def multilayer_mip(tables, nodes=5):
    layers, goods = [tables["links"], *tables["layers"]], tables["commodities"]
    sizes, kinds, demand = [len(layer["tail"]) for layer in layers], len(goods["demand"]), goods["demand"]
    first, flows = np.cumsum([0, *sizes]), kinds * sizes[0]
    incidence, supply = np.zeros((nodes, sizes[0])), np.zeros((kinds, nodes))
    np.add.at(incidence, (layers[0]["tail"], np.arange(sizes[0])), 1)
    np.add.at(incidence, (layers[0]["head"], np.arange(sizes[0])), -1)
    supply[np.arange(kinds), goods["origin"]], supply[np.arange(kinds), goods["destination"]] = (
        demand,
        -demand,
    )
    balance = np.hstack([np.zeros((supply.size, first[-1])), np.kron(np.eye(kinds), incidence)])
    rows, load, design = [], np.tile(np.eye(sizes[0]), kinds), np.eye(first[-1])
    for level, layer in enumerate(layers):
        own = design[first[level] : first[level + 1]]
        if level:
            rests = np.zeros((sizes[level], sizes[level - 1]))
            for link, path in enumerate(layers[level - 1]["support"]):
                rests[path, link] = 1
            count = (
                rests @ design[first[level - 1] : first[level]]
                - np.minimum(layer["design_capacity"], 99)[:, None] * own
            )
            rows.append(np.hstack([count, np.zeros((sizes[level], flows))]))
            load = rests @ load
        rows.append(np.hstack([-np.minimum(layer["capacity"], 10 * demand.sum())[:, None] * own, load]))
    unit = np.broadcast_to(layers[0]["unit_cost"].T, (kinds, sizes[0])).ravel()
    answer = milp(
        np.concatenate([*(layer["fixed_cost"] for layer in layers), unit]),
        constraints=[
            LinearConstraint(balance, supply.ravel(), supply.ravel()),
            LinearConstraint(np.vstack(rows), ub=0),
        ],
        bounds=Bounds(0, np.r_[np.ones(first[-1]), np.full(flows, np.inf)]),
        integrality=np.r_[np.ones(first[-1]), np.zeros(flows)],
        options={"mip_rel_gap": 1e-9},
    )
    return answer.fun if answer.success else math.inf


@cache
def solved(seed):
    tables = random_multilayer(seed)
    return arcwise.Instance(**tables), multilayer_mip(tables)
