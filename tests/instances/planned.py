"""Two small instances that use every part of the planning model, each with a plan worked out by hand."""

import copy

import arcwise

CHAIN = {
    "name": "chain",
    "links": {
        "tail": ["mill", "port", "shop", "mill", "town"],
        "head": ["depot", "depot", "depot", "town", "shop"],
        "fixed_cost": [10, 20, 30, 40, 5],
        "unit_cost": [1, 2, 3, 9, 1],
        "reverse_unit_cost": [1, 2, 4, 9, 1],
        "capacity": [None, 50, 12, None, None],
        "direction": ["one-way", "one-way", "duplex", "one-way", "shared"],
        "status": ["open", "optional", "optional", "closed", "optional"],
        "load_cost": [0, 0, 0.5, 0, 0],
        "existing_capacity": [2, None, None, None, None],
        "most_modules": [2, None, None, None, None],
        "name": ["North road", "Quay", "High Street", "Bypass", "Lane"],
    },
    "commodities": {
        "origin": [None, "shop", None, None],
        "destination": ["shop", "depot", "town", "port"],
        "demand": [10, 7, 4, 1],
        "product": ["flour", None, "flour", "salt"],
        "penalty": [None, None, 100, None],
        "single_path": [False, True, True, False],
    },
    "nodes": {
        "node": ["mill", "port", "depot", "shop", "town"],
        "fixed_cost": [0, 6, 70, 0, 1000],
        "capacity": [None, None, 17, None, None],
    },
    "modules": {"link": [0, 0], "capacity": [4, 10], "cost": [8, 15], "most": [None, 1]},
    "supplies": {
        "node": ["mill", "port", "port"],
        "product": ["flour", "flour", "salt"],
        "supply": [6, None, 5],
        "unit_cost": [1, 3, 2],
    },
    "rules": {"rule": ["quay"], "least": [-20], "most": [-1]},
    "terms": {"rule": ["quay", "quay"], "link": [1, 2], "of": ["load", "open"], "weight": [1, -5]},
    "budget": 150,
}
CHAIN_OPEN = [[0, 1, 2]]
CHAIN_ROUTES = [(0, 6, [0, 2]), (0, 4, [1, 2]), (1, 7, [2]), (3, 1, [])]
CHAIN_COSTS = {
    "links": 60,
    "modules": 8,
    "nodes": 76,
    "flows": 75,
    "loads": 5,
    "supplies": 20,
    "penalties": 400,
}

RAIL = {
    "name": "rail",
    "problem": "multilayer",
    "links": {
        "tail": [1, 1, 2],
        "head": [3, 2, 3],
        "fixed_cost": [1, 2, 3],
        "unit_cost": [1, 1, 1],
        "support": [[0, 1], [], [1]],
    },
    "layers": [
        {
            "tail": [1, 2, 3],
            "head": [2, 3, 1],
            "fixed_cost": [10, 20, 30],
            "unit_cost": [2, 3, 4],
            "status": ["optional", "optional", "open"],
            "name": ["T 1", "T 2", "T 3"],
        }
    ],
    "commodities": {"origin": [1, 2], "destination": [3, 1], "demand": [5, 2], "layer": [0, 1]},
    "modules": {"layer": [1], "link": [1], "capacity": [4], "cost": [7]},
    "balanced": [1],
}
RAIL_OPEN = [[0], [0, 1, 2]]
RAIL_ROUTES = [(0, 5, [0]), (1, 2, [1, 2])]


def changed(fields, **changes):
    """The instance, with some fields replaced and some columns of its tables."""
    fields = copy.deepcopy(fields)
    for name, change in changes.items():
        fields[name] = fields.get(name, {}) | change if isinstance(change, dict) else change
    return arcwise.Instance(**fields)


def solution(instance, opened, routes, modules=None):
    records = [{"commodity": k, "amount": amount, "links": links} for k, amount, links in routes]
    return arcwise.Solution(instance, opened, records, modules)
