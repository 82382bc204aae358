"""TNTP networks and the hazmat files."""

import shutil

import numpy as np
import pandas as pd
import pytest

import arcwise
from tests.instances.formats.samples import save
from tests.oracles import FIXTURES, SHARED, needs_shared

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

NET = FIXTURES / "tntp" / "bypass_net.tntp"
BILEVEL = {"problem": "bilevel", "columns": {"fixed_cost": "10*length"}}


def test_tntp_columns_trips_and_nodes():
    with pytest.warns(UserWarning, match="pairs with no trips are left out: 1 of 4"):
        instance = arcwise.read(NET, **BILEVEL)
    links, commodities, nodes = instance.tables().values()
    assert (instance.name, instance.directed) == ("bypass", True)
    assert (links["tail"], links["head"]) == ([1, 2, 1, 4, 5], [2, 3, 4, 5, 3])
    assert (links["fixed_cost"], links["unit_cost"]) == ([10, 10, 0, 31.25, 20], [1, 1, 0, 6, 1.5])
    assert (links["length"], links["input_capacity"]) == ([1, 1, 0, 3.125, 2], [50, 50, 50, 40.5, 50])
    assert commodities == {"origin": [1, 1, 2], "destination": [1, 3, 3], "demand": [3, 10, 2.5]}
    assert nodes["through"] == [False, False, False, True, True]
    assert nodes["x"] == [-96.5, -96.375, -96.25, None, None]


@pytest.mark.parametrize("problem", ["bilevel", "capacitated"])
def test_trips_go_round_a_zone(command, problem):
    flags = ["--problem", problem, "--column", "fixed_cost=10*length"]
    assert command("convert", NET.parent, "net.xlsx", *flags).code == 0
    result = arcwise.solve(arcwise.read("net.xlsx"), time_limit=20)
    assert result.cost == pytest.approx(10 + 31.25 + 20 + 10 * 7.5 + 2.5)


def test_tntp_asks_for_what_it_lacks():
    for options in ({}, {"problem": "bilevel"}, {"columns": {"fixed_cost": 1}}):
        with pytest.raises(arcwise.InputError, match=r"--problem bilevel .* --column fixed_cost=500"):
            arcwise.read(NET, **options)


def test_tntp_follows_its_own_header_and_takes_other_demand(tmp_path):
    text = NET.read_text().replace("capacity\tlength", "Length (km)\tCapacity").replace("toll", "Fixed Cost")
    commodities = save(tmp_path / "trucks.csv", "from;to;trips\n1;3;0,5\n")
    instance = arcwise.read(save(tmp_path / "a.tntp", text), problem="capacitated", commodities=commodities)
    assert (instance.links.capacity[3], instance.links.fixed_cost[3], instance.network.demand) == (
        3.125,
        0,
        [0.5],
    )


@pytest.mark.parametrize(
    ("part", "old", "new", "message"),
    [
        ("net", "LINKS> 5", "LINKS> 6", "line 4 announces 6 links, but the file has 5"),
        ("net", " 5 3 50", " 6 3 50", "line 13, column 'init_node': unknown node 6"),
        ("net", " 5 3 50", " 5 3", "line 13: 9 cells under a header of 10"),
        ("net", "3.125", "x", "line 12, column 'length': 'x' is not a number"),
        ("trips", "3 \t: \t2.5;", "", "line 2 announces 15.5 trips, but they add up to 13"),
        ("trips", "3.0;", "3.0", "line 6: expected 'destination : flow;'"),
        ("trips", "10.0", "-10", "line 7, flow: -10 is negative"),
        ("trips", "Origin 2", "Origin 9", "line 10, column 'origin': unknown node 9"),
        ("node", "2\t-96", "3\t-96", "line 4, column 'Node': node 3 is listed twice"),
        ("node", "43.5", "north", "line 3, column 'Y': 'north' is not a number"),
    ],
)
def test_bad_tntp_files_name_line_and_cause(tmp_path, part, old, new, message):
    file = shutil.copytree(NET.parent, tmp_path / "net") / f"bypass_{part}.tntp"
    save(file, file.read_text().replace(old, new))
    with pytest.raises(arcwise.InputError, match=f"{file.name}: {message}"):
        arcwise.read(file.parent, **BILEVEL)


