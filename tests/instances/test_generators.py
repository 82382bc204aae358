import math

import numpy as np
import pytest

import arcwise


@pytest.mark.parametrize(
    ("nodes", "links", "ratio"), [(2, 2, 1), (5, 20, 0.1), (9, 9, 0.5), (12, 40, math.inf)]
)
def test_generated_instances_have_their_size_and_are_feasible(nodes, links, ratio):
    instance = arcwise.generate(nodes=nodes, links=links, commodities=12, capacity_ratio=ratio, seed=nodes)
    assert (len(instance.nodes), len(instance.links), len(instance.commodities)) == (nodes, links, 12)
    assert arcwise.solve(instance, iterations=1).solution is not None


def test_the_seed_decides():
    first, again, other = (arcwise.generate(seed=seed).fingerprint() for seed in (1, 1, 2))
    assert first == again != other


def test_too_many_links_are_refused():
    with pytest.raises(arcwise.InputError, match="links must be between 3 and 6"):
        arcwise.generate(nodes=3, links=7)


@pytest.mark.parametrize("angle", [0, 10, 45, 80, 90])
def test_bilevel_instances_have_their_angle_and_density(angle):
    instance = arcwise.generate("bilevel", nodes=10, density=0.4, angle=angle)
    links = instance.links
    cosine = links.unit_cost @ links.length / math.hypot(*links.unit_cost) / math.hypot(*links.length)
    assert math.degrees(math.acos(min(cosine, 1))) == pytest.approx(angle, abs=0.2)
    assert len(set(zip(links["tail"], links["head"], strict=True))) == 18
    assert arcwise.solve(instance, iterations=1).solution is not None


@pytest.mark.parametrize("layers", [2, 3])
def test_crowded_time_space_instances_are_feasible(layers):
    instance = arcwise.generate("multilayer", layers=layers, terminals=2, periods=4, commodities=150, paths=4)
    direct = {(tail, head): link for link, (tail, head) in enumerate(instance.links.iloc[:24, :2].to_numpy())}
    routes = [
        {"commodity": k, "amount": demand, "links": [direct[origin, destination]]}
        for k, (origin, destination, demand) in enumerate(instance.commodities.to_numpy())
    ]
    assert arcwise.check(instance, arcwise.Solution(instance, [list(range(24))] * layers, routes)) == []
    assert instance.links.groupby(["tail", "head"]).size().max() == 4


@pytest.mark.parametrize("angle", [5, 45, 85])
def test_each_bilevel_commodity_has_its_own_costs_at_the_angle(angle):
    network = arcwise.generate("bilevel", nodes=20, commodities=10, angle=angle).network
    costs = network.commodity_costs.unit_cost.reshape(-1, 10).T
    directions = costs / np.linalg.norm(costs, axis=1, keepdims=True)
    angles = np.degrees(np.arccos(directions @ network.length / np.linalg.norm(network.length)))
    assert angles == pytest.approx(angle, abs=1)
    assert len(np.unique(directions.round(3), axis=0)) == 10


def test_the_families_of_the_benchmarks_stay_the_same():
    loose = {"flow_capacity": "loose", "design_capacity": "loose", "dominant_cost": "variable"}
    small = {"family": "complete", "terminals": 2, "periods": 4, "commodities": 5}
    assert arcwise.generate("multilayer", layers=3, **small).fingerprint() == "8a090ba85cdbdfc5"
    assert arcwise.generate("multilayer", **small, **loose).fingerprint() == "1036b7a2a12e43a1"
    assert arcwise.generate("bilevel", shared_costs=True).fingerprint() == "4e89f76ac7543cf6"


@pytest.mark.parametrize(
    ("layers", "capacity", "cost", "links"), [(2, "loose", "fixed", 20_612), (3, "tight", "variable", 42_768)]
)
def test_time_space_instances_have_the_sizes_and_indices_of_the_thesis(layers, capacity, cost, links):
    choices = {"flow_capacity": capacity, "design_capacity": capacity, "dominant_cost": cost}
    network = arcwise.generate("multilayer", layers=layers, terminals=8, **choices).network

    def joined(name, levels=network.layers):
        return np.concatenate([getattr(layer, name) for layer in levels])

    assert len(joined("tail")) == pytest.approx(links, rel=0.04)
    assert (joined("capacity").mean() / network.demand.sum() >= 0.05) == (capacity == "loose")
    resting = sum(len(layer.support.items) for layer in network.layers[:-1])
    assert (joined("design_capacity", network.layers[1:]).sum() / resting >= 0.3) == (capacity == "loose")
    for commodities in (1, len(network.demand)):
        assert (commodities * network.unit_cost.mean() / joined("fixed_cost").mean() < 0.01) == (
            cost == "fixed"
        )
