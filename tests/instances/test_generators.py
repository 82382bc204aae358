import math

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
