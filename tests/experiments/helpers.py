"""What the tests of experiments share."""

import os
import subprocess
import sys
import time
from pathlib import Path

import arcwise

ROOT = Path(arcwise.__file__).parents[1]
AWKWARD = "_a$\\frac{$ 50% & #1 ~^|<b>/..\n[é]"


def over(instance, link, amount=10):
    return arcwise.Solution(instance, [[link]], [{"commodity": 0, "amount": amount, "links": [link]}])


def python(*words, cwd, **settings):
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    return subprocess.Popen([sys.executable, *map(str, words)], cwd=cwd, env=environment, **settings)


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited too long"
        time.sleep(0.02)
    return found


def alive(process_id):
    import psutil

    try:
        return psutil.Process(process_id).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
