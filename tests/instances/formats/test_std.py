import pytest

import arcwise
from tests.instances.formats.samples import save

TINY = "3 2 1\n2 1 40 20 1\n1 3 10\n3 2 50 20 1\n1 4 10\n1 1 10\n1 3 -10\n"
TWO = "3 2 2\n3 1 40 20 2\n2 5 9\n1 3 10\n3 2 50 20 2\n1 4 10\n2 4 9\n1 1 6\n1 2 4\n1 3 -10\n2 3 -9\n2 1 9\n"


def test_arcs_list_their_head_first(tmp_path):
    assert arcwise.solve(arcwise.read(save(tmp_path / "tiny.dat", TINY)), time_limit=20).cost == 160


def test_costs_by_commodity_and_several_origins(tmp_path):
    tables = arcwise.read(save(tmp_path / "two.std", TWO)).tables()
    assert tables["commodity_costs"] == {"link": [0], "commodity": [1], "unit_cost": [5]}
    assert (tables["links"]["unit_cost"], tables["commodities"]["origin"]) == ([3, 4], [None, 1])
    assert (tables["supplies"]["node"], tables["supplies"]["supply"]) == ([1, 2], [6, 4])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1 3 10", "1 3 9", "line 4, capacity: a capacity that binds one commodity alone"),
        ("50 20 2\n1 4 10\n", "50 20 1\n", "line 5: the arc lists 1 of the 2 commodities"),
        ("2 5 9", "1 5 9", "line 2, commodities: .* twice"),
        ("2 1 9", "2 1 8", "commodity 2 has supplies of 8 and demands of 9"),
        ("2 1 9", "2 4 9", "line 12, node: there is no node 4"),
        ("2 3 -9\n2 1 9\n", "", "line 10: the file ends"),
    ],
)
def test_what_cannot_be_held_is_refused_by_name(tmp_path, old, new, message):
    with pytest.raises(arcwise.InputError, match=message):
        arcwise.read(save(tmp_path / "two.std", TWO.replace(old, new)))
