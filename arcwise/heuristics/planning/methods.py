"""The methods for capacitated and multilayer instances with features of the planning model."""

from arcwise.exact.flow_model import TOO_LARGE, loadable
from arcwise.exact.formulation import Formulation
from arcwise.exact.planning.bounding import Bounding
from arcwise.exact.planning.flows import GroupFlows
from arcwise.exact.planning.model import PlanningModel
from arcwise.exact.planning.proof import formulate
from arcwise.heuristics.planning.first_solution import first_solution
from arcwise.heuristics.planning.plain_twin import has_plain_twin, search_plain_twin
from arcwise.heuristics.planning.search import Search
from arcwise.heuristics.rounds import mip_heuristics
from arcwise.heuristics.settings import ExactSettings
from arcwise.instances.settings import Settings
from arcwise.runs.run import Run
from arcwise.runs.size import is_large

_TWIN_SHARE, _TWIN_SECONDS = 0.8, 600.0


def auto(run: Run, settings: Settings) -> None:
    if bounding := first_solution(run):
        if is_large(run.network) and has_plain_twin(bounding.problem) and not bounding.one_origin:
            moves = _TWIN_SHARE * run.budget.iterations_left()
            search_plain_twin(
                bounding.problem, run.budget.part(_TWIN_SHARE, seconds=_TWIN_SECONDS, iterations=moves)
            )
        if run.budget.over():
            return
        search = Search(run, bounding)
        search.prepare()
        search.auto()


def exact(run: Run, settings: ExactSettings) -> None:
    if bounding := first_solution(run):
        search = Search(run, bounding)
        search.prepare()
        search.exact(settings)


def auto_bound(run: Run, settings: Settings) -> None:
    """The volume algorithm, then cutting planes."""
    if bounding := first_solution(run):
        bounding.climb(run.budget.aside(0.5, iterations=3000))
        bounding.cut(run.budget)


def _formulation(run: Run) -> Formulation | None:
    bounding: Bounding | None = first_solution(run)
    if bounding is None:
        return None
    if bounding.pairs is None or not bounding.loadable(run.budget):
        run.message = TOO_LARGE
        return None
    flows = GroupFlows.of(
        bounding.problem, bounding.pairs, not loadable(10 * len(bounding.pairs.arc), run.budget)
    )
    return formulate(PlanningModel(flows, every_link=True).strengthen())


by_relax_and_fix, by_local_branching = mip_heuristics(_formulation)
