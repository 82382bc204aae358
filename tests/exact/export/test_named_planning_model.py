import pytest

import arcwise
from tests.planning_oracle import feasible_cases

pytestmark = pytest.mark.filterwarnings("ignore:.*no commodity draws")


@pytest.mark.parametrize(
    ("suffix", "strong", "reduce"), [("mps", True, False), ("lp", False, False), ("mps", True, True)]
)
def test_highs_solves_an_export_to_the_optimum_and_takes_its_start(suffix, strong, reduce, tmp_path):
    highspy = pytest.importorskip("highspy")
    for instance, optimum in feasible_cases(range(20)):
        start = arcwise.solve(instance, time_limit=30)
        arcwise.export(instance, tmp_path / f"model.{suffix}", start=start, strong=strong, reduce=reduce)
        for seeded in (False, True):
            solver = highspy.Highs()
            solver.setOptionValue("output_flag", False)
            solver.setOptionValue("mip_rel_gap", 0.0)
            solver.readModel(str(tmp_path / f"model.{suffix}"))
            if seeded:
                solver.readSolution(str(tmp_path / "model.highs.sol"), 0)
                solver.setOptionValue("mip_max_nodes", 0)
            solver.run()
            assert solver.getInfo().objective_function_value == pytest.approx(optimum)


def test_to_mip_takes_a_row_of_the_users_and_gives_a_checked_solution():
    instance, optimum = feasible_cases(range(4), ("modules", "direction", "nodes", "supplies", "penalty"))[0]
    model = arcwise.to_mip(instance)
    model.model.optimize()
    first = model.solution()
    assert first.cost == pytest.approx(optimum)
    unused = next(
        link for link in model.open[0] if link not in first.open[0] and instance.links.fixed_cost[link]
    )
    model.model.add_constr(model.open[0][unused] == 1)
    model.model.optimize()
    assert unused in model.solution().open[0]
    assert model.solution().cost == pytest.approx(model.model.objective_value)
