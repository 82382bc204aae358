"""Roads that must stay open or closed, and one-way roads among two-way ones."""

import math

import pytest

import arcwise
from tests.bilevel_oracle import design_cost, solved_with_features, with_status

HEURISTICS = ("partial-decoupling", "ejection-cycle", "relax-and-fix")


def feasible(seeds):
    return [case for case in map(solved_with_features, seeds) if case[3] < math.inf]


@pytest.mark.parametrize("method", arcwise.methods("bilevel"))
def test_every_method_agrees_with_brute_force(method):
    for instance, tables, paths, optimum in feasible(range(24 if method == "auto" else 9)):
        result = arcwise.solve(instance, method)
        design = set(result.solution.open[0])
        assert with_status(tables, "open") <= design
        assert not with_status(tables, "closed") & design
        assert result.cost == pytest.approx(design_cost(tables, paths, design))
        assert result.lower_bound <= optimum * (1 + 1e-7)
        assert method in HEURISTICS or (result.status, result.cost) == ("optimal", pytest.approx(optimum))


@pytest.mark.parametrize("method", arcwise.methods("bilevel", "bound"))
def test_bounds_count_the_roads_that_must_stay_open(method):
    ratios = [arcwise.bound(case[0], method).lower_bound / case[3] for case in feasible(range(12))]
    assert max(ratios) <= 1 + 1e-7
    assert sum(ratios) / len(ratios) > 0.9


def test_a_start_is_improved_and_its_model_has_the_same_optimum():
    for instance, _, _, optimum in feasible(range(9)):
        poor = arcwise.solve(instance, target=1e9)
        assert arcwise.solve(instance, start=poor).cost == pytest.approx(optimum)
        exported = arcwise.to_mip(instance, start=poor, reduce=True)
        exported.model.verbose = 0
        exported.model.optimize()
        assert exported.model.objective_value == pytest.approx(optimum)
        assert exported.solution().cost == pytest.approx(optimum)


def test_the_regulator_closes_only_what_is_optional():
    for instance, tables, paths, _ in feasible(range(24)):
        report = arcwise.assess(arcwise.solve(instance, iterations=300).solution)
        there, design = set(range(9)) - with_status(tables, "closed"), set(report.solution.open[0])
        assert set(report.closed) <= with_status(tables, "optional")
        assert report.all_open_cost == pytest.approx(design_cost(tables, paths, there))
        assert report.worst_tie_cost == pytest.approx(design_cost(tables, paths, design, max))
        assert design_cost(tables, paths, there - set(report.closed)) == pytest.approx(report.cost)
        forced = tables["links"]["fixed_cost"][list(with_status(tables, "open"))].sum()
        assert forced <= report.designer_routes_cost <= report.cost


def line(status, demand=1):
    links = {"tail": list("abc"), "head": list("bcd"), "fixed_cost": [1, 2, 4], "unit_cost": [1] * 3}
    commodities = {"origin": ["a"], "destination": ["d"], "demand": [demand]}
    return arcwise.Instance(links | {"length": [1] * 3, "status": status}, commodities, problem="bilevel")


def test_a_closed_road_is_named_as_the_cause():
    result = arcwise.solve(line(["open", "closed", "optional"]))
    assert result.status == "infeasible"
    assert "over link 1 (b -> c), whose status is closed" in result.message


def test_open_roads_are_paid_for_when_nothing_moves():
    result = arcwise.solve(line(["open", "optional", "open"], demand=0))
    assert (result.status, result.cost) == ("optimal", 5)
