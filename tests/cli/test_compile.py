import arcwise
from arcwise.experiments.running import compiling
from arcwise.experiments.running.compiling import Rehearsal
from arcwise.instances.samples import sample_names


def test_every_method_is_rehearsed_on_every_sample():
    planned = set(compiling.rehearsals())
    for sample in (f"sample:{name}" for name in sample_names()):
        for command in ("solve", "bound"):
            methods = arcwise.methods(arcwise.read(sample).problem, command)
            assert {Rehearsal(sample, command, method) for method in methods} <= planned


def test_compile_fills_the_cache_for_another_process_and_says_when_it_cannot(command, tmp_path, monkeypatch):
    monkeypatch.setattr(compiling, "rehearsals", lambda: [Rehearsal("sample:rail", "bound", "weak-lp")])
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path / "cache"))
    ended = command("compile", "--workers", 1)
    assert (ended.code, ended.out.split()[0], "on first use" in ended.err) == (0, "2", True)
    assert compiling.cached_kernels()["arcwise.flows.path_trees.grow_trees"]

    (tmp_path / "file").touch()
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "file"))
    ended = command("compile", "--workers", 1)
    assert (ended.code, "cannot be cached" in ended.err) == (2, True)
