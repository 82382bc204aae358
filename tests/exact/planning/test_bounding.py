import numpy as np
import pytest

import arcwise
from arcwise.exact.planning.bounding import Bounding
from arcwise.exact.planning.cut_sets import CutSets
from tests.planning_oracle import feasible_cases

pytestmark = pytest.mark.filterwarnings("ignore:.*no commodity draws")


def test_no_bound_passes_the_optimum_and_each_kind_is_often_tight(run_of):
    tight = {"climb": 0, "cut": 0}
    for instance, optimum in (cases := feasible_cases(range(60))):
        for kind, steps in (("climb", 400), ("cut", 20)):
            run = run_of(instance)
            getattr(Bounding(run), kind)(run.budget.aside(iterations=steps))
            assert run.incumbent.bound <= optimum * (1 + 1e-6)
            tight[kind] += run.incumbent.bound >= 0.97 * optimum
    assert min(tight.values()) > len(cases) / 2


@pytest.mark.parametrize(
    "features", [("modules", "direction"), ("supplies", "nodes"), ("modules", "status", "penalty")]
)
def test_cut_sets_cut_off_other_points_but_never_the_optimal_plan(features, run_of):
    found = 0
    for instance, _ in feasible_cases(range(8), features):
        bounding = Bounding(run := run_of(instance))
        bounding.cut(run.budget.aside(iterations=1))
        source, point = bounding.root.source, bounding.root.answer.values
        best = source.start(arcwise.solve(instance, time_limit=30).solution.plan)
        assert source.model.admits(best)
        for cut in CutSets(source, np.random.default_rng(0)).violated(point, 100):
            assert cut.excess(best) <= 1e-6 < cut.excess(point)
            found += 1
    assert found > 5


def test_cut_sets_round_modules_up(run_of):
    """Eleven units need two modules of ten, over whichever of three links."""
    links = {"tail": ["s"] * 3, "head": ["t"] * 3, "fixed_cost": [0] * 3, "unit_cost": [0] * 3}
    modules = {"link": [0, 1, 2], "capacity": [10] * 3, "cost": [7] * 3}
    run = run_of(
        arcwise.Instance(links, {"origin": ["s"], "destination": ["t"], "demand": [11]}, modules=modules)
    )
    bounding = Bounding(run)
    assert run.incumbent.bound == pytest.approx(7.7)
    bounding.cut(run.budget.aside(iterations=5))
    assert run.incumbent.bound == pytest.approx(14)
