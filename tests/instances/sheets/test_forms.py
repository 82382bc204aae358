"""Matrices, tables with spaces or without headings, and GMNS folders."""

import pandas as pd
import pytest

import arcwise
from tests.instances.formats.samples import read_folder, save, workbook
from tests.oracles import SHARED, needs_shared

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

RING = "from,to,fixed_cost,unit_cost\n1,2,5,1\n2,3,5,1\n3,1,5,1\n"
PAIRS = {"origin": [1, 1, 2, 3], "destination": [2, 3, 3, 1], "demand": [4, 6, 2, 1]}


def optimum(instance):
    return arcwise.solve(instance, time_limit=20).cost


@pytest.mark.parametrize(
    "matrix",
    [
        ",1,2,3\n1,0,4,6\n2,0,0,2\n3,1,0,0\n",
        "Trips in May\n\nfrom/to;1;2;3\n1;-;4,0;6\n2;;-;2\n3;1;;-\n",
        "origin,1,2,3,Total\n1,0,4,6,10\n2,0,0,2,2\n3,1,0,0,1\nTotal,1,4,8,13\n",
        '"1" "2" "3"\n"1" 0 4 6\n"2" 0 0 2\n"3" 1 0 0\n',
        "\t1\t2\t3\n1\t0\t4\t6\n2\t0\t0\t2\n3\t1\t0\t0\n",
    ],
)
def test_a_matrix_of_demands(tmp_path, matrix):
    instance = read_folder(tmp_path, RING, matrix)
    assert (instance.tables()["commodities"], optimum(instance)) == (PAIRS, 34)


def test_a_matrix_in_a_frame_or_a_sheet(tmp_path):
    links, pairs = read_folder(tmp_path, RING, "o,d,qty\n").links, pd.DataFrame(PAIRS)
    wide = pairs.pivot(index="origin", columns="destination", values="demand")
    for matrix in (wide, wide.T, wide.rename_axis(index=None), wide.reset_index()):
        found = arcwise.Instance(links, matrix).commodities
        assert sorted(found.to_numpy().tolist()) == pairs.to_numpy().tolist()
    rows = [[None, 1, 2, 3], [1, None, 4, 6], [2, 0, 0, 2], [3, 1]]
    workbook(od=rows).save(tmp_path / "od.xlsx")
    assert arcwise.read(tmp_path, commodities=tmp_path / "od.xlsx").tables()["commodities"] == PAIRS


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        (",1,2\n1,0,x\n", "row 2, under '2', demand: 'x' is not a number"),
        (",1,2,3\n1,0,4\n", "row 2: 2 cells for the matrix's 3 columns"),
        (",1,2\n9,0,4\n", "unknown node 9"),
        ("1,2,3\n2,3,1\n", "no column is known as origin; .* #1"),
    ],
)
def test_bad_matrices(tmp_path, matrix, message):
    with pytest.raises(arcwise.InputError, match=message):
        read_folder(tmp_path, RING, matrix)


@pytest.mark.parametrize("top", ["", "# ", "% edges of May\n\n  "])
def test_spaces_between_the_values(tmp_path, top):
    links = save(
        tmp_path / "net.txt",
        f"{top}from to fixed_cost unit_cost capacity\n1 2  10 1\t5 \n# old\n 1 2 25 3 9\n",
    )
    demands = save(tmp_path / "od.txt", "origin destination demand\n1 2 8\n")
    assert optimum(arcwise.read(links, commodities=demands)) == 49


@pytest.mark.parametrize("sign", ["\t", ",", ";", " "])
@pytest.mark.parametrize("top", ["", "Von,Nach,Preis\n", "# legs\n"])
def test_columns_by_position(tmp_path, sign, top):
    legs = save(tmp_path / "legs.csv", f"{top}AAA,BBB,40\nBBB,CCC,25\n".replace(",", sign))
    demands = save(tmp_path / "od.csv", "2,AAA,CCC\n".replace(",", sign))
    columns = {"fixed_cost": 0, "tail": "#1", "head": "#2", "unit_cost": "#3"}
    columns |= {"origin": "#2", "destination": "#3", "demand": "#1"}
    assert optimum(arcwise.read(legs, commodities=demands, columns=columns)) == 130


def gmns(folder, links, demands, nodes=None, **options):
    for name, text in {"link": links, "demand": demands, "node": nodes}.items():
        if text:
            save(folder / f"{name}.csv", text)
    return arcwise.read(folder, **options)


def test_gmns_two_way_links_and_lanes(tmp_path):
    links = "link_id,from_node_id,to_node_id,directed,length,capacity,lanes\n"
    links += "1,1,2,true,2,900,2\n2,3,2,false,1,900,\n"
    files, columns = (
        (tmp_path, links, "origin,destination,volume\n1,3,10\n"),
        {"fixed_cost": 0, "unit_cost": "length"},
    )
    instance = gmns(*files, problem="capacitated", columns=columns)
    assert (instance.links.direction.tolist(), instance.links.capacity.tolist()) == (
        ["one-way", "shared"],
        [1800, 900],
    )
    plan = arcwise.Solution(instance, [[0, 1]], [{"commodity": 0, "amount": 10, "links": [0, 1]}])
    assert (plan.cost, arcwise.check(instance, plan), optimum(instance)) == (30, [], pytest.approx(30))
    assert gmns(*files, problem="bilevel", columns=columns).network.features == ("direction",)
    plain = gmns(*files, columns=columns | {"lanes": None, "directed": None})
    assert (plain.network.features, plain.links.capacity.tolist()) == ((), [900, 900])


@pytest.mark.parametrize("demands", ["origin_zone,destination_zone,trips\n1,2,100\n", "zone,1,2\n1,0,100\n"])
@pytest.mark.parametrize(
    ("nodes", "cost"),
    [
        ("node_id,zone_id\n1,\n2,\n3,1\n4,2\n", 315),
        ("node_id,zone_id\n3,1.0\n1,1.0\n2,\n4,2.0\n", 210),
        ("node_id,zone_id,node_type\n1,1,\n2,2,\n3,1,centroid\n4,2,centroid\n", 315),
    ],
)
def test_gmns_zones(tmp_path, demands, nodes, cost):
    links = "from_node_id,to_node_id,fixed_cost,unit_cost\n3,1,5,1\n1,2,5,1\n2,4,5,1\n"
    assert optimum(gmns(tmp_path, links, demands, nodes)) == cost
    with pytest.raises(arcwise.InputError, match="row 2, column 'd_zone_id': no node is in zone '9'"):
        gmns(tmp_path, links, "o_zone_id,d_zone_id,volume\n1,9,1\n", nodes)


@needs_shared
@pytest.mark.parametrize(
    ("path", "sizes"),
    [("gmns/Lima", (2232, 6095)), ("tntp/Munich", (742, 1872)), ("canad/std/p33.dat", (20, 226))],
)
def test_info_reads_public_files_as_they_are(command, path, sizes):
    run = command("info", SHARED / "data" / path)
    fields = dict(line.split(maxsplit=1) for line in run.out.splitlines())
    assert (run.code, fields["nodes"], fields["links"]) == (0, str(sizes[0]), f"{sizes[1]}, directed")


def test_one_column_of_names_is_not_split_at_its_spaces(tmp_path):
    save(tmp_path / "nodes.csv", "Node name\nNew York\nSan Jose\n")
    links, demands = "from,to,fixed_cost,unit_cost\nNew York,San Jose,1,1\n", "from,to,qty\n"
    assert read_folder(tmp_path, links, demands).network.labels == ("New York", "San Jose")