@needs_shared
@pytest.mark.parametrize(
    ("name", "trips", "barred"),
    [
        ("Anaheim", 104694.4, 38),
        ("Berlin-Friedrichshain", 11205.1, 23),
        ("Braess-Example", 6, 0),
        ("Eastern-Massachusetts", 65576.375431, 0),
        ("SiouxFalls", 360600, 0),
    ],
)
def test_public_tntp_networks_agree_with_numpy(name, trips, barred):
    folder = SHARED / "data" / "tntp" / name
    instance = arcwise.read(folder, problem="capacitated", columns={"fixed_cost": "length"})
    rows = np.loadtxt(next(folder.glob("*_net.tntp")), comments=["<", "~", ";"], usecols=range(5))
    assert np.array_equal(instance.links[["tail", "head", "capacity", "fixed_cost", "unit_cost"]], rows)
    assert (instance.network.demand.sum(), (~instance.network.through).sum()) == (
        pytest.approx(trips),
        barred,
    )


@needs_shared
@pytest.mark.parametrize(
    ("name", "risk"),
    [
        ("Albany-Data.csv", "accident probabilities*accident consequences"),
        ("Albany-Data.xlsx", "accident probabilities*accident consequences"),
        ("Buffalo-Data.csv", "acc prob*lambda neighborhood"),
    ],
)
def test_hazmat_files_as_they_are(command, tmp_path, name, risk):
    file = SHARED / "data" / "hazmat" / name
    save(tmp_path / "shipments.csv", "from,to,shipments\n1,50,3\n")
    flags = ["--commodities", "shipments.csv", "--undirected", "--column", "fixed_cost=0"]
    assert command("convert", file, "net.json", *flags, "--column", f"unit_cost={risk}").code == 0
    links, rows = arcwise.read("net.json").links, pd.read_csv(file.with_suffix(".csv")).to_numpy()
    assert np.allclose(links[["tail", "head", "length"]], rows[:, :3], rtol=1e-12)
    assert np.allclose(links.unit_cost, rows[:, 3] * rows[:, 4], rtol=1e-8, atol=0)


TOWN = """<NUMBER OF NODES> 3
<NUMBER OF LINKS> 2
<END OF METADATA>
~\tinit_node\tterm_node\tcapacity\tlength\tfree_flow_time\tb\t;
\t1\t3\t90\t2\t4\t0.15\t;
\t3\t2\t90\t1\t3\t0.15\t;
"""


def read_town(folder, text=TOWN, names=("town_net", "town_trips")):
    save(folder / f"{names[0]}.tntp", text)
    save(folder / f"{names[1]}.tntp", "<NUMBER OF ZONES> 2\nOrigin 1\n 2 : 30;\n")
    return arcwise.read(folder, problem="capacitated", columns={"fixed_cost": 10})


@pytest.mark.parametrize(
    ("text", "names", "cost"),
    [
        (TOWN, ("town_net", "town_trips"), 230),
        (TOWN, ("Coast_network_2016_01", "Coast_trips_2016_01"), 230),
        (TOWN.replace("\t3\t", "\t2146237932\t", 2), ("town_Net", "town_trips_am"), 230),
        (TOWN.replace("0.15", "", 1), ("town_net", "town_trips"), 230),
        (TOWN.replace("2\t4", "0.0\tinf").replace("1\t3\t0", "0\t\t0"), ("town_net", "town_trips"), 20),
    ],
)
def test_tntp_variants(tmp_path, text, names, cost):
    with pytest.warns(UserWarning, match="no <FIRST THRU NODE>, so every node may be crossed"):
        instance = read_town(tmp_path, text, names)
    assert (len(instance.nodes), arcwise.solve(instance, time_limit=20).cost) == (3, cost)


def test_a_placeholder_capacity_is_pointed_out(tmp_path):
    with pytest.warns(UserWarning, match="every link has a capacity of 1, .* --column capacity="):
        read_town(tmp_path, TOWN.replace("90", "1"))
