import gzip
import json
import os

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import arcwise
from tests.oracles import FIXTURES, SHARED, diamond, needs_shared, random_capacitated

DOW = "MULTIGEN.DAT:\n3 2 1\n1 2 4 10 7 1 1\n2 3 0.5 12 8 1 2\n1 3 6\n"


def read(tmp_path, content, name="net.dow"):
    (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return arcwise.read(tmp_path / name)


@pytest.mark.parametrize(
    "content",
    [
        DOW,
        DOW.removeprefix("MULTIGEN.DAT:\n"),
        DOW.replace("\n", "\r"),
        DOW.replace("\n", " \r\n\r\n").replace(" ", "\t"),
        DOW.replace(" 1 1\n", "\n").replace(" 1 2\n", "\n"),
        "Saved on 2 May\n\n2024\n" + DOW.replace("0.5", "0,5"),
        DOW.replace(" ", ";").replace("0.5", "0,5").replace("\n", ";;\n"),
        DOW.replace(" ", ","),
        DOW.encode("utf-16-be"),
        gzip.compress(DOW.encode()),
        DOW.removeprefix("MULTIGEN.DAT:\n").encode("utf-8-sig"),
        DOW.encode("utf-16"),
    ],
)
def test_dow_columns(tmp_path, content):
    tables = read(tmp_path, content).tables()
    links = {
        "tail": [1, 2],
        "head": [2, 3],
        "fixed_cost": [7, 8],
        "unit_cost": [4, 0.5],
        "capacity": [10, 12],
    }
    assert tables["links"] == links
    assert tables["commodities"] == {"origin": [1], "destination": [3], "demand": [6]}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "the file is empty"),
        ("TITLE\n", "line 1: the file ends before"),
        (DOW.removesuffix("1 3 6\n"), "line 4: the file ends after 2 arcs and 0 commodities"),
        (DOW[:-3], "line 5: expected 'origin destination demand', found 2 values"),
        (DOW + "1 2 3\n", "line 6: one line too many"),
        (DOW.replace("3 2 1", "3 1 2"), "line 4: expected 'origin destination demand', found 7"),
        (DOW.replace("3 2 1", "3 2"), "line 2: expected 'nodes arcs commodities'"),
        (DOW.replace("3 2 1", "3000000000 2 1"), "line 2: 3000000000 nodes are more than the limit"),
        (DOW.replace("2 3 0.5", "2 4 0.5"), "line 4, head: unknown node 4"),
        (DOW.replace("1 3 6", "0 3 6"), "line 5, origin: unknown node 0"),
        (DOW.replace("0.5", "-0.5"), "line 4, unit_cost: -0.5 is negative"),
        (DOW.replace(" 12 ", " nan "), "line 4, capacity: NaN"),
        (DOW.replace("0.5", "1,500"), "line 4, unit_cost: '1,500' may be 1500 or 1.500; .* --decimal"),
        (DOW.replace(" 12 ", " 1,5 "), "line 4, capacity: '1,5' has a decimal comma, but '0.5'"),
        (DOW.replace(" 12 ", " "), "line 4: 6 values, but line 3 has 7"),
        (DOW.replace("3 2 1", "3 1000000000 1"), "line 2: 1000000000 arcs are more than the limit"),
        (DOW.replace("10", "1_0"), "line 3, capacity: '1_0' is not a number"),
    ],
)
def test_bad_dow_files_name_line_and_cause(tmp_path, content, message):
    with pytest.raises(arcwise.InputError, match=f"net.dow: {message}"):
        read(tmp_path, content)


@pytest.mark.parametrize("problem", ["capacitated", "bilevel", "multilayer"])
def test_version_1_opens_whole(tmp_path, problem):
    arcwise.write(arcwise.read(FIXTURES / f"{problem}-v1.json"), tmp_path / "copy.json")
    original = json.loads((FIXTURES / f"{problem}-v1.json").read_text())
    assert json.loads((tmp_path / "copy.json").read_text()) == original


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 1', '"version": 7', "version 7 is newer"),
        ('"layers"', '"layer"', "did you mean 'layers'"),
        ('"name"', '"directed"', "'directed' appears twice"),
        ('"multilayer"', '"capacitated"', "has no layers"),
        ("true", "false", "has directed links"),
        ("[3, 3, 4]", "[3, NaN, 4]", "links, row 1 .*NaN"),
        ("}]\n}", "", "line 17, column 1: not valid JSON: the file ends early"),
    ],
)
def test_bad_json_files_name_their_cause(tmp_path, old, new, message):
    with pytest.raises(arcwise.InputError, match=f"net.json: .*{message}"):
        read(tmp_path, (FIXTURES / "multilayer-v1.json").read_text().replace(old, new), "net.json")


@pytest.mark.parametrize("seed", range(8))
def test_json_round_trips(tmp_path, seed):
    instance = arcwise.Instance(**random_capacitated(seed))
    arcwise.write(instance, tmp_path / "net.json")
    assert arcwise.read(tmp_path / "net.json").tables() == instance.tables()


def test_dow_round_trips(tmp_path):
    instance = read(tmp_path, DOW.replace("0.5", "0.1234567890123456"))
    arcwise.write(instance, tmp_path / "copy.dow")
    assert arcwise.read(tmp_path / "copy.dow").tables() == instance.tables()


def test_dow_says_what_it_cannot_hold(tmp_path):
    instance = diamond(name=list("vwxyz"))
    with pytest.warns(UserWarning, match=r"\.dow has no") as warned:
        arcwise.write(instance, tmp_path / "net.dow")
    assert len(warned) == 3
    before = (tmp_path / "net.dow").read_text()
    with pytest.raises(arcwise.InputError, match="cannot hold costs by commodity"):
        arcwise.write(diamond(unit_cost=[[1]] * 5), tmp_path / "net.dow")
    assert (tmp_path / "net.dow").read_text() == before


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "net.json").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(arcwise.InputError, match="No space left"):
        arcwise.write(diamond(), tmp_path / "net.json")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@settings(derandomize=True, max_examples=300, deadline=None, database=None)
@given(st.data())
def test_a_damaged_file_gives_a_message_or_an_instance_that_round_trips(tmp_path_factory, data):
    originals = [DOW, *((FIXTURES / f"{kind}-v1.json").read_text() for kind in ("bilevel", "multilayer"))]
    text, folder = data.draw(st.sampled_from(originals)), tmp_path_factory.getbasetemp()
    at, cut = data.draw(st.integers(0, len(text))), data.draw(st.integers(0, 4))
    patch = data.draw(st.sampled_from(["", "-", "9", "[]", "null", "1e999", '"', "{}", " ", "\n", "true"]))
    try:
        instance = read(folder, text[:at] + patch + text[at + cut :])
    except arcwise.InputError as error:
        message = str(error)
    else:
        arcwise.write(instance, folder / "copy.json")
        assert arcwise.read(folder / "copy.json").fingerprint() == instance.fingerprint()
        return
    assert "net.dow: " in message


@needs_shared
def test_the_shared_cases_open():
    paths = sorted((SHARED / "cases").glob("*/*"))
    assert len(paths) >= 30
    assert all(arcwise.read(path).problem == path.parent.name for path in paths)
