"""Multilayer instances on time-space networks, after section 5.5.1 of Akhavan Kazemzadeh's thesis."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from arcwise.instances.errors import InputError
from arcwise.instances.instance import Instance
from arcwise.instances.network import Ints, Ragged
from arcwise.instances.settings import Settings, setting

_MOST_LINKS = 2_000_000
_CHOICES = ("tight", "loose")

# The thesis's Table 5.I has about this many: terminals that a node's services reach in each later period,
# and links for each pair of nodes, in the layer over the services and in those over that.
_REACH, _FIRST_LINKS, _FURTHER_LINKS = 4, 14.5, 16.2

# Its indices, each well on its side of the threshold: 0.05 for FCTI, 0.3 for DCTI and 0.01 for CDI.
_FLOW_INDEX, _DESIGN_INDEX = {"tight": 0.03, "loose": 0.15}, {"tight": 0.08, "loose": 0.6}
_FIXED_INDEX, _VARIABLE_INDEX = 0.005, 0.05


@dataclass(frozen=True)
class Shape(Settings):
    layers: int = setting(2, "number of layers", low=2, high=6)
    terminals: int = setting(8, "number of terminals", low=1, high=100)
    periods: int = setting(7, "number of time periods", low=2, high=100)
    commodities: int = setting(100, "number of commodities", low=1, high=100_000)
    paths: int = setting(
        50, "most links between two nodes, each on a path of the next layer", low=1, high=1000
    )
    flow_capacity: str = setting("tight", "tight or loose", choices=_CHOICES)
    design_capacity: str = setting("tight", "tight or loose", choices=_CHOICES)
    dominant_cost: str = setting("fixed", "fixed or variable", choices=("fixed", "variable"))
    family: str = setting(
        "thesis",
        "thesis: its sizes and indices; complete: all pairs have services, in fixed ranges",
        choices=("thesis", "complete"),
    )


def generate(shape: Shape, random: np.random.Generator) -> Instance:
    """Services join nodes forwards in time. Capacities admit a direct route for every commodity."""
    nodes = shape.terminals * shape.periods
    if nodes**2 // 2 * shape.paths * (shape.layers - 1) > _MOST_LINKS:
        raise InputError(f"these sizes could give more than {_MOST_LINKS} links")
    period = np.arange(nodes) % shape.periods
    tail, head = np.nonzero(period[:, None] < period)
    pairs, thesis = len(tail), shape.family == "thesis"
    if thesis:
        served = random.choice(pairs, pairs * min(_REACH, shape.terminals) // shape.terminals, replace=False)
        tail, head = tail[np.sort(served)], head[np.sort(served)]
    direct = random.integers(len(tail), size=shape.commodities)
    demand = random.integers(5, 26, shape.commodities)
    commodities = {"origin": tail[direct] + 1, "destination": head[direct] + 1, "demand": demand}

    needed = np.bincount(direct, demand, len(tail))  # in every layer, the first links are the direct ones
    layers: list[dict[str, Any]] = []
    support, legs = None, np.ones(len(tail), int)
    for level in range(shape.layers):
        if level:
            total = round(pairs * (_FIRST_LINKS if level == 1 else _FURTHER_LINKS))
            below = tail, head, period, len(needed), shape.paths
            support = _thesis_paths(*below, total, random) if thesis else _paths(*below, random)
            tail, head = tail[support.items[support.start[:-1]]], head[support.items[support.start[1:] - 1]]
            legs = np.add.reduceat(legs[support.items], support.start[:-1])
        room = random.integers(*((30, 81) if level else (60, 121)), len(tail)) * (
            3 if shape.flow_capacity == "loose" else 1
        )
        if thesis:
            room = np.ceil(room / room.mean() * _FLOW_INDEX[shape.flow_capacity] * demand.sum())
        room[: len(needed)] = np.maximum(room[: len(needed)], needed)
        layer = {"tail": tail + 1, "head": head + 1, "capacity": room}
        layer["fixed_cost"] = random.integers(*((50, 201) if level else (400, 1001)), len(tail))
        if level + 1 < shape.layers:
            layer["design_capacity"] = random.integers(
                2, 8 if shape.design_capacity == "loose" else 4, len(tail)
            )
        layers.insert(0, layer | ({} if support is None else {"support": support.lists()}))
    unit_cost = legs + period[head] - period[tail] + random.integers(1, 4, len(tail))
    layers[0]["unit_cost"] = unit_cost * (10 if shape.dominant_cost == "variable" else 1)
    if thesis:
        _set_indices(shape, layers, unit_cost, random)
    return Instance(
        layers[0],
        commodities,
        problem="multilayer",
        layers=layers[1:],
        nodes={"node": np.arange(1, nodes + 1), "x": period, "y": np.arange(nodes) // shape.periods},
        name=f"l{shape.layers}-s{shape.terminals}-t{shape.periods}-k{shape.commodities}",
    )


def _set_indices(
    shape: Shape, layers: list[dict[str, Any]], unit_cost: Ints, random: np.random.Generator
) -> None:
    """Design capacities for the DCTI, and unit costs for the CDI.

    The thesis prints the CDI as a sum over the commodities and calls it an average. Both readings agree here.
    """
    for below, layer in pairwise(layers):
        mean = _DESIGN_INDEX[shape.design_capacity] * sum(map(len, below["support"])) / len(layer["tail"])
        drawn = mean * random.uniform(0.5, 1.5, len(layer["tail"])) + random.random(len(layer["tail"]))
        layer["design_capacity"] = np.maximum(1, np.floor(drawn))
    index = _VARIABLE_INDEX if shape.dominant_cost == "variable" else _FIXED_INDEX / shape.commodities
    rate = index * np.concatenate([layer["fixed_cost"] for layer in layers]).mean() / unit_cost.mean()
    layers[0]["unit_cost"] = (unit_cost * float(f"{rate:.2g}")).round(12)


def _thesis_paths(
    tail: Ints, head: Ints, period: Ints, services: int, most: int, total: int, random: np.random.Generator
) -> Ragged:
    """Up to `most` paths for each pair of nodes, and `total` in all. The services themselves come first."""
    onward: dict[tuple[int, int], list[tuple[int, ...]]] = defaultdict(list)
    further = []
    for start in np.argsort(-period, kind="stable").tolist():  # a path is a link and a later node's path
        links = np.flatnonzero(tail == start).tolist()
        nexts = head[links].tolist()
        for end in np.flatnonzero(period > period[start]).tolist():
            direct = [
                (link,) for link, node in zip(links, nexts, strict=True) if node == end and link < services
            ]
            rests = [
                [()] * (link >= services) if node == end else onward[node, end]
                for link, node in zip(links, nexts, strict=True)
            ]
            first = np.cumsum([0, *map(len, rests)])
            drawn = random.choice(first[-1], min(first[-1], most - len(direct)), replace=False)
            owner = np.searchsorted(first, drawn, side="right") - 1
            found = [
                (links[at], *rests[at][rest]) for at, rest in zip(owner, drawn - first[owner], strict=True)
            ]
            onward[start, end] = direct + found
            further += found
    kept = np.sort(random.permutation(len(further))[: total - services])
    return Ragged.of([*((link,) for link in range(services)), *(further[at] for at in kept)])


def _paths(
    tail: Ints, head: Ints, period: Ints, pairs: int, most: int, random: np.random.Generator
) -> Ragged:
    """Up to `most` random paths for each pair of nodes. The direct link of each pair comes first."""
    between: dict[tuple[int, int], list[int]] = defaultdict(list)
    for link, ends in enumerate(zip(tail.tolist(), head.tolist(), strict=True)):
        between[ends].append(link)
    at_period = [np.flatnonzero(period == time).tolist() for time in range(period.max() + 1)]
    further: list[tuple[int, ...]] = []
    for link in range(pairs):
        start, end = int(tail[link]), int(head[link])
        gaps = at_period[period[start] + 1 : period[end]]
        found: dict[tuple[int, ...], None] = {(link,): None}
        for draws in random.random((3 * most if gaps else 0, 3, len(gaps) + 1)).tolist():
            stops = [
                gap[int(x * len(gap))]
                for gap, stop, x in zip(gaps, *draws[:2], strict=False)
                if stop * len(gaps) < 1.5
            ]
            legs = [between[ends] for ends in zip([start, *stops], [*stops, end], strict=True)]
            found[tuple(leg[int(x * len(leg))] for leg, x in zip(legs, draws[2], strict=False))] = None
            if len(found) >= most:
                break
        further += list(found)[1:most]
    return Ragged.of([*((link,) for link in range(pairs)), *further])
