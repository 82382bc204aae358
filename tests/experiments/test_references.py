import csv

import pytest

import arcwise
from arcwise.experiments.references import find_references
from tests.oracles import SHARED, needs_shared


@needs_shared
def test_canad_figures_are_found_by_content():
    canad = SHARED / "data" / "canad"
    for row in list(csv.DictReader((canad / "reference_c.csv").read_text().splitlines()))[::3]:
        instance = arcwise.read(canad / row["set"] / f"{row['instance']}.dow")
        instance.name = "renamed"
        assert find_references({"x": instance}, None) == {"x": (float(row["best_published"]), "canad")}
    assert find_references({"x": instance}, 5) == {"x": (5, "given")}


def test_a_name_alone_finds_nothing(three_ways):
    assert find_references({"c33": arcwise.Instance(**three_ways.tables(), name="c33")}, None) == {}


@pytest.mark.parametrize(
    "text",
    [
        "instance,reference\na,30.5\nb,\n",
        '\ufeffTitle\r\n\r\nBest known; Instance \r\n"30.5";a.dow\r\n;\r\n',
        "instance;cost\na;30,5",
        "instance\tnote\tcost\na\tx\t3.05e1",
    ],
)
def test_tables_as_people_save_them(three_ways, tmp_path, text):
    (tmp_path / "r.csv").write_bytes(text.encode())
    assert find_references({"a": three_ways}, tmp_path / "r.csv") == {"a": (30.5, "given")}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("name,value\na,1", "expected a header"),
        ("instance,cost\na,1,234", "row 2: 3 cells"),
        ("instance;cost\na;14.712", "may be 14712 or 14.712"),
        ("instance,cost\na,nan", "row 2"),
        ("instance,cost\na,1\na,2", "row 3: a has two"),
        ("instance,cost\nb,1", "name b, but not a"),
    ],
)
def test_doubtful_tables_are_refused(three_ways, tmp_path, text, cause):
    (tmp_path / "r.csv").write_text(text)
    with pytest.raises(arcwise.InputError, match=cause):
        find_references({"a": three_ways}, tmp_path / "r.csv")
