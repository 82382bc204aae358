"""Whole experiments, in real worker processes."""

import json
import os
import signal
import subprocess
import sys
import time

import pandas as pd
import pytest

import arcwise
from tests.experiments.helpers import AWKWARD, ROOT, alive, over, python, wait_for


def by_seed(instance, seed):
    return over(instance, seed % 3)


def test_bench_figures_files_and_resuming(three_ways, tmp_path):
    def call(**changes):
        settings = {"seeds": 3, "time_limit": 20, "reference": {AWKWARD: 25}, "out": tmp_path} | changes
        return arcwise.bench({AWKWARD: three_ways}, {"auto": "auto", AWKWARD: by_seed}, **settings)

    runs = call()
    assert runs["cost"].tolist() == [30, 30, 30, 110, 60, 30]
    summary = pd.read_csv(tmp_path / "summary.csv").set_index("method").loc[AWKWARD]
    figures = summary[["best", "mean", "deviation", "best_gap_percent", "mean_gap_percent"]]
    assert figures.tolist() == pytest.approx([30, 200 / 3, (4900 / 3) ** 0.5, 20, 500 / 3])
    assert runs["primal_integral"][4] == pytest.approx(20 * 35 / 60, abs=runs["seconds"][4])
    tables = [f"{a}.{b}" for a in ("runs", "summary", "tests", "profiles") for b in ("csv", "md", "tex")]
    assert set(os.listdir(tmp_path)) == {"experiment.json", "runs", "profiles.png", "profiles.pdf", *tables}
    for file in (tmp_path / "runs").iterdir():
        assert arcwise.check(three_ways, arcwise.read_result(file, three_ways)) == []
    pd.testing.assert_frame_equal(call(), runs)
    with pytest.raises(arcwise.InputError, match=r"time limit was 20\.0, and is now 5\.0"):
        call(time_limit=5)


def test_crashes_and_hangs_cost_one_run_each(three_ways):
    def moody(instance, seed):
        print("noise on standard output")
        if seed == 1:
            os._exit(9)
        if seed == 3:
            time.sleep(600)
        if seed == 4:
            sys.exit("gave up")
        return over(instance, 2)

    with pytest.warns(UserWarning, match="3 of 6 runs failed"):
        runs = arcwise.ttt(
            three_ways, moody, ratio=1.5, reference=20, runs=[0, 1, 2, 3, 5, 4], time_limit=1, timeout=1.5
        )
    assert runs["status"].tolist() == ["feasible", "crashed", "feasible", "hung", "feasible", "crashed"]
    assert runs["censored"].tolist() == [False, True] * 3
    assert sorted(runs["probability"].dropna()) == pytest.approx([0.5 / 6, 1.5 / 6, 2.5 / 6])
    assert "code 9" in runs["message"][1]


def test_a_timed_run_loads_no_kernel_and_starts_no_solver(hard):
    arcwise.solve(hard, iterations=100)  # fills the cache

    def watched(instance, target):
        from numba.core import event

        from arcwise.solvers import adapter

        if target is None:  # the rehearsal must not do the work of the rest of the warm-up
            sys.rehearsed = True
            return None
        assert sys.rehearsed
        assert adapter._idle
        with event.install_recorder("numba:compiler_lock") as loads:
            result = arcwise.solve(instance, iterations=100)
        assert not loads.buffer
        return result

    runs = arcwise.ttt(hard, watched, target=1e12, runs=1, time_limit=60)
    assert runs[["status", "message"]].values.tolist() == [["feasible", ""]]


MINE = """
import os, pathlib, time, arcwise
def slow(instance, seed):
    if seed == 2 and not os.path.exists("go"):
        pathlib.Path("new").write_text(str(os.getpid()))
        os.rename("new", "stuck")
        time.sleep(600)
    return arcwise.Solution(instance, [[2]], [{"commodity": 0, "amount": 10, "links": [2]}])
"""


