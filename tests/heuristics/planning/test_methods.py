import csv
import subprocess
import sys

import numpy as np
import pytest

import arcwise
from arcwise.exact.planning.bounding import Bounding
from arcwise.heuristics.planning import schedule
from arcwise.heuristics.planning.first_solution import first_solution
from arcwise.heuristics.planning.neighbourhoods import Neighbourhoods
from arcwise.heuristics.planning.search import Search
from arcwise.runs.elite import Elite
from tests.oracles import SHARED, needs_shared
from tests.planning_oracle import FEATURES, case, feasible_cases, planning_optimum

pytestmark = pytest.mark.filterwarnings("ignore:.*no commodity draws")


@pytest.mark.parametrize("seed", range(60))
def test_auto_proves_the_optimum_of_any_mix_of_features(seed):
    instance, optimum = case(seed)
    result = arcwise.solve(instance, time_limit=30)
    assert result.status == ("infeasible" if optimum is None else "optimal")
    assert optimum is None or (result.cost == pytest.approx(optimum) and not arcwise.check(instance, result))


@pytest.mark.parametrize("feature", FEATURES)
def test_the_other_methods_bracket_the_optimum_with_each_feature(feature):
    instance, optimum = feasible_cases(range(3), (feature, "penalty"))[0]
    for method in ("exact", "relax-and-fix", "local-branching"):
        result = arcwise.solve(instance, method, iterations=300)
        assert result.lower_bound - 1e-6 <= optimum <= result.cost + 1e-6
        assert method == "relax-and-fix" or result.cost == pytest.approx(optimum)
    assert 0.6 * optimum <= arcwise.bound(instance).lower_bound <= optimum + 1e-6


def test_the_search_of_large_models_gives_the_same_optima(monkeypatch):
    monkeypatch.setattr(schedule, "SMALL", 0)
    for instance, optimum in feasible_cases(range(30)):
        result = arcwise.solve(instance, time_limit=30, workers=2)
        assert (result.status, result.cost) == ("optimal", pytest.approx(optimum))


def test_a_papers_method_refuses_a_feature_by_name():
    instance = case(1, ("modules", "single_path"))[0]
    with pytest.raises(arcwise.InputError, match=r"slope-scaling cannot take .*modules, single_path"):
        arcwise.solve(instance, "slope-scaling")
    with pytest.raises(arcwise.InputError, match="knapsack cannot take"):
        arcwise.bound(instance, "knapsack")


@pytest.mark.parametrize("features", [("status", "load_cost"), ("status", "load_cost", "commodity_costs")])
def test_features_that_fold_take_the_plain_path(features, monkeypatch):
    monkeypatch.setattr(Bounding, "__init__", lambda *_: pytest.fail("the general path was taken"))
    for instance, optimum in feasible_cases(range(6), features):
        result = arcwise.solve(instance, time_limit=30)
        assert (result.status, result.cost) == ("optimal", pytest.approx(optimum))
        assert arcwise.solve(instance, target=10 * optimum + 1, start=result).cost == pytest.approx(optimum)


def depots(seed, single, sites=12, customers=40):
    random = np.random.default_rng(seed)
    places, names, demand = (
        random.random((sites + customers, 2)),
        list(range(sites + customers)),
        random.integers(5, 30, customers),
    )
    tail, head = np.repeat(names[:sites], customers), np.tile(names[sites:], sites)
    cost = (30 * np.linalg.norm(places[tail] - places[head], axis=1)).round()
    nodes = {"node": names, "fixed_cost": [*random.integers(300, 900, sites), *[0] * customers]}
    return arcwise.Instance(
        {"tail": tail, "head": head, "fixed_cost": 0 * cost, "unit_cost": cost},
        {
            "origin": [None] * customers,
            "destination": names[sites:],
            "demand": demand,
            "single_path": [single] * customers,
        },
        nodes=nodes | {"capacity": [*random.integers(100, 220, sites), *[None] * customers]},
        supplies={"node": names[:sites]},
    )


@pytest.mark.parametrize("single", [False, True])
def test_the_mip_on_the_core_chooses_the_depots(single, run_of):
    instance = depots(0, single)
    search = Search(run := run_of(instance), first_solution(run))
    search.prepare()
    assert run.incumbent.cost > 1.03 * (optimum := planning_optimum(instance))
    search.choose_depots()
    assert run.incumbent.cost <= (1.01 if single else 1.002) * optimum  # the core lacks some links


