import pytest

import arcwise
from arcwise.heuristics.bilevel import gonzalez
from arcwise.heuristics.relax_and_fix import RelaxAndFix

SHAPE = {"nodes": 8, "density": 0.6, "commodities": 8, "angle": 60, "fixed_ratio": 3}
INSTANCES = [arcwise.generate("bilevel", **SHAPE, seed=seed) for seed in (3, 4)]


@pytest.mark.parametrize("method", ["lbound", "vfh"])
def test_each_round_of_lbound_adds_to_the_bound(method, monkeypatch):
    monkeypatch.setattr(RelaxAndFix, "run_blocks", lambda *_, **__: None)
    run, step, totals = arcwise.bound if method == "lbound" else arcwise.solve, RelaxAndFix.step, []
    for most in (0, 1, 99):

        def first_steps(self, *arguments, most=most):
            self.steps = getattr(self, "steps", 0) + 1
            return step(self, *arguments) if self.steps <= most else self.relaxation

        monkeypatch.setattr(RelaxAndFix, "step", first_steps)
        totals.append(sum(run(instance, method).lower_bound for instance in INSTANCES))
    assert totals[0] < totals[1] < totals[2]


def test_local_branching_finds_what_a_vfh_without_time_has_missed(monkeypatch):
    monkeypatch.setattr(gonzalez, "_lbound", lambda *_: None)
    monkeypatch.setattr(RelaxAndFix, "run_blocks", lambda *_, **__: None)

    def total(method, **options):
        return sum(arcwise.solve(instance, method, options=options).cost for instance in INSTANCES)

    assert total("vfh", passes=1) > total("vfhlb", passes=1, rounds=0) == pytest.approx(total("bc2"))
