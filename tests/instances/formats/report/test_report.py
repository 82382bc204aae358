from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import arcwise
from tests.instances.formats.samples import read_folder
from tests.oracles import FIXTURES, diamond


def test_reports_have_links_loads_and_routes_in_the_users_labels(command):
    arcwise.write(diamond(tail=["s", "=1+1", "s", "007", "s"], head=["=1+1", "t", "007", "t", "t"]), "net")
    assert command("solve", "net", "--report", "plan.xlsx", "--output", "result.json").code == 0
    book = openpyxl.load_workbook("plan.xlsx")
    assert {cell.data_type for sheet in book for row in sheet.rows for cell in row} <= {"s", "n", "b"}
    summary = dict(book["summary"].values)
    assert [summary[name] for name in ("status", "cost", "fixed_cost", "routing_cost")] == [
        "optimal",
        60,
        24,
        36,
    ]
    assert sorted(row[3:5] for row in list(book["routes"].values)[1:]) == [
        (4, "s > 007 > t"),
        (6, "s > =1+1 > t"),
    ]
    assert book["open_links"]["D2"].value == "=1+1"

    assert command("check", "net", "result.json", "--report", "plan").code == 0
    links = pd.read_csv("plan/open_links.csv")
    assert links["head"].tolist() == ["'=1+1", "t", "007", "t"]
    assert (links.flow.tolist(), links.utilisation.tolist()) == ([6, 6, 4, 4], [1, 1, 0.5, 0.5])


def test_a_multilayer_report_loads_every_layer(tmp_path):
    instance = arcwise.read(FIXTURES / "multilayer-v1.json")
    arcwise.Solution(instance, [[2], [0, 1]], [{"commodity": 0, "amount": 4, "links": [2]}]).write(tmp_path)
    links = pd.read_csv(tmp_path / "open_links.csv").astype(object).fillna("")
    assert links[["layer", "link", "support", "flow"]].values.tolist() == [
        [0, 2, "0 1", 4],
        [1, 0, "", 4],
        [1, 1, "", 4],
    ]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["solve", ".", "--output", "links.csv"], "this is the instance"),
        (["solve", ".", "--output", "old.xlsx"], "--output writes JSON"),
        (["solve", ".", "--report", "plan.csv"], "several tables need an .xlsx workbook, or a folder"),
        (["solve", ".", "--report", "old.xlsx", "--column", "demand=-"], "neither a number nor a column"),
        (["convert", "links.csv", "."], "this is the instance"),
        (["convert", ".", "old.xlsx", "--column", "demand"], "--column takes NAME=VALUE"),
    ],
)
def test_a_failed_run_leaves_inputs_and_outputs_whole(command, tmp_path, words, message):
    read_folder(tmp_path)
    Path("old.xlsx").write_text("old")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    ended = command(*words)
    assert (ended.code, message in ended.err) == (2, True)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_run_without_a_solution_leaves_the_old_report(command):
    arcwise.write(diamond(capacity=[1] * 5), "tight.json")
    Path("old.xlsx").write_text("old")
    ended = command("solve", "tight.json", "--report", "old.xlsx")
    assert (ended.code, Path("old.xlsx").read_text()) == (3, "old")
    assert "old.xlsx is not written" in ended.err
