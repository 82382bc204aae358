import pytest

import arcwise
from arcwise.core.limits import Limits
from arcwise.core.run import Run


@pytest.fixture
def run_of():
    """Makes a run with a generous time limit, for tests of the parts of a method."""
    return lambda instance, seconds=120: Run(instance.network, Limits(seconds))


@pytest.fixture(scope="session")
def hard():
    """An instance that no method proves optimal within a test."""
    return arcwise.generate(nodes=25, links=200, commodities=120, fixed_ratio=20, seed=3)
