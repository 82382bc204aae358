import pytest

import arcwise

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

LINKS = {"tail": [1], "head": [2], "length": [12], "free_speed": [4], "Toll (EUR/t)": [5], "set-up": [7]}
LINKS |= {"length2": [100], "zero": [0], "gap": [None]}


def read(**columns):
    demands = {"origin": [1], "destination": [2], "demand": [1]}
    return arcwise.Instance(LINKS, demands, columns={"fixed_cost": 0, "unit_cost": 0} | columns).links


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("length/free_speed", 3),
        ("length/2", 6),
        ("Toll (EUR/t) + length / Free Speed * 2", 11),
        ("(set-up + length - 3) / (free_speed*2)", 2),
        ("set-up-free_speed", 3),
        ("-length + 1e+2 - 1e-1*10", 87),
        ("#3/#4/3", 1),
    ],
)
def test_arithmetic(formula, value):
    assert read(unit_cost=formula).unit_cost[0] == value


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("length/zero", "links, row 0 .*divides by zero"),
        ("length+gap", "links, row 0 .*gap: the value is missing"),
        ("(length+1", "a bracket is not closed"),
        ("length+", "neither a number nor a column"),
        ("length**2", "neither a number nor a column"),
        ("abs(length)", "neither a number nor a column"),
        ("(" * 500, "at most 100 signs"),
    ],
)
def test_bad_formulas(formula, message):
    with pytest.raises(arcwise.InputError, match=message):
        read(unit_cost=formula)


def test_an_empty_cell_leaves_a_limit_empty_and_a_word_fills_its_column():
    links = read(capacity="2*gap+1", direction="duplex")
    assert (links.capacity[0], links.direction[0]) == (float("inf"), "duplex")
