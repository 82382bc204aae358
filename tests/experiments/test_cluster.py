import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import arcwise
from tests.experiments.helpers import alive, python, wait_for

pytest.importorskip("distributed")

HELPER = """
import arcwise
def cheapest(instance):
    return arcwise.Solution(instance, [[2]], [{"commodity": 0, "amount": 10, "links": [2]}])
"""
METHOD = """
import os, pathlib, time
import only_on_the_client
def method(instance, seed, time_limit):
    if time_limit > 1 and os.path.exists("doomed"):
        pathlib.Path("new").write_text(str(os.getpid()))
        os.rename("new", "running")
        time.sleep(600)
    time.sleep(0.05)
    return only_on_the_client.cheapest(instance)
"""


@pytest.fixture
def cluster(tmp_path):
    """A scheduler on this machine that has no arcwise, and fails a task at the first loss of its worker."""
    for name in ("client", "first", "second", "bare"):
        (tmp_path / name).mkdir()
    (tmp_path / "bare" / "arcwise.py").write_text("raise ModuleNotFoundError(\"No module named 'arcwise'\")")
    contact, processes = tmp_path / "scheduler.json", []
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]

    def start(folder, *words):
        processes.append(
            python("-m", "dask", *words, *local, cwd=tmp_path / folder, stderr=subprocess.DEVNULL)
        )
        return processes[-1]

    try:
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES", "0")
            start("bare", "scheduler", "--port", 0, "--scheduler-file", contact)
        wait_for(lambda: contact.exists() and contact.read_text().rstrip().endswith("}"))
        address = json.loads(contact.read_text())["address"]
        yield address, lambda folder: start(folder, "worker", address, "--nthreads", 1, "--no-nanny")
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.mark.filterwarnings("ignore:.*no workers yet")
def test_a_lost_worker_loses_no_run_and_one_without_arcwise_is_named(
    three_ways, cluster, tmp_path, monkeypatch
):
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "client" / "only_on_the_client.py").write_text(HELPER)
    (tmp_path / "client" / "cluster_method.py").write_text(METHOD)
    (tmp_path / "first" / "doomed").touch()
    (address, add_worker), thread = cluster, ThreadPoolExecutor(1)
    first = add_worker("first")
    method, out = f"{tmp_path}/client/cluster_method.py:method", tmp_path / "out"
    settings = {"seeds": 8, "time_limit": 200, "scheduler": address, "out": out}
    experiment = thread.submit(arcwise.bench, three_ways, method, **settings)
    thread.shutdown(wait=False)
    wait_for(lambda: (tmp_path / "first" / "running").exists() or experiment.done())
    assert not experiment.done(), experiment.result()
    first.kill()
    second = add_worker("second")
    runs = experiment.result(120)
    assert runs[["seed", "cost"]].values.tolist() == [[seed, 30] for seed in range(8)]
    assert len(list(out.glob("runs/t*"))) == 8
    wait_for(lambda: not alive(int((tmp_path / "first" / "running").read_text())))

    second.kill()
    add_worker("bare")
    with pytest.raises(arcwise.InputError, match=r"worker on .* needs arcwise .*No module named 'arcwise'"):
        arcwise.bench(three_ways, seeds=2, time_limit=1, scheduler=address)
