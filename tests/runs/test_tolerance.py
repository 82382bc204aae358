import math

import numpy as np
import pytest

import arcwise
from tests.multilayer_oracle import multilayer_mip, random_multilayer
from tests.oracles import capacitated_mip, random_capacitated


def every_method(*problems):
    commands = ("solve", "bound")
    return [(p, c, method) for p in problems for c in commands for method in arcwise.methods(p, c)]


def parallel(problem, capacity, demand):
    """A link that costs 2 in all and, if there is a second capacity, one that costs 900."""
    count = len(capacity)
    ends = {"tail": ["p"] * count, "head": ["q"] * count}
    links = ends | {"fixed_cost": [2, 900][:count], "unit_cost": [1] * count}
    goods = {"origin": ["p"] * len(demand), "destination": ["q"] * len(demand), "demand": demand}
    if problem == "capacitated":
        return arcwise.Instance(links | {"capacity": capacity}, goods)
    trains = ends | {"fixed_cost": [0] * count, "capacity": capacity}
    links["support"] = [[link] for link in range(count)]
    return arcwise.Instance(links, goods, problem="multilayer", layers=[trains])


@pytest.mark.parametrize(("problem", "command", "method"), every_method("capacitated", "multilayer"))
@pytest.mark.parametrize("capacity", [[0.7], [0.7, 8]], ids=["alone", "beside another"])
def test_rounded_demands_fit_for_every_method(problem, command, method, capacity):
    instance = parallel(problem, np.float32(capacity), np.float32([0.1] * 7))
    result = getattr(arcwise, command)(instance, method, iterations=30)
    assert 0 < result.lower_bound <= 2.7 * (1 + 1e-6)
    if command == "solve":
        assert (result.cost, arcwise.check(instance, result)) == (pytest.approx(2.7), [])


@pytest.mark.parametrize(("problem", "command", "method"), every_method("bilevel"))
def test_lengths_tie_for_every_method_just_when_they_do_for_the_checker(problem, command, method):
    for direct, tied in ((0.3, True), (0.3 * (1 - 1e-10), True), (0.3 * (1 - 1e-7), False)):
        links = {"tail": list("aba"), "head": list("bcc"), "length": [0.1, 0.2, direct]}
        links |= {"fixed_cost": [0, 0, 0], "unit_cost": [1, 1, 9]}
        goods = {"origin": list("aab"), "destination": list("cbc"), "demand": [1, 1, 1]}
        own = {"link": [0, 1, 2], "commodity": [3, 3, 3], "unit_cost": [50, 50, 0]}
        goods = {name: [*column, column[0]] for name, column in goods.items()}
        instance = arcwise.Instance(links, goods, problem=problem, commodity_costs=own)
        result, optimum = getattr(arcwise, command)(instance, method, iterations=200), 4 if tied else 11
        assert result.lower_bound <= optimum * (1 + 1e-6)
        if command == "solve":
            assert (result.cost, arcwise.check(instance, result)) == (pytest.approx(optimum), [])


@pytest.mark.parametrize("problem", ["capacitated", "multilayer"])
@pytest.mark.parametrize(
    ("capacity", "demand", "fits"),
    [
        (3e7, [3e7, 1], True),
        (1, [0.166667] * 6, True),
        (1, [1.0000015], True),
        (1, [1.0000021], False),
        (4.99999, [5], False),
        (3e7, [3e7, 70], False),
        (10, [10, 1], False),
    ],
)
def test_infeasible_means_that_the_checker_passes_no_plan(problem, capacity, demand, fits):
    instance = parallel(problem, [capacity], demand)
    routes = [{"commodity": k, "amount": d * (1 - 0.99999999e-6), "links": [0]} for k, d in enumerate(demand)]
    least = arcwise.Solution(instance, [[0]] * len(instance.network.layers), routes)
    assert (arcwise.check(instance, least) == []) == fits
    result = arcwise.solve(instance, iterations=100)
    assert (result.status != "infeasible") == fits
    assert not fits or (arcwise.check(instance, result) == [] and "tolerance" in result.message)


@pytest.mark.parametrize("dear", [1.5, 1000])
def test_flows_that_can_keep_within_a_capacity_do(dear):
    links = {"tail": ["p"] * 2, "head": ["q"] * 2, "fixed_cost": [1, 1], "unit_cost": [1, dear]}
    instance = arcwise.Instance(
        links | {"capacity": [math.pi, 9]}, {"origin": ["p"], "destination": ["q"], "demand": [3.2]}
    )
    result = arcwise.solve(instance)
    assert result.solution.links["flow"].tolist() == pytest.approx([math.pi, 3.2 - math.pi], rel=1e-9)
    assert (result.status, result.trace["cost"].min()) == ("optimal", result.cost)


@pytest.mark.parametrize("seed", range(8))
def test_long_fractions_keep_their_optimum(seed):
    tables = random_multilayer(seed) if seed % 2 else random_capacitated(seed, room=1.2)
    tables["commodities"]["demand"] = tables["commodities"]["demand"] * math.sqrt(1.1)
    optimum = (multilayer_mip if seed % 2 else capacitated_mip)(tables)
    result = arcwise.solve(arcwise.Instance(**tables), "exact")
    assert result.status != "feasible"
    assert (result.cost or math.inf) == pytest.approx(optimum, rel=1e-8)


def test_a_start_that_uses_the_tolerance_refutes_no_bound():
    instance = parallel("capacitated", [3e7, 9], [3e7, 1])
    routes = [{"commodity": k, "amount": amount, "links": [0]} for k, amount in enumerate([3e7, 1])]
    result = arcwise.solve(instance, "exact", start=arcwise.Solution(instance, [[0]], routes))
    assert (result.status, result.cost) == ("optimal", 3e7 + 3)


@pytest.mark.parametrize("solver", ["cbc", "highs"])
@pytest.mark.parametrize("problem", ["capacitated", "multilayer"])
@pytest.mark.parametrize("method", ["auto", "exact"])
def test_demands_from_one_to_millions_are_proved(problem, method, solver):
    ends = {"tail": [0, 1, 2, 3, 4, 3, 0, 1, 2, 0, 3, 3], "head": [1, 2, 3, 4, 0, 2, 4, 3, 4, 2, 1, 0]}
    links = ends | {"fixed_cost": [133, 199, 44, 70, 199, 182, 94, 44, 31, 170, 71, 187]}
    links["unit_cost"] = np.array([6, 8, 4, 9, 9, 1, 6, 4, 7, 5, 6, 2]) / 1e6
    links["capacity"] = np.array([18, 30, 30, 48, 30, 48, 48, 30, 30, 30, 30, 48]) * 1e6
    goods = {"origin": [1, 4, 3, 0], "destination": [2, 0, 2, 2], "demand": [3e7, 1.8e7, 1, 2]}
    layers = []
    if problem == "multilayer":
        links["support"], layers = [[link] for link in range(12)], [ends | {"fixed_cost": [0] * 12}]
    instance = arcwise.Instance(links, goods, problem=problem, layers=layers)
    result = arcwise.solve(instance, method, solver=solver)
    assert (result.status, result.cost) == ("optimal", pytest.approx(907.000011, rel=1e-9))


@pytest.mark.parametrize(
    ("command", "method", "words"),
    [("solve", "slope-scaling", "heuristic"), ("bound", "weak-lp", "more time")],
)
def test_a_run_that_ends_early_without_a_proof_says_why(command, method, words):
    result = getattr(arcwise, command)(arcwise.generate(nodes=5, commodities=4), method)
    assert (result.status, result.stop_reason, words in result.message) == ("feasible", "finished", True)
