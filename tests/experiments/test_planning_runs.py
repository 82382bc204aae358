import json
from pathlib import Path

import pandas as pd

import arcwise
from tests.oracles import FIXTURES


def test_runs_keep_their_modules_and_are_resumed_checked_and_drawn(command):
    rail = FIXTURES / "rail-v2.json"
    words = ["bench", rail, "--method", "auto", "--seeds", 1, "--time-limit", 20, "--out", "out"]
    assert command(*words).code == 0
    (file,) = Path("out/runs").iterdir()
    stored = file.read_text()
    assert command(*words).code == 0
    assert file.read_text() == stored
    result = arcwise.read_result(file, arcwise.read(rail))
    assert result.solution.modules["count"].tolist() == json.loads(stored)["modules"] != [0]
    assert pd.read_csv("out/runs.csv")[["status", "cost"]].values.tolist() == [["optimal", result.cost]]
    assert command("check", rail, file).code == 0
    assert command("plot", rail, file, "--output", "run.svg").code == 0
    assert "Cost by kind" in Path("run.svg").read_text()