def test_a_tight_budget_gets_a_first_solution_without_the_solvers_tree(run_of, monkeypatch):
    """Four depots just hold the demand, and a fifth would be far cheaper to deliver from."""
    tables = depots(3, True).tables()
    room = sum(tables["commodities"]["demand"]) // 4 + 2
    tables["nodes"] |= {"fixed_cost": [10] * 12 + [0] * 40, "capacity": [room] * 12 + [None] * 40}
    monkeypatch.setattr(Bounding, "prove", lambda *_, **__: pytest.fail("the solver was needed"))
    monkeypatch.setattr("arcwise.heuristics.planning.first_solution._FIRST_MOVES", 1)
    assert first_solution(run_of(arcwise.Instance(**tables, budget=40))) is not None


def test_restricted_mips_improve_a_first_solution(run_of):
    neighbourhoods = Neighbourhoods(first_solution(run := run_of(depots(1, True, 6, 20))))
    first = run.incumbent.cost
    neighbourhoods.take_turn(5, Elite(1))
    neighbourhoods.seconds = 0.0
    neighbourhoods.take_turn(5, Elite(1))
    assert run.incumbent.cost < first


def test_a_seed_and_an_iteration_limit_repeat_a_run():
    instance = depots(2, True)
    one, other = (arcwise.solve(instance, iterations=20_000, seed=3) for _ in range(2))
    assert (one.cost, one.lower_bound, one.statistics) == (other.cost, other.lower_bound, other.statistics)
    assert one.statistics["shift tried"] > 0


def test_sources_that_were_joined_by_hand_are_searched_as_forests():
    links = arcwise.generate(nodes=15, links=60, commodities=2, seed=1).tables()["links"]
    joined = {
        "tail": [99] * 3,
        "head": [1, 2, 3],
        "fixed_cost": [0] * 3,
        "unit_cost": [0] * 3,
        "capacity": [7] * 3,
    }
    wanted = {"origin": [99] * 3, "destination": [7, 9, 11], "demand": [9, 4, 8]}
    result = arcwise.solve(
        arcwise.Instance({name: links[name] + joined[name] for name in joined}, wanted), time_limit=30
    )
    assert result.status == "optimal"
    assert result.statistics["cycle tried"] > 0


def test_a_rule_that_wants_load_is_met_by_a_detour_or_a_circle():
    """The only way to load the link from a to b is to go round."""
    links = {"tail": list("sab"), "head": list("aba"), "fixed_cost": [1] * 3, "unit_cost": [1] * 3}
    links = {
        name: cells + extra
        for (name, cells), extra in zip(links.items(), (["a"], ["t"], [1], [1]), strict=True)
    }
    rule = {
        "rules": {"rule": ["busy"], "least": [2]},
        "terms": {"rule": ["busy"], "link": [1], "of": ["load"]},
    }
    instance = arcwise.Instance(links, {"origin": ["s"], "destination": ["t"], "demand": [5]}, **rule)
    result = arcwise.solve(instance, time_limit=30)
    assert (result.status, result.cost) == ("optimal", pytest.approx(4 + 10 + 4))


def test_a_circle_that_no_route_touches_is_no_solution():
    """The model would load the link by the circle alone. A plan has to pay for the way there and back."""
    ends = {"tail": list("ssabb"), "head": list("tabat")}
    links = ends | {"fixed_cost": [1, 50, 1, 1, 50], "unit_cost": [1] * 5}
    rule = {
        "rules": {"rule": ["busy"], "least": [2]},
        "terms": {"rule": ["busy"], "link": [2], "of": ["load"]},
    }
    instance = arcwise.Instance(links, {"origin": ["s"], "destination": ["t"], "demand": [5]}, **rule)
    result = arcwise.solve(instance, "exact", time_limit=30)
    assert result.lower_bound <= result.cost == pytest.approx(planning_optimum(instance))
    assert "circle" in result.message


def test_rounded_demands_fit_a_module_as_they_do_in_the_checker():
    links = {"tail": ["s"], "head": ["t"], "fixed_cost": [0], "unit_cost": [0]}
    wanted = {"origin": ["s"] * 3, "destination": ["t"] * 3, "demand": [0.3333335] * 3}
    result = arcwise.solve(
        arcwise.Instance(links, wanted, modules={"link": [0], "capacity": [1], "cost": [9]})
    )
    assert (result.status, result.cost) == ("optimal", 9)


@needs_shared
def test_the_case_of_each_feature(tmp_path):
    with (SHARED / "model/cases/reference.csv").open() as file:
        for row in list(csv.DictReader(file))[::2]:
            path = SHARED / f"model/cases/{row['instance']}.json"
            result = arcwise.solve(arcwise.read(path), time_limit=60)
            assert (result.status, result.cost) == ("optimal", pytest.approx(float(row["optimum"])))
            result.write(tmp_path / "result.json")
            subprocess.run(
                [sys.executable, SHARED / "check_result.py", path, tmp_path / "result.json"], check=True
            )
