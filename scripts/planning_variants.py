"""Instances that the planning benchmarks derive from public ones, each by a rule that looks at no result."""

from typing import Any

import numpy as np

import arcwise

Tables = dict[str, Any]


def changed(instance: arcwise.Instance, tables: Tables | None = None, **fields: Any) -> arcwise.Instance:
    return arcwise.Instance(**(tables or instance.tables()), problem=instance.problem, **fields)


def single_path(instance: arcwise.Instance) -> arcwise.Instance:
    tables = instance.tables()
    tables["commodities"]["single_path"] = [True] * len(instance.commodities)
    return changed(instance, tables)


def balanced(instance: arcwise.Instance) -> arcwise.Instance:
    return changed(instance, balanced=[0])


def under_budget(instance: arcwise.Instance) -> arcwise.Instance:
    """The budget is 5 % above the cost of whole depots that hold the demand, cheapest capacity first."""
    nodes = instance.nodes[np.isfinite(instance.nodes["capacity"])]
    demand, spent = instance.commodities["demand"].sum(), 0.0
    for _, stage in nodes.groupby(nodes["node"].isin(instance.supplies["node"])):
        stage = stage.iloc[np.argsort((stage["fixed_cost"] / stage["capacity"]).to_numpy())]
        held, paid = (np.append(0, stage[name].cumsum()) for name in ("capacity", "fixed_cost"))
        spent += float(paid[np.searchsorted(held, demand)])
    return changed(instance, budget=1.05 * spent)


def upper_costs(instance: arcwise.Instance) -> arcwise.Instance:
    """Each upper link's unit cost is its fixed cost over its capacity."""
    tables = instance.tables()
    for layer in tables["layers"]:
        layer["unit_cost"] = [
            cost / room for cost, room in zip(layer["fixed_cost"], layer["capacity"], strict=True)
        ]
    return changed(instance, tables)


def limited_degree(instance: arcwise.Instance, most: int = 3) -> arcwise.Instance:
    """At most so many base links may be open out of each node."""
    tables = instance.tables()
    rule = [f"out of {tail}" for tail in tables["links"]["tail"]]
    tables["rules"] = {"rule": sorted(set(rule)), "most": [most] * len(set(rule))}
    tables["terms"] = {"rule": rule, "link": list(range(len(rule)))}
    return changed(instance, tables)


def joined_by_hand(instance: arcwise.Instance) -> arcwise.Instance:
    """The plain problem, with one node of its own before the sources."""
    tables = instance.tables()
    links, supplies, source = tables["links"], tables.pop("supplies"), "all sources"
    extra = {"tail": source, "fixed_cost": 0, "unit_cost": 0}
    for node, supply in zip(supplies["node"], supplies["supply"], strict=True):
        for name, cells in links.items():
            cells.append((extra | {"head": node, "capacity": supply})[name])
    tables["commodities"]["origin"] = [source] * len(instance.commodities)
    return changed(instance, tables)
