import runpy
from pathlib import Path

import pytest

import arcwise

SCRIPT = Path(__file__).parents[1] / "scripts" / "example_layers.py"
EXAMPLES = runpy.run_path(str(SCRIPT))["EXAMPLES"]

# The optimum, from HiGHS on the exported model, and the constraints that make the example what it is.
CASES = {
    "services": (851, ["support of", "open tail"]),
    "fibre": (1002, ["design_capacity"]),
    "crews": (750, ["flow"]),
    "pairings": (890, ["flow"]),
    "rail": (2395, ["open tail"]),
}


def without(instance, constraint):
    """`constraint` is a column of the upper layers, or the start of the names of some rules."""
    tables = instance.tables()
    for table in tables["layers"]:
        table.pop(constraint, None)
    for title in ("rules", "terms"):
        rows = getattr(instance, title)
        tables[title] = rows[~rows["rule"].str.startswith(constraint)]
    return arcwise.Instance(**tables, problem="multilayer")


@pytest.mark.parametrize("name", EXAMPLES)
def test_each_application_is_solved_and_its_constraints_bind(name):
    instance, (optimum, constraints) = EXAMPLES[name](), CASES[name]
    result = arcwise.solve(instance, time_limit=60)
    assert (result.status, result.cost) == ("optimal", pytest.approx(optimum))
    assert arcwise.check(instance, result) == []
    for constraint in constraints:
        looser = arcwise.solve(without(instance, constraint), target=optimum - 1, time_limit=60)
        assert looser.cost <= optimum - 1, constraint
        broken = [str(found).replace("-", "_") for found in arcwise.check(instance, looser.solution)]
        assert broken, constraint
        assert all(constraint in violation for violation in broken)


def test_the_script_prints_the_design(monkeypatch, capsys):
    monkeypatch.setattr("sys.argv", [str(SCRIPT), "crews"])
    runpy.run_path(str(SCRIPT), run_name="__main__")
    assert "optimal, cost 750" in capsys.readouterr().out
