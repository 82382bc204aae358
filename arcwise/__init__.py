"""Fixed-charge network design: which links to open so that all demand is routed at least cost.

The names below, and those of `arcwise.experiments`, are the public ones. Everything else may change.
"""

from arcwise import experiments
from arcwise.assessment import Assessment, assess
from arcwise.catalogue import methods
from arcwise.core.check import check
from arcwise.core.result import Improvement, Result, read_result
from arcwise.experiments.pictures import plot
from arcwise.experiments.studies import bench, ttt
from arcwise.instances.checker import Violation
from arcwise.instances.errors import InputError
from arcwise.instances.formats import read, write
from arcwise.instances.generators import generate
from arcwise.instances.instance import Instance
from arcwise.instances.solution import Solution
from arcwise.seed import MipModel, export, to_mip
from arcwise.solve import bound, solve

__version__ = "0.1.0"

__all__ = [
    "Assessment",
    "Improvement",
    "InputError",
    "Instance",
    "MipModel",
    "Result",
    "Solution",
    "Violation",
    "assess",
    "bench",
    "bound",
    "check",
    "experiments",
    "export",
    "generate",
    "methods",
    "plot",
    "read",
    "read_result",
    "solve",
    "to_mip",
    "ttt",
    "write",
]
