"""Files, DataFrames, lists and graphs are understood alike."""

from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

import arcwise
from tests.instances.formats.samples import read_folder
from tests.oracles import diamond

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def optimum(instance):
    return arcwise.solve(instance, time_limit=20).cost


def each_way(links, commodities):
    nx = pytest.importorskip("networkx")
    table = pd.DataFrame(links)
    graph = nx.from_pandas_edgelist(table, *table.columns[:2], edge_attr=True, create_using=nx.MultiDiGraph)
    yield arcwise.Instance(links, commodities)
    yield arcwise.Instance(table, pd.DataFrame(commodities))
    yield arcwise.Instance.from_networkx(graph, commodities)


def test_common_headings(tmp_path):
    links = {"From": ["mill", "yard", "mill"], "To": ["yard", "shop", "shop"], "Opening cost": [4, 4, 60]}
    links |= {"Variable cost": [1, 1, 2], "Capacity (t)": [7, 7, 30]}
    demands = {"Source": ["mill"], "Target": ["shop"], "Qty": [12]}
    files = read_folder(tmp_path, *(pd.DataFrame(table).to_csv(index=False) for table in (links, demands)))
    assert list(map(optimum, (files, *each_way(links, demands)))) == [84] * 4


@pytest.mark.parametrize("empty", [None, np.nan, pd.NA, "", " ", "NaN", Decimal("NaN"), np.float32("nan")])
def test_empty_cells(empty):
    links = {"tail": [1, 1, 3], "head": [2, 3, 2], "fixed_cost": [10, 8, 8], "unit_cost": [1, 1, 1]}
    ways = each_way(
        links | {"capacity": [5, empty, empty]}, {"origin": [1], "destination": [2], "demand": [8]}
    )
    assert list(map(optimum, ways)) == [32] * 3


@pytest.mark.parametrize("kind", [Decimal, Fraction, np.float32, str])
def test_number_types(kind):
    links = {"tail": ["a"], "head": ["b"], "fixed_cost": [kind("120.50")], "unit_cost": [kind("1.25")]}
    ways = each_way(links, {"origin": ["a"], "destination": ["b"], "demand": [kind("4")]})
    assert list(map(optimum, ways)) == [125.5] * 3


def test_series_are_paired_by_their_index():
    lanes = pd.DataFrame({"a": ["s", "m", "s"], "b": ["m", "t", "t"]}, index=["L1", "L2", "L3"])
    price = pd.Series({"L3": 90, "L1": 5, "L2": 5})
    links = {"tail": lanes.a, "head": lanes.b, "fixed_cost": price, "unit_cost": pd.Series(1, lanes.index)}
    demands = {"origin": ["s"], "destination": ["t"], "demand": [10]}
    assert optimum(arcwise.Instance(links, demands)) == 30
    with pytest.warns(UserWarning, match="'capacity' lacks 2 rows"):
        assert optimum(arcwise.Instance(links | {"capacity": pd.Series({"L2": 4})}, demands)) == 100
    with pytest.raises(arcwise.InputError, match="cannot be matched by their indexes"):
        arcwise.Instance(links | {"fixed_cost": pd.Series([5, 5, 90])}, demands)


def test_named_index_levels_are_columns(tmp_path):
    edges = {
        "u": [1, 1],
        "v": [2, 2],
        "key": [0, 1],
        "fixed_cost": [10, 25],
        "unit_cost": [1, 3],
        "capacity": [5, 9],
    }
    links = pd.DataFrame(edges).set_index(["u", "v", "key"])
    orders = pd.DataFrame({"origin": [1, 1], "destination": [2, 2], "demand": [5, 3]})
    demands = orders.groupby(["origin", "destination"]).demand.sum()
    ways = arcwise.read(tmp_path, links=links, commodities=demands), arcwise.Instance(links, demands)
    assert list(map(optimum, ways)) == [49, 49]


@pytest.mark.parametrize(
    ("column", "message"),
    [("toll", "play no part in the problem: links.toll"), ("Capcity", "may be the capacity")],
)
def test_what_is_not_used_is_told_in_python(column, message):
    with pytest.warns(UserWarning, match=message):
        diamond(capacity=None, **{column: [1] * 5})


def test_a_heading_serves_one_column(tmp_path):
    links = "from,to,fixed_cost,unit_cost\n1,2,6,1\n2,3,6,1\n3,5,6,1\n1,5,70,1\n"
    columns = {"origin": "s", "demand": "d"}
    assert optimum(read_folder(tmp_path, links, "s,t,d\n1,5,2\n1,5,3\n", columns=columns)) == 33
    with pytest.raises(arcwise.InputError, match="no column is known as destination"):
        read_folder(tmp_path, links, "s,z,d\n1,5,2\n", columns=columns | {"demand": "2*d"})
    links, columns = (
        "i,j,c,f,u\n1,2,1,10,5\n1,2,3,25,9\n",
        {"unit_cost": "c", "fixed_cost": "f", "capacity": "u"},
    )
    assert optimum(read_folder(tmp_path, links, "origin,destination,demand\n1,2,8\n", columns=columns)) == 49
