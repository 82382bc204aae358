"""The tree alone, from the poor first solution and with no search or solver beside it."""

import itertools

import numpy as np
import pytest

import arcwise
from arcwise.bounds.fixings import FREE, Effort
from arcwise.exact.planning.bounding import Bounding
from arcwise.exact.planning.designs import ResourceDesigns
from arcwise.exact.tree import frontier, search
from arcwise.exact.tree.search import Tree
from arcwise.heuristics.bilevel.search import Search as RoadSearch
from arcwise.heuristics.planning.first_solution import first_solution as first_plan
from arcwise.runs.limits import Limits
from arcwise.runs.run import Run
from tests.bilevel_oracle import solved, solved_with_features
from tests.exact.tree.cases import awkward, planted
from tests.planning_oracle import feasible_cases, planning_optimum

pytestmark = pytest.mark.filterwarnings("ignore:.*no commodity draws")


def assert_proves(run, tree, optimum):
    run.in_parallel(lambda worker: tree.grow(worker, run.budget))
    assert run.incumbent.cost == pytest.approx(optimum, rel=2e-6)
    assert run.stop_reason == "optimal"
    assert max(point.lower_bound or 0 for point in run.incumbent.trace) <= optimum * (1 + 1e-7)


@pytest.mark.parametrize("kind", ["usual", "ties", "zeros", "spread"])
def test_it_finds_and_proves_the_optimum_from_a_poor_start(kind):
    improved = with_cuts = 0
    for seed in range(25):
        run, tree = planted(instance := awkward(seed, kind), workers=1 + seed % 2)
        first = run.incumbent.cost
        assert_proves(run, tree, planning_optimum(instance))
        improved += run.incumbent.cost < first
        with_cuts += len(tree.designs.relaxation().space.cuts.limit) > 0
    assert improved >= 3
    assert with_cuts >= 3


def test_no_bound_of_a_node_passes_a_design_within_it():
    """By all designs of the free arcs. A fixing must keep every one of them that is below the cutoff."""
    for seed in range(6):
        run, tree = planted(awkward(seed, "usual"), steps=300)
        (warm, state), designs, cutoff = tree.designs.root(run.budget), tree.designs, 1.1 * tree.cutoff
        state[6:] = np.random.default_rng(seed).random(len(state) - 6) < 0.8
        fixed = state.copy()
        bound = designs.relaxation().climb(warm, fixed, Effort.NODE, cutoff)
        for bits in itertools.product((0, 1), repeat=6):
            design = np.append(bits, state[6:])
            cost = designs.settle(design == 1, np.inf, run.budget)
            assert cost >= cutoff or (cost >= bound and ((fixed == FREE) | (fixed == design)).all())


@pytest.fixture(scope="module")
def middling():
    instance = arcwise.generate(nodes=12, links=60, commodities=20, fixed_ratio=15, seed=2)
    run, tree = planted(instance, steps=500)
    tree.grow(0, run.budget)
    return instance, run.incumbent.cost


def test_it_goes_on_depth_first_once_memory_is_full(middling, monkeypatch):
    peaks = []
    for most in (frontier.MOST_BYTES, 10_000):
        monkeypatch.setattr(frontier, "MOST_BYTES", most)
        (run, tree), peak = planted(middling[0], steps=500), 0
        while not (tree.finished or run.budget.over()):
            tree.grow(0, run.budget.aside(iterations=5))
            peak = max(peak, tree.frontier.bytes)
        assert (run.stop_reason, run.incumbent.cost) == ("optimal", pytest.approx(middling[1]))
        assert len({point.lower_bound for point in run.incumbent.trace}) > 5
        peaks.append(peak)
    assert peaks[1] < peaks[0] / 2


def test_a_growing_tree_starts_again_once_and_keeps_its_bound(middling, monkeypatch):
    monkeypatch.setattr(search, "_RESTART_NODES", 12)
    run, tree = planted(middling[0], workers=2, steps=500)
    tree.grow(0, run.budget.aside(iterations=12))
    bound, trials = tree.bound, tree.pseudo_costs.trials.sum()
    tree.grow(0, run.budget.aside(iterations=1))
    assert tree.frontier.bound() * tree.designs.cost_unit < bound == tree.bound
    assert tree.pseudo_costs.trials.sum() >= trials + 2  # it probes what it has tried before
    assert_proves(run, tree, middling[1])
    assert run.statistics["tree restarts"] == 1


def test_learned_branching_takes_fewer_nodes_than_blind(middling, monkeypatch):
    counts = []
    for _ in range(2):
        run, tree = planted(middling[0], steps=500)
        run.incumbent.cost = middling[1]
        tree.grow(0, run.budget.aside(iterations=4000))
        counts.append(tree.nodes)
        monkeypatch.setattr(search, "scores", lambda rises, gap: 0 * rises[0])
    assert 2 * counts[0] < counts[1]


@pytest.mark.parametrize(
    "features",
    [("nodes", "supplies", "budget"), ("balanced", "single_path"), ("layers", "rules", "direction")],
)
def test_it_serves_the_planning_model(features):
    for instance, optimum in feasible_cases(range(8), features):
        run = Run(instance.network, Limits(120))
        if bounding := first_plan(run):
            assert_proves(run, Tree(run, ResourceDesigns.of(bounding)), optimum)


def test_a_climb_in_the_planning_model_ends_when_the_run_does(monkeypatch):
    instance = arcwise.generate("multilayer", layers=2, terminals=3, periods=4, commodities=20)
    run, steps = Run(instance.network, Limits(120)), []
    designs = ResourceDesigns.of(Bounding(run))
    nodes, (warm, state) = designs.relaxation(), designs.root(run.budget)
    evaluate = nodes.relaxation.evaluate
    monkeypatch.setattr(nodes.relaxation, "evaluate", lambda point: steps.append(1) or evaluate(point))
    run.stop("interrupted")
    assert nodes.climb(warm, state, Effort.ROOT, 1e9) > 0
    assert len(steps) == 1


def test_it_serves_the_bilevel_problem():
    served = 0
    for instance, *_, optimum in [*map(solved, range(20)), *map(solved_with_features, range(20))]:
        run = Run(instance.network, Limits(120))
        if np.isfinite(optimum) and (begun := RoadSearch.begin(run)) and (designs := begun.designs()):
            assert_proves(run, Tree(run, designs), optimum)
            served += run.statistics["tree nodes"] > 0
    assert served >= 3


def test_modules_are_left_to_the_solver():
    instance = feasible_cases(range(3), ("modules", "penalty"))[0][0]
    assert ResourceDesigns.of(Bounding(Run(instance.network, Limits(120)))) is None
