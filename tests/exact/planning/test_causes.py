import re

import pytest

import arcwise

LINKS = {
    "tail": list("sasb"),
    "head": list("atbt"),
    "fixed_cost": [5] * 4,
    "unit_cost": [1] * 4,
    "capacity": [6] * 4,
}
WANTED = {"origin": ["s"], "destination": ["t"], "demand": [10]}
DRAWN = WANTED | {"origin": [None]}


@pytest.mark.parametrize("method", ["auto", "exact", "relax-and-fix", "local-branching"])
@pytest.mark.parametrize(
    ("stated", "cause"),
    [
        ({"commodities": DRAWN, "supplies": {"node": ["s"], "supply": [9]}}, "too little supply: 10 units"),
        ({"commodities": DRAWN, "supplies": {"node": ["a", "b"], "supply": [9, 2]}}, "supply can reach"),
        ({"nodes": {"node": list("satb"), "capacity": [None, None, 8, None]}}, "node t is full"),
        ({"nodes": {"node": list("satb"), "capacity": [None, 3, None, None]}}, "a node is full.*node a"),
        ({"commodities": WANTED | {"single_path": [True]}}, "10 units are more than any path"),
        ({"budget": 19}, "the budget of 19 is too small"),
        (
            {"budget": 4, "links": LINKS | {"status": ["open", None, None, None]}},
            "open cost 5, above the budget",
        ),
        (
            {"rules": {"rule": ["one"], "most": [1]}, "terms": {"rule": ["one"] * 2, "link": [0, 2]}},
            "rule one cannot",
        ),
        ({"balanced": [0]}, "balanced"),
        ({"links": LINKS | {"status": ["closed", None, "closed", None]}, "budget": 99}, "no path leads"),
        (
            {"modules": {"link": [0], "capacity": [1], "cost": [1], "most": [3]}},
            "capacities are too small.*link [02]",
        ),
    ],
)
def test_an_infeasible_instance_names_its_cause(stated, cause, method):
    result = arcwise.solve(arcwise.Instance(**{"links": LINKS, "commodities": WANTED} | stated), method)
    assert result.status == "infeasible"
    assert re.search(cause, result.message), result.message
