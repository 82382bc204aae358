from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import arcwise
from tests.instances.planned import CHAIN, CHAIN_COSTS, RAIL, RAIL_ROUTES, changed, solution
from tests.oracles import FIXTURES, diamond


def stored_chain(instance=None):
    instance = instance or arcwise.read(FIXTURES / "chain-v2.json")
    return arcwise.read_result(FIXTURES / "result-v2.json", instance).solution


def rows(folder, title, columns):
    return pd.read_csv(folder / f"{title}.csv").astype(object).fillna("")[columns.split()].values.tolist()


@pytest.mark.parametrize(("version", "instance"), [(1, "capacitated-v1.json"), (2, "chain-v2.json")])
def test_each_version_is_written_as_it_is_stored(command, version, instance):
    assert (
        command("check", FIXTURES / instance, FIXTURES / f"result-v{version}.json", "--report", "r").code == 0
    )
    stored, written = (
        {file.name: file.read_text("utf-8") for file in folder.iterdir()}
        for folder in (FIXTURES / f"report-v{version}", Path("r"))
    )
    assert written == stored


def test_a_plan_says_what_to_build_buy_and_deliver(tmp_path):
    stored_chain().write(tmp_path)
    assert dict(rows(tmp_path, "costs", "kind cost")) == CHAIN_COSTS
    summary = dict(rows(tmp_path, "summary", "field value"))
    figures = [float(summary[name]) for name in ("version", "fixed_cost", "budget", "demand", "unserved")]
    assert figures == [2, 144, 150, 22, 4]
    assert rows(
        tmp_path, "open_links", "flow forward_flow reverse_flow modules usable_capacity utilisation"
    ) == [
        [6, 6, 0, "1 x 4", 6, 1],
        [4, 4, 0, "", 50, 0.08],
        [10, 7, 10, "", 12, pytest.approx(10 / 12)],
    ]
    assert rows(tmp_path, "modules_bought", "tail head count total_cost") == [["mill", "depot", 1, 8]]
    assert rows(tmp_path, "open_nodes", "node flow utilisation") == [["port", 5, ""], ["depot", 17, 1]]
    assert rows(tmp_path, "supplies_drawn", "drawn utilisation total_cost") == [
        [6, 1, 6],
        [4, "", 12],
        [1, 0.2, 2],
    ]
    assert rows(tmp_path, "deliveries", "source destination product via amount") == [
        ["mill", "shop", "flour", "depot", 6],
        ["port", "port", "salt", "", 1],
        ["port", "shop", "flour", "depot", 4],
    ]
    assert rows(tmp_path, "unserved", "destination unserved total_cost") == [["town", 4, 400]]
    assert rows(tmp_path, "rule_sums", "rule sum") == [["quay", -1]]


def test_modules_of_an_upper_layer_are_on_its_links(tmp_path):
    solution(changed(RAIL), [[0], [0, 1, 2]], RAIL_ROUTES, [2]).write(tmp_path)
    assert rows(tmp_path, "open_links", "layer link flow modules module_cost utilisation") == [
        [0, 0, 5, "", 0, ""],
        [1, 0, 5, "", 0, ""],
        [1, 1, 7, "2 x 4", 14, 7 / 8],
        [1, 2, 2, "", 0, ""],
    ]


def test_capacity_caps_what_modules_give_and_the_users_columns_step_aside(tmp_path):
    links = {"capacity": [8, 50, 12, None, None], "usable_capacity": list("abcde")}
    with pytest.warns(UserWarning, match="play no part"):
        chain = changed(CHAIN, links=links, modules={"name": ["van", "lorry"]})
    plan = stored_chain(chain)
    arcwise.Solution(chain, plan.open, plan.route_records(), [1, 1]).write(tmp_path)
    first = rows(tmp_path, "open_links", "modules usable_capacity input_usable_capacity")[0]
    assert first == ["1 x van + 1 x lorry", 8, "a"]


def test_a_plan_that_does_nothing_has_the_same_sheets(tmp_path):
    chain = changed(CHAIN, commodities={"penalty": [1] * 4})
    solution(chain, [[]], []).write(tmp_path / "plan.xlsx")
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert set(book.sheetnames) == {file.stem for file in (FIXTURES / "report-v2").iterdir()}
    assert (book["open_links"].max_row, book["unserved"].max_row) == (1, 5)


def test_a_report_leaves_the_tables_of_its_folder_and_names_stale_ones(tmp_path):
    chain = stored_chain()
    arcwise.write(chain.instance, tmp_path)
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    chain.write(tmp_path)
    assert all(file.read_bytes() == content for file, content in before.items())
    with pytest.warns(UserWarning, match="no part of this report.*unserved.csv"):
        solution(diamond(), [[4]], [(0, 10, [4])]).write(tmp_path)
