import pytest

import arcwise
from tests.test_exporting import optimum_in, read_back, solved


def lp_value(path):
    highs = read_back(path)
    highs.setOptionValue("solve_relaxation", True)
    return optimum_in(highs)


def test_a_model_with_cuts_has_their_bound_and_the_same_optimum(command, tmp_path):
    instance = arcwise.generate(nodes=8, links=26, commodities=6, capacity_ratio=2.5, seed=5)
    arcwise.write(instance, "n.json")
    others = [f"--set={name}=off" for name in ("cover", "minimum_cardinality", "flow_cover", "flow_pack")]
    flags = {"weak.lp": ["--weak"], "strong.lp": ["--cuts", *others], "cuts.mps": ["--cuts"]}
    assert [command("export", "n.json", name, *words).code for name, words in flags.items()] == [0] * 3
    weak, strong, cuts = (lp_value(tmp_path / name) for name in flags)
    assert weak < strong == pytest.approx(arcwise.bound(instance, "strong-lp").lower_bound, rel=1e-5)
    assert 1.01 * strong < cuts == pytest.approx(arcwise.bound(instance, "cutting-planes").lower_bound, 0.01)
    assert optimum_in(read_back("cuts.mps")) == pytest.approx(optimum_in(read_back("weak.lp")))


def test_cuts_keep_the_optimum_and_the_start(tmp_path):
    for seed in range(12):
        instance, optimum = solved("capacitated", seed)
        start = arcwise.solve(instance, iterations=3).solution
        arcwise.export(instance, tmp_path / "m.lp", start=start, reduce=bool(start and seed % 2), cuts=True)
        assert optimum_in(read_back(tmp_path / "m.lp")) == pytest.approx(optimum, abs=1e-5)


def test_what_has_no_cuts_is_refused_by_name(command):
    assert "the multilayer problem" in command("export", "sample:rail", "m.lp", "--cuts").err
    assert (
        "aggregated" in command("export", "sample:capacitated", "m.lp", "--cuts", "--set=aggregated=on").err
    )
    assert "--cuts" in command("export", "sample:capacitated", "m.lp", "--set=cover=off").err
    assert "time limit" in command("export", "sample:capacitated", "m.lp", "--cuts", "--time-limit=0").err
