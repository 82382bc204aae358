import time

import numpy as np
import pytest

import arcwise
from arcwise.cli import waiting
from arcwise.cli.design_summary import describe
from tests.instances.planned import RAIL, RAIL_ROUTES, changed, solution
from tests.oracles import FIXTURES


def test_a_plan_is_told_in_the_users_names():
    chain = arcwise.read(FIXTURES / "chain-v2.json")
    assert describe(arcwise.read_result(FIXTURES / "result-v2.json", chain).solution) == {
        "cost by kind": "links 60, modules 8, nodes 76, flows 75, loads 5, supplies 20, penalties 400",
        "budget": "144 of 150 spent",
        "design": "3 open links and 4 routes, checked",
        "build": "Quay (port -> depot), High Street (shop -- depot)",
        "existing": "1 link",
        "buy": "North road (mill -> depot): 1 x 4, load 6 of 6",
        "open nodes": "port: 5\ndepot: 17 of 17",
        "closed nodes": "town",
        "supplies": "mill: 6 of 6 flour, to shop\nport: 4 flour, to shop\nport: 1 of 5 salt, to port",
        "unserved": "commodity 2 (flour for town): 4 of 4",
    }


def test_each_layer_has_its_lines():
    lines = describe(solution(changed(RAIL), [[0], [0, 1, 2]], RAIL_ROUTES, [2]))
    assert lines["build in layer 1"] == "T 1 (1 -> 2), T 2 (2 -> 3)"
    assert lines["buy in layer 1"] == "T 2 (2 -> 3): 2 x 4, load 7 of 8"


@pytest.mark.parametrize("planning", [False, True])
def test_thousands_of_links_are_counted(planning):
    count = 3000
    leaves = np.arange(1, count + 1)
    links = {"tail": 0 * leaves, "head": leaves, "fixed_cost": leaves, "unit_cost": leaves}
    links["capacity"] = np.maximum(leaves, 2990)
    trips = {"origin": 0 * leaves, "destination": leaves, "demand": leaves}
    star = arcwise.Instance(links, trips, modules={"capacity": [count], "cost": [1]} if planning else None)
    routes = [(k, k + 1, [k]) for k in range(count)]
    lines = describe(solution(star, [list(range(count))], routes, [1] * count * planning))
    assert lines["open"].startswith("3000 of 3000 links")
    assert lines["busiest"].startswith("0 -> 3000 with 3000, 0 -> 2999")
    assert lines["full"] == "11 links"
    assert len("".join(lines.values())) < 400
    assert lines.get("buy", "").startswith("3000 modules on 3000 links") == planning


@pytest.mark.parametrize("quiet", [False, True])
def test_only_a_long_step_shows_progress(capsys, monkeypatch, quiet):
    with waiting.waiting("short", quiet):
        pass
    monkeypatch.setattr(waiting, "_PATIENCE", 0.0)
    with waiting.waiting("long", quiet):
        time.sleep(0.2)
    assert [line.split(":")[0] for line in capsys.readouterr().err.splitlines()] == ["long"] * (not quiet)
