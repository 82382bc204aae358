from types import SimpleNamespace

import pytest

import arcwise
from arcwise.heuristics.proofs import Proofs
from arcwise.runs.limits import Limits
from arcwise.runs.run import Run


def after(tree_bound, bound, three_ways):
    """A run at a cost of 100, whose tree began at 90."""
    proofs = Proofs(run := Run(three_ways.network, Limits(iterations=1000)), lambda: None)
    run.incumbent.cost, run.incumbent.bound = 100.0, bound
    proofs.tree = SimpleNamespace(nodes=500, root_bound=90.0, bound=tree_bound, finished=False)
    return proofs


def test_the_solver_gets_one_try_and_more_only_while_it_leads(three_ways):
    closing, rising, behind = (after(*bounds, three_ways) for bounds in ((97, 97), (92, 92), (91, 95)))
    assert [proofs.standing() for proofs in (closing, rising, behind)] == ["closing", "rising", "idle"]
    assert [proofs.solver_has_turn() for proofs in (closing, rising, behind)] == [False, True, True]
    assert rising.solver_seconds() < behind.solver_seconds()
    assert [proofs.solver_has_turn() for proofs in (rising, behind)] == [False, True]


@pytest.mark.parametrize("method", ["auto", "exact"])
def test_the_tree_proves_without_any_solver(method, monkeypatch):
    monkeypatch.setattr("arcwise.exact.capacitated.proof.loadable", lambda *_: False)
    instance = arcwise.generate(nodes=10, links=45, commodities=35, fixed_ratio=10, seed=2)
    result = arcwise.solve(instance, method, time_limit=100, workers=2)
    assert result.status == "optimal"
    assert result.statistics["tree nodes"] > 10
