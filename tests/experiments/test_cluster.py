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


@pytest.mark.filterwarnings("ignore:.*no workers yet")
def test_two_workers_without_a_shared_disk_of_which_one_is_lost(three_ways, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    for name in ("client", "first", "second"):
        (tmp_path / name).mkdir()
    (tmp_path / "client" / "only_on_the_client.py").write_text(HELPER)
    (tmp_path / "client" / "cluster_method.py").write_text(METHOD)
    (tmp_path / "first" / "doomed").touch()
    contact, processes = tmp_path / "scheduler.json", []
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]

    def start(*words, cwd):
        processes.append(python("-m", "dask", *words, *local, cwd=cwd, stderr=subprocess.DEVNULL))

    thread = ThreadPoolExecutor(1)
    try:
        start("scheduler", "--port", 0, "--scheduler-file", contact, cwd=tmp_path)
        wait_for(lambda: contact.exists() and contact.read_text().rstrip().endswith("}"))
        address = json.loads(contact.read_text())["address"]
        start("worker", address, "--nthreads", 1, "--no-nanny", cwd=tmp_path / "first")
        method, out = f"{tmp_path}/client/cluster_method.py:method", tmp_path / "out"
        settings = {"seeds": 8, "time_limit": 200, "scheduler": address, "out": out}
        experiment = thread.submit(arcwise.bench, three_ways, method, **settings)
        wait_for(lambda: (tmp_path / "first" / "running").exists() or experiment.done())
        start("worker", address, "--nthreads", 1, "--no-nanny", cwd=tmp_path / "second")
        wait_for(lambda: list(out.glob("runs/t*")) or experiment.done())
        assert not experiment.done(), experiment.result()
        processes[1].kill()
        runs = experiment.result(120)
        assert runs[["seed", "cost"]].values.tolist() == [[seed, 30] for seed in range(8)]
        assert len(list(out.glob("runs/t*"))) == 8
        wait_for(lambda: not alive(int((tmp_path / "first" / "running").read_text())))
    finally:
        for process in processes:
            process.kill()
            process.wait()
        thread.shutdown(wait=False)
