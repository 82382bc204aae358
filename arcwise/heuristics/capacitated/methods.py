"""`auto`, `exact` and the MIP heuristics for the capacitated problem."""

from arcwise.exact.capacitated.feasibility import first_solution
from arcwise.exact.capacitated.routing import formulate
from arcwise.exact.flow_model import TOO_LARGE, loadable, strong_model
from arcwise.exact.formulation import Formulation
from arcwise.heuristics.capacitated.annealer import polish
from arcwise.heuristics.capacitated.search import begin
from arcwise.heuristics.large import search as large
from arcwise.heuristics.rounds import mip_heuristics
from arcwise.heuristics.settings import ExactSettings
from arcwise.instances.settings import Settings
from arcwise.runs.run import Run
from arcwise.runs.size import is_large, suits_trees


def auto(run: Run, settings: Settings) -> None:
    if suits_trees(run.network):
        large.auto(run, polish)
    elif search := begin(run):
        search.auto()


def exact(run: Run, settings: ExactSettings) -> None:
    if is_large(run.network):
        large.exact(run, polish)
    elif search := begin(run):
        search.exact(settings)


def auto_bound(run: Run, settings: Settings) -> None:
    if suits_trees(run.network):
        large.auto_bound(run)
    elif search := begin(run):
        search.guide.climb(run.budget.aside(iterations=2000))


def _formulation(run: Run) -> Formulation | None:
    if not (problem := first_solution(run)):
        return None
    if loadable(len(problem.link) * len(problem.commodity), run.budget):
        return formulate(strong_model(problem), run)
    run.message = TOO_LARGE
    return None


by_relax_and_fix, by_local_branching = mip_heuristics(_formulation)
