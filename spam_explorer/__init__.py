"""Find the sparse additive structure of a function from point queries.

The names below are the public interface; the subpackages are internal.
"""

import importlib
import typing

from spam_explorer.analysis.analyze import analyze
from spam_explorer.analysis.analyze_table import analyze_table
from spam_explorer.analysis.result import Analyses, Analysis
from spam_explorer.app import explore
from spam_explorer.discovery.discover import discover
from spam_explorer.discovery.result import Discovery
from spam_explorer.evaluation.errors import EvaluationError, Interrupted
from spam_explorer.experiments.comparison import Comparison, compare
from spam_explorer.experiments.experiment import Experiment
from spam_explorer.experiments.file import load_experiment, save_experiment
from spam_explorer.models.box import BlackBox
from spam_explorer.models.formula import Formula
from spam_explorer.models.formula_parser import FormulaError
from spam_explorer.models.inputs import Choice
from spam_explorer.models.noise import Bounded, Gaussian
from spam_explorer.models.published import PUBLISHED
from spam_explorer.models.shapes import SHAPES, Component, Shape
from spam_explorer.models.spam import SPAM
from spam_explorer.plots.figures import plot_analysis, plot_experiment, plot_sweep, plot_terms
from spam_explorer.plots.report import write_report
from spam_explorer.recovery.diagnosis import diagnose
from spam_explorer.recovery.plan import Plan
from spam_explorer.recovery.planner import plan
from spam_explorer.recovery.recover import recover
from spam_explorer.recovery.result import Result
from spam_explorer.recovery.theorems import theorem
from spam_explorer.sampling.hashing import hash_family
from spam_explorer.solvers.solve import SolverError, solve
from spam_explorer.surrogate.file import load_surrogate, save_surrogate
from spam_explorer.surrogate.fit import fit
from spam_explorer.surrogate.result import Surrogate
from spam_explorer.sweeps.rates import success_rates
from spam_explorer.sweeps.sweep import sweep
from spam_explorer.sweeps.transition import transition
from spam_explorer.verification.verify import Verification, verify

# Loaded on first use, so that a program without a study does not load that subpackage.
_LAZY = {"Study": "spam_explorer.study.study", "StudyBlocked": "spam_explorer.study.rounds"}

if typing.TYPE_CHECKING:
    from spam_explorer.study.rounds import StudyBlocked
    from spam_explorer.study.study import Study
else:  # a type checker that saw __getattr__ would accept any misspelt name

    def __getattr__(name: str) -> object:
        if name not in _LAZY:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module(_LAZY[name]), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *_LAZY})


__version__ = "0.2.0"

__all__ = [
    "PUBLISHED",
    "SHAPES",
    "SPAM",
    "Analyses",
    "Analysis",
    "BlackBox",
    "Bounded",
    "Choice",
    "Comparison",
    "Component",
    "Discovery",
    "EvaluationError",
    "Experiment",
    "Formula",
    "FormulaError",
    "Gaussian",
    "Interrupted",
    "Plan",
    "Result",
    "Shape",
    "SolverError",
    "Study",
    "StudyBlocked",
    "Surrogate",
    "Verification",
    "analyze",
    "analyze_table",
    "compare",
    "diagnose",
    "discover",
    "explore",
    "fit",
    "hash_family",
    "load_experiment",
    "load_surrogate",
    "plan",
    "plot_analysis",
    "plot_experiment",
    "plot_sweep",
    "plot_terms",
    "recover",
    "save_experiment",
    "save_surrogate",
    "solve",
    "success_rates",
    "sweep",
    "theorem",
    "transition",
    "verify",
    "write_report",
]
