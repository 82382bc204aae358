"""Checks on what is open and bought: links, supports, modules, nodes, balance, budget and rules."""

from collections.abc import Iterator, Sequence

import numpy as np

from arcwise.instances.checks.violation import TOLERANCE, Violation, dust, overloaded, where
from arcwise.instances.checks.walks import layer_starts, totals
from arcwise.instances.network import CLOSED, OPEN, Bools, Floats, Ints, Network


def check_links(network: Network, level: int, opened: Bools, load: Floats) -> Iterator[Violation]:
    layer = network.layers[level]
    for link in where((load > dust(network)) & ~opened):
        yield Violation("closed", f"{network.name_link(link, level)} is closed but carries {load[link]:.10g}")
    for link in overloaded(network, load, layer.capacity):
        name = network.name_link(link, level)
        yield Violation(
            "capacity", f"{name} carries {load[link]:.10g}, above its {layer.capacity[link]:.10g}"
        )
    for link in where(layer.status == np.where(opened, CLOSED, OPEN)):
        state = "open, but must stay closed" if opened[link] else "closed, but must stay open"
        yield Violation("link-status", f"{network.name_link(link, level)} is {state}")


def check_supports(network: Network, level: int, resting: Bools, opened: Bools) -> Iterator[Violation]:
    support, limit = network.layers[level - 1].support, network.layers[level].design_capacity
    assert support is not None
    count = np.bincount(support.items[resting[support.owners()]], minlength=len(opened))
    for link in where((count > 0) & ~opened):
        yield Violation("support", f"{network.name_link(link, level)} is closed, but open links rest on it")
    for link in where(count > limit):
        name = network.name_link(link, level)
        yield Violation("design-capacity", f"{name} supports {count[link]} links, above its {limit[link]:g}")


def check_modules(
    network: Network, level: int, opened: Bools, load: Floats, bought: Ints
) -> Iterator[Violation]:
    layer, modules = network.layers[level], network.modules
    rows = np.flatnonzero(modules.layer == level)
    links, counts = modules.link[rows], bought[rows]
    for row in rows[(counts < 0) | (counts > modules.most[rows]) | (counts != np.floor(counts))].tolist():
        name = network.name_link(int(modules.link[row]), level)
        allowed = f"a whole number from 0 to {modules.most[row]:g} is allowed"
        yield Violation("module-count", f"module {row}, on {name}, is bought {bought[row]} times: {allowed}")
    units = totals(links, counts, len(layer))
    for link in where((units > 0) & ~opened):
        yield Violation("module-closed", f"{network.name_link(link, level)} is closed but has modules")
    for link in where(units > layer.most_modules):
        name, most = network.name_link(link, level), layer.most_modules[link]
        yield Violation("most-modules", f"{name} has {units[link]:g} modules, above its {most:g}")
    modular = ~np.isnan(layer.existing_capacity)
    modular[links] = True
    room = np.where(layer.existing_capacity > 0, layer.existing_capacity, 0.0)
    room += totals(links, counts * modules.capacity[rows], len(layer))
    for link in overloaded(network, load, np.where(modular, room, np.inf)):
        excess = f"carries {load[link]:.10g}, above the {room[link]:.10g} that it has or buys"
        yield Violation("module-capacity", f"{network.name_link(link, level)} {excess}")


def check_nodes(network: Network, load: Floats) -> Iterator[Violation]:
    for node in overloaded(network, load, network.node_capacity):
        excess = f"carries {load[node]:.10g}, above its {network.node_capacity[node]:.10g}"
        yield Violation("node-capacity", f"node {network.labels[node]} {excess}")


def check_balance(network: Network, opened: Sequence[Bools]) -> Iterator[Violation]:
    for level in network.balanced:
        ends = (network.layers[level].tail, network.layers[level].head)
        leaving, entering = (np.bincount(end[opened[level]], minlength=len(network.labels)) for end in ends)
        place = f" of layer {level}" if len(network.layers) > 1 else ""
        for node in where(leaving != entering):
            counts = f"{entering[node]} open links{place} in and {leaving[node]} out"
            yield Violation("balance", f"node {network.labels[node]} has {counts}")


def check_budget(network: Network, spent: float) -> Iterator[Violation]:
    if spent / (1 + TOLERANCE) > network.budget:
        excess = f"cost {spent:.10g}, above the budget of {network.budget:.10g}"
        yield Violation("budget", f"the open links, modules and nodes {excess}")


def check_rules(network: Network, opened: Sequence[Bools], loads: Sequence[Floats]) -> Iterator[Violation]:
    """Terms may cancel, so the tolerance is never below its value at 1."""
    rules = network.rules
    link = layer_starts(network)[rules.layer] + rules.link
    terms = np.where(rules.of_load, np.concatenate(loads)[link], np.concatenate(opened)[link])
    value = totals(rules.rule, rules.weight * terms, len(rules.names))
    slack = TOLERANCE * np.maximum(np.abs(value), 1)
    for rule in where((value + slack < rules.least) | (value - slack > rules.most)):
        low = value[rule] < rules.least[rule]
        limit = (
            f"below its least, {rules.least[rule]:.10g}"
            if low
            else f"above its most, {rules.most[rule]:.10g}"
        )
        yield Violation("rule", f"rule {rules.names[rule]!r} adds up to {value[rule]:.10g}, {limit}")
