import time

import pytest

import arcwise
from arcwise.experiments.running.job import Job, Key
from arcwise.experiments.running.measure import measure
from arcwise.experiments.runs import ttt_runs
from tests.experiments.helpers import over


def run(instance, function, **limits):
    job = Job(Key("i", "m", 7), "", {"name": "m", "options": {}}, {"time_limit": 60} | limits, 99)
    return measure(job, instance, function)


def test_reports_are_timed_by_our_clock_and_the_best_is_kept(three_ways):
    answers = []

    def method(instance, seed, callback):
        answers.append((seed, callback(over(instance, 0))))
        time.sleep(0.05)
        answers.append((seed, callback(arcwise.Improvement(0.0, 1.0, None, over(instance, 1)))))
        return over(instance, 0)

    record = run(three_ways, method, target=60)
    assert answers == [(7, False), (7, True)]
    assert [point["cost"] for point in record["trace"]] == [110, 60]
    assert record["trace"][1]["seconds"] >= 0.05
    assert (record["cost"], record["open"]) == (60, [[1]])


def test_a_trace_that_started_late_is_shifted(three_ways):
    def method(instance):
        time.sleep(0.3)
        return arcwise.solve(instance, iterations=10)

    record = run(three_ways, method)
    assert record["cost"] == 30
    assert min(point["seconds"] for point in record["trace"]) >= 0.3


@pytest.mark.parametrize(
    ("method", "failure", "cause"),
    [
        (lambda i: over(i, 2, amount=3), "invalid", "demand"),
        (lambda i, callback: callback(over(i, 2, amount=3)) and over(i, 1), "invalid", "demand"),
        (
            lambda i: arcwise.Result(status="feasible", cost=1, lower_bound=0, solution=over(i, 0)),
            "invalid",
            "claims",
        ),
        (lambda i: 30.0, "invalid", "not float"),
        (lambda i: 1 / 0, "crashed", "ZeroDivisionError"),
    ],
)
def test_a_wrong_answer_has_no_cost(three_ways, method, failure, cause):
    record = run(three_ways, method)
    assert (record["run"]["failure"], record["cost"]) == (failure, None)
    assert cause in record["message"]


def test_what_comes_after_the_limit_does_not_count(three_ways):
    def method(instance):
        time.sleep(1.05)
        return over(instance, 2)

    record = run(three_ways, method, time_limit=0.01, target=30)
    assert record["cost"] is None
    assert "does not count" in record["message"]
    assert ttt_runs([record]).loc[0, ["censored", "time_to_target"]].tolist() == [True, 0.01]