def test_the_command_resumes_after_a_kill_and_an_interrupt(three_ways, tmp_path):
    arcwise.write(three_ways, tmp_path / "three.json")
    (tmp_path / "mine.py").write_text(MINE)
    words = "-m arcwise ttt three.json --method A=mine.py:slow --target 30 --runs 4 --time-limit 99 --out out"
    for ending, code in ((signal.SIGKILL, -signal.SIGKILL), (signal.SIGINT, 130)):
        process = python(*words.split(), cwd=tmp_path)
        try:
            wait_for(lambda: (tmp_path / "stuck").exists() and len(list(tmp_path.glob("out/runs/t*"))) == 2)
            process.send_signal(ending)
            assert process.wait(60) == code
        finally:
            process.kill()
        wait_for(lambda: not alive(int((tmp_path / "stuck").read_text())))
        (tmp_path / "stuck").unlink()
    saved = {file: file.read_bytes() for file in tmp_path.glob("out/runs/t*")}
    (tmp_path / "go").touch()
    process = python(*words.split(), cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
    out, err = process.communicate(timeout=120)
    assert process.returncode == 0, err
    assert "2/4 runs" in err
    assert "left" in err
    assert out.splitlines()[1].split()[:5] == ["three", "A", "4", "0", "4"]
    assert all(file.read_bytes() == content for file, content in saved.items())
    record = json.loads(next(iter(saved.values())))
    assert record["versions"]["arcwise"] == arcwise.__version__
    assert record["run"]["machine"]["cores"] >= 1
    assert all((tmp_path / "out" / name).stat().st_size for name in ("ttt.png", "ttt.pdf", "qq.png"))


@pytest.mark.parametrize(
    ("script", "output"),
    [("upper_bound", "design.png"), ("seeding", "model.mst"), ("time_to_target", "time-to-target/ttt.png")],
)
def test_the_examples_run_without_a_main_guard(tmp_path, script, output):
    arguments = [1] if script == "time_to_target" else []
    process = python(
        ROOT / "scripts" / f"example_{script}.py", *arguments, cwd=tmp_path, stderr=subprocess.PIPE
    )
    err = process.communicate(timeout=300)[1]
    assert process.returncode == 0, err
    assert b"failed" not in err
    assert (tmp_path / output).read_bytes().startswith(b"# Objective" if script == "seeding" else b"\x89PNG")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("ttt", "either a target cost or a ratio"),
        ("ttt --target 1 --ratio 1", "either a target cost or a ratio"),
        ("ttt --ratio 1.1", "needs a reference"),
        ("ttt --ratio 0.01 --reference 5", "such as 1.01"),
        ("ttt --target 1 --runs 0", "number of runs"),
        ("bench --time-limit inf", "finite time limit"),
        ("bench --method atuo", "did you mean 'auto'"),
        ("bench --method auto --method auto", "given 2 times"),
        ("bench --method exact,start_share=7", "start_share must be"),
        ("bench --method exact,oops", "OPTION=VALUE"),
        ("bench --method absent.py:f", "no such file"),
        ("bench --method json:absent", "no function 'absent'"),
        ("bench --method os.path:relpath,x=1", "cannot be called as"),
        ("bench --timeout 3 --time-limit 5", "longer than the time limit"),
        ("bench --workers 2 --scheduler unused", "brings its own"),
        ("bench --reference absent.csv", "absent.csv"),
    ],
)
def test_bad_requests_are_refused_before_anything_is_written(command, tmp_path, monkeypatch, words, cause):
    monkeypatch.setattr(sys, "path", list(sys.path))
    ended = command(*words.split(), "sample:capacitated", "--out", "out")
    assert ended.code == 2
    assert cause in ended.err
    assert not (tmp_path / "out").exists()


def test_importing_the_command_stays_light(tmp_path):
    heavy = {"pandas", "scipy", "numba", "matplotlib", "dask", "distributed", "cloudpickle"}
    program = f"import sys, arcwise.cli; print({heavy} & set(sys.modules))"
    assert python("-c", program, cwd=tmp_path, stdout=subprocess.PIPE).communicate()[0].strip() == b"set()"
