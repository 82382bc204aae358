import pytest

import arcwise
from tests.cli.conftest import command  # noqa: F401


@pytest.fixture(scope="session")
def three_ways():
    """Ten units over one of three parallel links, which cost 110, 60 and 30 in all."""
    links = {"tail": ["s"] * 3, "head": ["t"] * 3, "fixed_cost": [100, 50, 20], "unit_cost": [1, 1, 1]}
    return arcwise.Instance(links, {"origin": ["s"], "destination": ["t"], "demand": [10]}, name="three")
