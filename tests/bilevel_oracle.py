"""Tiny bilevel instances, solved by enumerating designs and paths in exact arithmetic."""

import itertools
import math
from fractions import Fraction
from functools import cache

import numpy as np

import arcwise


def random_bilevel(seed, nodes=5, links=9, commodities=4):
    """By turns: one-way arcs, zeros, a barred node, and costs by direction and commodity."""
    random = np.random.default_rng(seed)
    directed, ring = seed % 3 == 0, np.arange(nodes)
    tail = np.concatenate([ring, random.integers(nodes, size=links - nodes)])
    head = (tail + np.concatenate([np.ones(nodes, int), random.integers(1, nodes, links - nodes)])) % nodes
    length = random.integers(0 if seed % 2 else 1, 6, links)
    shape = (links, commodities) if seed % 4 == 1 else (links,)
    table = {
        "tail": tail,
        "head": head,
        "length": length / 10,
        "fixed_cost": random.integers(0, 12, links) * (seed % 5 > 0),
        "unit_cost": (random.integers(0, 4, shape).T + 2 * (5 - length)).T,  # short roads are dear
    }
    if not directed and seed % 4 < 3:
        table["reverse_unit_cost"] = random.integers(0, 12, shape)
    origin = random.integers(nodes, size=commodities)
    destination = (origin + random.integers(1, nodes, commodities)) % nodes
    if seed % 4 < 2:
        origin[-1], destination[-1] = origin[0], destination[0]
    goods = {"origin": origin, "destination": destination, "demand": random.integers(1, 9, commodities)}
    places = {"node": ring, "through": (ring > 0) | (seed % 7 > 1)}
    return {"links": table, "commodities": goods, "nodes": places, "directed": directed, "problem": "bilevel"}


def all_paths(tables, good):
    """Each simple path of a commodity, as (length, cost, links)."""
    links, goods = tables["links"], tables["commodities"]
    ways = [("tail", "head", "unit_cost")]
    ways += [("head", "tail", "reverse_unit_cost" if "reverse_unit_cost" in links else "unit_cost")]
    usual = ["one-way" if tables["directed"] else "shared"] * len(links["tail"])
    steps = [
        (link, way)
        for link, direction in enumerate(links.get("direction", usual))
        for way in ways[: 1 + (direction == "shared")]
    ]

    def extend(visited, length, cost, used):
        if visited[-1] == goods["destination"][good]:
            yield length, cost * goods["demand"][good], frozenset(used)
        elif len(visited) == 1 or tables["nodes"]["through"][visited[-1]]:
            for link, (near, far, column) in steps:
                if links[near][link] == visited[-1] and links[far][link] not in visited:
                    unit = links[column][link] if links[column].ndim == 1 else links[column][link, good]
                    longer = length + Fraction(str(links["length"][link]))
                    yield from extend([*visited, links[far][link]], longer, cost + unit, [*used, link])

    return list(extend([goods["origin"][good]], 0, 0, []))


def design_cost(tables, paths, design, ties=min):
    cost = tables["links"]["fixed_cost"][list(design)].sum()
    for choices in paths:
        usable = [path for path in choices if path[2] <= design]
        if not usable:
            return math.inf
        shortest = min(path[0] for path in usable)
        cost += ties(path[1] for path in usable if path[0] == shortest)
    return float(cost)


@cache
def solved(seed):
    """An instance, its tables, its commodities' paths and its optimum."""
    tables = random_bilevel(seed)
    paths, links = [all_paths(tables, good) for good in range(4)], range(len(tables["links"]["tail"]))
    designs = (set(chosen) for size in links for chosen in itertools.combinations(links, size + 1))
    return arcwise.Instance(**tables), tables, paths, min(design_cost(tables, paths, d) for d in designs)


def with_status(tables, wanted):
    return {link for link, status in enumerate(tables["links"]["status"]) if status == wanted}


@cache
def solved_with_features(seed):
    """Like `solved`, with roads that must stay open or closed, and one-way roads among two-way ones."""
    tables, random = random_bilevel(seed), np.random.default_rng([seed, 1])
    links = tables["links"]
    links["status"] = random.choice(["optional", "open", "closed"], 9, p=[0.65, 0.25, 0.1]).tolist()
    if seed % 5:
        links["direction"] = random.choice(["one-way", "shared"], 9).tolist()
        links.pop("reverse_unit_cost", None)
    if seed % 6 == 2:  # a loop is of no use, but is paid for
        links["head"][-1], links["status"][-1] = links["tail"][-1], "open"
    paths, optional = [all_paths(tables, good) for good in range(4)], with_status(tables, "optional")
    choices = (chosen for size in range(10) for chosen in itertools.combinations(optional, size))
    optimum = min(design_cost(tables, paths, {*chosen, *with_status(tables, "open")}) for chosen in choices)
    return arcwise.Instance(**tables), tables, paths, optimum
