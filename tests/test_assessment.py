import math

import pytest

import arcwise
from arcwise.assessment import assess
from tests.bilevel_oracle import design_cost, solved
from tests.oracles import diamond


def test_figures_match_enumeration():
    relying = 0
    for instance, tables, paths, optimum in map(solved, range(60)):
        if optimum == math.inf:
            continue
        solution = arcwise.solve(instance, iterations=500).solution
        report, design, everything = assess(solution), set(solution.open[0]), set(range(9))
        assert report.all_open_cost == pytest.approx(design_cost(tables, paths, everything))
        assert report.worst_tie_cost == pytest.approx(design_cost(tables, paths, design, max))
        for ties in (min, max):  # the roads that may stay open change nothing
            left_open = design_cost(tables, paths, everything - set(report.closed), ties)
            assert left_open == design_cost(tables, paths, design, ties)
        cheapest = sum(min(path[1] for path in choices) for choices in paths)
        assert cheapest - 1e-9 <= report.designer_routes_cost <= report.cost
        if not tables["links"]["fixed_cost"].any():
            assert report.designer_routes_cost == pytest.approx(cheapest)
        relying += report.relies_on_ties
    assert 0 < relying < 40


def test_only_the_tempting_road_has_to_close():
    links = {"tail": list("aaa"), "head": list("bbb"), "fixed_cost": [0] * 3, "unit_cost": [9, 1, 9]}
    commodities = {"origin": ["a"], "destination": ["b"], "demand": [2]}
    instance = arcwise.Instance(links | {"length": [1, 2, 3]}, commodities, problem="bilevel", directed=False)
    report = assess(arcwise.solve(instance).solution)
    assert (report.cost, report.all_open_cost, report.relies_on_ties) == (2, 18, False)
    assert report.roads_to_close.length.to_dict() == {0: 1}


def test_other_problems_are_refused():
    with pytest.raises(arcwise.InputError, match="bilevel"):
        assess(arcwise.solve(diamond(), iterations=1).solution)
