import itertools

import numpy as np
import pytest

from arcwise.flows.planning.staircase import MOST_STEPS, staircase


@pytest.mark.parametrize("seed", range(30))
def test_each_load_gets_the_cheapest_modules(seed):
    random = np.random.default_rng(seed)
    sizes, costs, most = (random.integers(0, high, 3).astype(float) for high in (12, 20, 6))
    existing, in_all, top = random.integers(6), random.choice([1, 2, 4, np.inf]), 40.0
    stairs = staircase(float(existing), sizes, costs, most, in_all, top)
    counts = np.array([c for c in itertools.product(*(range(int(m) + 1) for m in most)) if sum(c) <= in_all])
    for load in range(41):
        offers, steps = (
            (counts @ costs)[existing + counts @ sizes >= load],
            stairs.cost[stairs.capacity >= load],
        )
        assert min(offers, default=None) == min(steps, default=None)
    assert (stairs.counts @ costs == stairs.cost).all()
    assert (stairs.counts <= most).all()
    assert (stairs.counts.sum(axis=1) <= in_all).all()


def test_a_long_staircase_is_thinned_and_its_floor_stays_a_bound():
    stairs = staircase(5.0, np.array([1.0]), np.array([3.0]), np.array([np.inf]), np.inf, 1e7)
    assert len(stairs.cost) <= MOST_STEPS + 2
    assert stairs.capacity[-1] == 1e7
    assert (5 + stairs.counts[:, 0] >= stairs.capacity).all()
    assert (stairs.floor[1:] <= 3 * (stairs.capacity[:-1] + 1 - 5)).all()
