import numpy as np
import pytest

import arcwise
from arcwise.pictures.layout import positions
from tests.experiments.helpers import AWKWARD
from tests.oracles import FIXTURES


def drawn(axes):
    return {lines.get_label(): lines for lines in axes.collections}


def test_width_saturation_and_coordinates(tmp_path):
    links = {"tail": ["s", AWKWARD, "s", "t"], "head": [AWKWARD, "t", "t", "t"], "capacity": [7, 9, 9, 9]}
    instance = arcwise.Instance(
        links | {"fixed_cost": [1] * 4, "unit_cost": [1] * 4},
        {"origin": ["s"], "destination": ["t"], "demand": [10]},
        nodes={"node": ["s", AWKWARD, "t"], "x": [0, 1, 2], "y": [0, 5, 0]},
        name=AWKWARD,
    )
    routes = [{"commodity": 0, "amount": 7, "links": [0, 1]}, {"commodity": 0, "amount": 3, "links": [2]}]
    figure = arcwise.plot(instance, arcwise.Solution(instance, [[0, 1, 2]], routes), tmp_path / "a.PDF")
    lines = drawn(figure.axes[0])
    assert [curve[[0, -1]].tolist() for curve in lines["saturated"].get_segments()] == [[[0, 0], [1, 5]]]
    seven, three = lines["open"].get_linewidths()
    assert lines["saturated"].get_linewidths()[0] == seven > three
    assert (tmp_path / "a.PDF").read_bytes().startswith(b"%PDF")
    assert figure._repr_png_().startswith(b"\x89PNG")
    with pytest.raises(arcwise.InputError, match="not valid"):
        arcwise.plot(instance, arcwise.Solution(instance, [[0]], routes))


def test_closed_roads_and_a_panel_a_layer():
    roads = arcwise.read(FIXTURES / "bilevel-v1.json")
    routes = [{"commodity": k, "amount": 2 + k, "links": [2]} for k in range(2)]
    (axes,) = arcwise.plot(roads, arcwise.Solution(roads, [[2]], routes)).axes
    assert len(drawn(axes)["closed road"].get_segments()) == 5
    layered = arcwise.read(FIXTURES / "multilayer-v1.json")
    solution = arcwise.Solution(layered, [[2], [0, 1]], [{"commodity": 0, "amount": 4, "links": [2]}])
    base, below = arcwise.plot(layered, solution).axes
    assert (base.get_title(), below.get_title()) == (
        "Base layer: 1 of 3 links open",
        "Layer 1: 2 of 2 links open",
    )
    assert len(drawn(below)["at design capacity"].get_segments()) == 1


def test_the_command_draws_the_trace(command, three_ways, tmp_path):
    result = arcwise.solve(three_ways, iterations=10)
    arcwise.write(three_ways, "i.json")
    result.write("r.json")
    assert command("plot", "i.json", "r.json", "--output", "p.svg").code == 0
    assert "Cost and bound" in (tmp_path / "p.svg").read_text()
    (axes,) = arcwise.plot(three_ways, result, only="trace").axes
    ends = {line.get_label(): line.get_xydata()[-1].tolist() for line in axes.lines}
    assert ends["cost"] == [result.seconds, 30]
    for flags, cause in [
        ("p.txt", "picture type"),
        ("no/p.png", "does not exist"),
        ("p.png --only trace", "no trace"),
    ]:
        ended = command("plot", "i.json", "--output", *flags.split())
        assert (ended.code, cause in ended.err) == (2, True)


@pytest.mark.parametrize("count", [1, 2, 12, 700])
def test_a_ring_without_coordinates_is_laid_out_as_one(count):
    nodes = np.arange(count)
    links = {"tail": nodes, "head": np.roll(nodes, 1), "fixed_cost": nodes, "unit_cost": nodes}
    points = positions(arcwise.Instance(links, {"origin": [0], "destination": [0], "demand": [1]}))
    radius = np.hypot(*(points - points.mean(axis=0)).T)
    assert len(np.unique(points, axis=0)) == count
    assert radius.max() <= 1.7 * radius.min()
