import math
import subprocess
import sys
from functools import cache
from pathlib import Path

import highspy
import pytest

import arcwise
from tests import bilevel_oracle, multilayer_oracle
from tests.oracles import capacitated_mip, diamond, random_capacitated

PROBLEMS = ["capacitated", "bilevel", "multilayer"]


@cache
def solved(problem, seed):
    if problem == "capacitated":
        tables = random_capacitated(seed, room=1.5)
        return arcwise.Instance(**tables), capacitated_mip(tables)
    answer = {"bilevel": bilevel_oracle, "multilayer": multilayer_oracle}[problem].solved(seed)
    return answer[0], answer[-1]


def read_back(path):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_rel_gap", 1e-9)
    assert highs.readModel(str(path)) != highspy.HighsStatus.kError
    return highs


def optimum_in(highs):
    highs.run()
    solved = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return highs.getInfo().objective_function_value if solved else math.inf


@pytest.mark.parametrize("problem", PROBLEMS)
def test_highs_reads_models_and_starts_back_at_the_same_cost(problem, tmp_path):
    for seed in range(12):
        (instance, optimum), path = solved(problem, seed), tmp_path / ("m.lp" if seed % 2 else "m.mps")
        start = arcwise.solve(instance, iterations=3).solution
        written = arcwise.export(
            instance, path, start=start, reduce=bool(start) and seed % 3 == 0, strong=seed < 8
        )
        assert optimum_in(read_back(path)) == pytest.approx(optimum, abs=1e-5)
        if start is None:
            assert written == [path]
            continue
        highs = read_back(path)
        assert highs.readSolution(str(tmp_path / "m.highs.sol"), 0) == highspy.HighsStatus.kOk
        for column, value in enumerate(highs.getSolution().col_value):
            highs.addRow(value, value, 1, [column], [1.0])
        assert optimum_in(highs) == pytest.approx(start.cost, abs=1e-5)


@pytest.mark.parametrize("solver", ["cbc", "highs"])
@pytest.mark.parametrize("problem", PROBLEMS)
def test_a_mip_model_gives_a_checked_optimum(problem, solver):
    for seed in range(4):
        instance, optimum = solved(problem, seed)
        seeded = arcwise.to_mip(instance, start=arcwise.solve(instance, iterations=3).solution, solver=solver)
        seeded.model.max_mip_gap = 1e-9
        seeded.model.optimize()
        if optimum == math.inf:
            with pytest.raises(arcwise.InputError, match="no solution"):
                seeded.solution()
        else:
            assert seeded.solution().cost == pytest.approx(optimum) == seeded.model.objective_value


def test_the_users_own_rows_hold_in_the_solution():
    seeded = arcwise.to_mip(diamond(), start=arcwise.solve(diamond()))
    seeded.model += seeded.share[0, 0] <= 0.3
    seeded.model += seeded.open[0][4] == 0
    seeded.model.optimize()
    assert seeded.solution().cost == pytest.approx(24 + 3 * 2 + 7 * 6)
    assert seeded.model.var_by_name("open_4_s_t").x == 0


def test_cbc_takes_its_start_file(tmp_path):
    instance = arcwise.read("sample:capacitated")
    start = arcwise.solve(instance, iterations=100)
    arcwise.export(instance, tmp_path / "m.mps", start=start)
    words = [
        Path(sys.executable).with_name("cbc"),
        "m.mps",
        "-mips",
        "m.cbc.sol",
        "-heur",
        "off",
        "-maxN",
        "0",
    ]
    subprocess.run([*words, "-solve", "-solu", "out"], cwd=tmp_path, check=True, capture_output=True)
    assert float((tmp_path / "out").read_text().splitlines()[0].split()[-1]) <= start.cost * (1 + 1e-6)


def test_reduction_drops_a_hopeless_link(tmp_path):
    arcwise.export(diamond(fixed_cost=[5, 5, 7, 7, 900]), tmp_path / "m.lp", reduce=True)
    assert "open_4" not in (tmp_path / "m.lp").read_text()
    assert optimum_in(read_back(tmp_path / "m.lp")) == pytest.approx(60)


def test_a_start_with_a_loop_becomes_a_feasible_point(tmp_path):
    links = {"tail": ["s", "a", "s"], "head": ["a", "s", "t"], "fixed_cost": [1] * 3, "unit_cost": [1] * 3}
    instance = arcwise.Instance(links, {"origin": ["s"], "destination": ["t"], "demand": [2]})
    start = arcwise.Solution(instance, [[0, 1, 2]], [{"commodity": 0, "amount": 2, "links": [0, 1, 2]}])
    arcwise.export(instance, tmp_path / "m.lp", start=start)
    assert (tmp_path / "m.mst").read_text().startswith("# Objective value = 5\n")


@pytest.mark.parametrize("suffix", [".mps", ".lp"])
def test_no_label_breaks_a_model_file(suffix, tmp_path):
    names = ["a b", "a_b", "=1+e9\n", "東京", "'MARKER'", "Zürich" * 99]
    links = {"tail": names[:-1], "head": names[1:], "fixed_cost": [1] * 5, "unit_cost": [1] * 5}
    instance = arcwise.Instance(links, {"origin": names[:1], "destination": names[-1:], "demand": [2]})
    arcwise.export(instance, tmp_path / f"m{suffix}")
    assert optimum_in(read_back(tmp_path / f"m{suffix}")) == 15
