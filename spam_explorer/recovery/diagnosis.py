"""What went wrong in a run on a synthetic model, and the one change that mends it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from spam_explorer.arrays import Term
from spam_explorer.printing import CodedWarning
from spam_explorer.recovery.causes import causes
from spam_explorer.recovery.remedy import find_remedy
from spam_explorer.recovery.result import Result


@dataclass(frozen=True)
class Diagnosis:
    """The cause of one missed or false term, and the remedy for the whole run.

    Attributes
    ----------
    term : tuple of int
        Its variables.
    kind : {"missed", "false"}
        Whether the model has the term and the result lacks it, or the other way round.
    cause : str
        "grid too coarse", "threshold too high", "threshold under the noise", "too few
        measurements", "variable frozen", "order too low", "too much noise", "not separated", "nu
        too high", "nu too low", "round-off", "heavy-tailed noise" or "solver at fault".
    explanation : str
        The evidence for the cause, in words.
    remedy : str
        The change, in words. It is the same for all terms of a run. It says so if the change is
        not tested, or if none was found.
    change : mapping
        The same change, as arguments of `Experiment.replace`. It is empty if none was found.
    order, step : int
        The stage, and the step in it, at which the evidence shows.
    tested : bool
        Whether the change was tried with this run's seed, and made the run exact.
    """

    term: Term
    kind: str
    cause: str
    explanation: CodedWarning
    remedy: str
    change: Mapping[str, Any]
    order: int
    step: int
    tested: bool = False

    @property
    def code(self) -> str:
        """The cause as an identifier, such as "grid_too_coarse"."""
        return self.explanation.code

    @property
    def numbers(self) -> Mapping[str, Any]:
        """The figures behind the explanation, such as the `estimate` and the `threshold`."""
        return self.explanation.numbers


def diagnose(result: Result, most: int | None = None) -> list[Diagnosis]:
    """Explain every missed and false term of a run on a SPAM, or the first `most` of each.

    Missed terms come first, and higher orders before lower ones, as they often cause the others.
    All get one remedy: of the settings that a few seconds of trial runs can try, those that make
    the run exact with the fewest queries. Another seed may need more. A run too large to try again
    gets the planner's settings, with `tested` False.

    Parameters
    ----------
    result : Result
        A run on a SPAM, whose true terms are known.
    most : int, optional
        The most missed terms, and the most false ones, to explain. Default all.

    Returns
    -------
    list of Diagnosis
        For each term its `cause`, an `explanation`, and the `change` of settings that mends the
        run. The list is empty if the run was exact.

    Raises
    ------
    ValueError
        If the result is that of a BlackBox. Its `warnings` say what the check found.

    Examples
    --------
    >>> import spam_explorer as se
    >>> experiment = se.Experiment(d=30, sizes={1: 1}, shapes=["bump"], m=2)
    >>> [found] = diagnose(experiment.run())
    >>> found.cause, found.change
    ('grid too coarse', {'m_1': 3})
    >>> experiment.replace(**found.change).run().exact
    True
    """
    if result.exact:
        return []
    remedy = find_remedy(result)
    untested = " (not tested, as trial runs would take too long)"
    text = remedy.text + untested * bool(remedy.steps and not remedy.tested)
    return [
        Diagnosis(**cause._asdict(), remedy=text, change=dict(remedy.change), tested=remedy.tested)
        for cause in causes(result, most)
    ]
