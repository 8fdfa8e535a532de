"""Find the sparse additive structure of a function from point queries.

The names below are the public interface; the subpackages are internal.
"""

from spam_explorer._names_discovery import *  # noqa: F403
from spam_explorer._names_study import *  # noqa: F403
from spam_explorer._names_surrogate import *  # noqa: F403
from spam_explorer._names_sweep import *  # noqa: F403
from spam_explorer.app import explore
from spam_explorer.models.box import BlackBox
from spam_explorer.models.noise import Bounded, Gaussian
from spam_explorer.models.shapes import SHAPES, Component, Shape
from spam_explorer.models.spam import SPAM
from spam_explorer.recovery.answers import EvaluationError, Interrupted
from spam_explorer.recovery.diagnosis import diagnose
from spam_explorer.recovery.plan import Plan
from spam_explorer.recovery.planner import plan
from spam_explorer.recovery.recover import recover
from spam_explorer.recovery.result import Result
from spam_explorer.recovery.theorems import theorem
from spam_explorer.sampling.hashing import hash_family
from spam_explorer.solvers.solve import SolverError, solve
from spam_explorer.storage.experiment import load_experiment, save_experiment
from spam_explorer.studies.experiment import Experiment

__version__ = "0.1.0"

__all__ = [
    "SHAPES",
    "SPAM",
    "BlackBox",
    "Bounded",
    "Component",
    "EvaluationError",
    "Experiment",
    "Gaussian",
    "Interrupted",
    "Plan",
    "Result",
    "Shape",
    "SolverError",
    "diagnose",
    "explore",
    "hash_family",
    "load_experiment",
    "plan",
    "recover",
    "save_experiment",
    "solve",
    "theorem",
]
