import itertools
import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import arcwise
from arcwise.experiments import compare, profiles, summarise
from arcwise.experiments.runs import gap_percent, primal_integral, probabilities


def costs(**by_instance):
    rows = [
        (instance, method, cost, "crashed" if cost is None else "feasible")
        for instance, methods in by_instance.items()
        for method, sample in methods.items()
        for cost in sample
    ]
    return pd.DataFrame(rows, columns=["instance", "method", "cost", "status"])


def times(sample, limit):
    sample = np.array(sample, float)
    return costs(i={"m": [1.0] * len(sample)}).assign(
        target=1.0, time_to_target=np.minimum(sample, limit), censored=sample > limit
    )


def test_censored_runs_count_in_n_and_have_no_probability():
    runs = times([3, 99, 1, 2, 99], limit=10)
    np.testing.assert_allclose(probabilities(runs), [0.5, np.nan, 0.1, 0.3, np.nan])
    assert summarise(runs).loc[0, ["runs", "reached", "median_seconds"]].tolist() == [5, 3, 3]
    assert summarise(times([1, 99, 99], 10)).loc[0, ["median_seconds", "scale"]].isna().all()


def test_the_fit_is_that_of_scipy_and_sees_through_censoring():
    runs = times(2 + np.random.default_rng(1).exponential(5, 2000), limit=6)
    fit = summarise(runs).iloc[0]
    data = stats.CensoredData.right_censored(runs["time_to_target"], runs["censored"])
    assert fit["scale"] == pytest.approx(stats.expon.fit(data, floc=fit["shift"])[1], rel=1e-3)
    assert (fit["shift"], fit["scale"]) == pytest.approx((2, 5), rel=0.06)


def test_the_rank_test_agrees_with_counting_all_splits():
    first, second = [1, 2, 4, 7], [3, 5, 6, 8, 9]
    both = set(first + second)
    us = [sum(a > b for a in part for b in both - set(part)) for part in itertools.combinations(both, 4)]
    row = compare(costs(i={"a": first, "b": second})).iloc[0]
    assert (row["u"], row["better"]) == (4, "")
    assert row["p_value"] == pytest.approx(np.mean([abs(u - 10) >= 6 for u in us]))


def test_failures_rank_last_and_rounding_is_a_tie():
    assert compare(costs(i={"a": [None] * 8, "b": range(8)}))["better"].tolist() == ["b"]
    assert compare(costs(i={"a": [0.1 + 0.2] * 9, "b": [0.3] * 9}))["p_value"].tolist() == [1]
    assert compare(costs(i={"a": [1]})).empty


def test_profiles_by_hand():
    runs = costs(
        p={"a": [10], "b": [20]},
        q={"a": [30], "b": [10]},
        r={"a": [0], "b": [None]},
        s={"a": [None], "b": [None]},
    )
    assert profiles(runs).values.tolist() == [["a", 1, 0.5], ["a", 3, 0.75], ["b", 1, 0.25], ["b", 2, 0.5]]


@pytest.mark.parametrize("seed", range(5))
def test_the_primal_integral_agrees_with_sampling(seed):
    random = np.random.default_rng(seed)
    seconds, cost = np.sort(random.uniform(0, 12, 6)), -np.sort(-random.uniform(90, 200, 6))
    grid = np.linspace(0, 10, 100_001)
    gaps = np.r_[1, np.maximum(0, (cost - 100) / cost)][np.searchsorted(seconds, grid)]
    found = primal_integral(list(zip(seconds, cost, strict=True)), 100, 10)
    assert found == pytest.approx(10 * gaps.mean(), abs=1e-3)


def test_figures_without_a_solution_or_with_zero_cost():
    assert primal_integral([], 5, 7) == 7
    assert primal_integral([(1, 0)], 0, 7) == 1
    assert (gap_percent(0, 0), gap_percent(1, 0), gap_percent(150, 100)) == (0, math.inf, 50)


def test_other_tables_are_refused():
    with pytest.raises(arcwise.InputError, match="column 'instance'"):
        summarise(pd.DataFrame({"x": [1]}))
    with pytest.raises(arcwise.InputError, match="unknown measure 'costs'"):
        compare(costs(i={"a": [1]}), "costs")
