"""Test a given structure on fresh points."""

from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np

from spam_explorer import checks
from spam_explorer.arrays import Seed, Term
from spam_explorer.evaluation.driver import Driver, generator_for
from spam_explorer.evaluation.progress import Progress
from spam_explorer.evaluation.store import BudgetSpent, Evaluations, Method, budget_of
from spam_explorer.models.box import BlackBox, check_box
from spam_explorer.models.domain import Domain
from spam_explorer.models.noise import Noise
from spam_explorer.models.terms import as_terms, in_order, maximal
from spam_explorer.printing import CodedWarning, Printable, Table, counted, listed
from spam_explorer.verification import bits
from spam_explorer.verification.bisection import Bisection
from spam_explorer.verification.bits import Bits
from spam_explorer.verification.interaction_test import MAX_ORDER, InteractionTest, NullContrast
from spam_explorer.verification.sampler import CERTAIN, WEAK, ContrastSampler
from spam_explorer.verification.structure import Structure

_MAX_TERMS, _MAX_VARIABLES = 40, 60  # in one list
_TIMES = 8  # an effect that shows in half of all contrasts then passes once in 256 runs
_MAX_TRACED = 8  # a few missing sets make the point, and each costs a bisection


@dataclass(frozen=True, repr=False, eq=False)
class Verification(Printable):
    """Whether a structure explains f on fresh points. It is true in an `if` when it does.

    Attributes
    ----------
    ok : bool
        Every check was made, and none showed more than noise.
    variables : tuple of int
        Variables that are involved in what the structure leaves unexplained.
    missing : frozenset of tuples
        Sets that were shown to interact but lie in no term. There may be others.
    queries : int
        The evaluations of f that were made.
    smallest_effect : float
        In the units of f. Anything smaller would have passed.
    warnings : tuple of str
        Empty when nothing is in doubt. Each has a `code` and its `numbers`.
    domain : Domain
        The names and bounds of the variables.

    Examples
    --------
    >>> import spam_explorer as se
    >>> box = se.BlackBox(lambda x: x[:, 0] * x[:, 1], d=10)
    >>> check = se.verify(box, [(0,), (1,)], rng=0)
    >>> check.ok, sorted(check.missing)
    (False, [(0, 1)])
    """

    ok: bool
    variables: Term
    missing: frozenset[Term]
    queries: int
    smallest_effect: float
    warnings: tuple[CodedWarning, ...]
    domain: Domain

    def __bool__(self) -> bool:
        return self.ok

    def _table(self) -> Table:
        failed = "does not explain f" if self.variables else "is not confirmed"
        verdict = "explains f" if self.ok else failed
        headline = f"The structure {verdict} ({counted(self.queries, 'query')})"
        facts = {
            "Involved": named(self.domain, bits.pack(self.variables)),
            "Missing": labels(self.domain, in_order(self.missing)),
            "Smallest effect": f"{self.smallest_effect:.2g}",
        }
        notes = [f"{label}: {text}" for label, text in facts.items() if text]
        return Table(headline, notes=notes, warnings=self.warnings)


def named(domain: Domain, variables: Bits) -> str:
    """List variables by name."""
    return listed([domain.name(variable) for variable in bits.members(variables)], _MAX_VARIABLES)


def labels(domain: Domain, terms: Iterable[Term]) -> str:
    """List terms by name."""
    return listed([domain.label(term) for term in terms], _MAX_TERMS)


@checks.aliases(seed="rng")
def verify(
    box: BlackBox,
    terms: Iterable[Iterable[int]],
    *,
    max_queries: int | None = None,
    rng: Seed | None = None,
    executor: Executor | None = None,
    resume: Evaluations | None = None,
    progress: Progress = True,
) -> Verification:
    """Test on fresh queries whether f is a sum of functions of the given sets of variables.

    A structure with needless terms still explains f. The test stops at the first failures, so it
    may not name every missing term.

    Parameters
    ----------
    box : BlackBox
        The function.
    terms : iterable of tuples
        Sets of variables, by name or counted from 0, such as the `terms` of any result.
    max_queries : int, optional
        The most evaluations of f. A test that runs out of them confirms nothing.
    rng : int or numpy.random.Generator, optional
        Seeds the points. They differ from those of `discover` with the same seed.
    executor : concurrent.futures.Executor, optional
        Evaluates the points of each round in parallel.
    resume : Evaluations, optional
        The `answers` of an earlier run, which are not asked for again. Leave `rng` out, or pass
        the same one.
    progress : bool or callable, default True
        Show a bar on runs that last, or tell a function the number of queries so far.

    Returns
    -------
    Verification
        True in an `if` when the structure explains f.

    Raises
    ------
    ValueError
        If a term names no variable of the box, or a setting is out of range.
    EvaluationError
        If f raises an exception, or returns NaN or infinity.

    See Also
    --------
    discover : Finds a structure.

    References
    ----------
    F. Y. Kuo, I. H. Sloan, G. W. Wasilkowski and H. Woźniakowski, "On decompositions of
    multivariate functions", Mathematics of Computation 79 (2010).

    Examples
    --------
    >>> box = BlackBox(lambda x: x[:, 0] * x[:, 1] + x[:, 2], d=10)
    >>> verify(box, [(0, 1), (2,)], rng=0).ok
    True
    >>> verify(box, [(0,), (1,), (2,)], rng=0).variables
    (0, 1)
    """
    domain = check_box(box, "verify").domain
    structure = as_terms(terms, domain)
    # Later streams than those of `discover`, so that the same seed still gives fresh points.
    method_rng, noise_rng = generator_for(rng, resume).spawn(4)[2:]
    driver = Driver(box, noise_rng, executor=executor, resume=resume, limit=budget_of(max_queries))
    method = verification(domain, box.noise, method_rng, structure, max_queries)
    return driver.run(method, progress)


def verification(
    domain: Domain,
    noise: Noise | None,
    rng: np.random.Generator,
    terms: Iterable[Term],
    max_queries: int | None = None,
) -> Method[Verification]:
    """Ask for batches of points until a check fails or all have passed."""
    sampler = ContrastSampler(domain, noise, rng, Evaluations(domain.d, max_queries))
    structure, test = Structure(map(bits.pack, terms)), InteractionTest(sampler)
    missing: list[Bits] = []
    untraced, warnings = 0, []
    try:
        yield from sampler.start()
        while not (missing or untraced) and (
            contrasts := (yield from test.plan(structure, _TIMES))
        ):
            failed = yield from test.run(contrasts)
            weak = any(sampler.significance(check.corners) < WEAK for check in failed)
            yield from sampler.update_noise(suspicious=weak)
            for check in failed:
                if len(missing) < _MAX_TRACED and not check.is_explained_by(Structure(missing)):
                    if sampler.significance(check.corners) > CERTAIN:
                        untraced |= bits.union(part.variables for part in check.parts)
                    yield from _trace(sampler, structure, check, missing)
                test.count_as_passed(check)
        confirmed = not test.untested
    except BudgetSpent:
        confirmed = False
        text = f"The check is incomplete: it spent its budget of {max_queries:,} queries."
        warnings.append(CodedWarning(text, "budget_spent", budget=max_queries))
    if untraced and not missing:
        text = "What is left could not be traced to single variables."
        warnings.append(CodedWarning(text, "untraced"))
    if untested := bits.union(test.untested):
        text = (
            f"Sets of more than {MAX_ORDER} variables are too costly to test, and the structure "
            f"rules out one among {named(domain, untested)}."
        )
        warnings.append(CodedWarning(text, "untested", variables=[*bits.members(untested)]))
    involved = bits.union(missing) or untraced
    return Verification(
        ok=confirmed and not involved,
        variables=bits.members(involved),
        missing=maximal(map(bits.members, missing)),
        queries=sampler.store.queries,
        smallest_effect=sampler.smallest_effect,
        warnings=(*warnings, *sampler.warnings),
        domain=domain,
    )


def _trace(
    sampler: ContrastSampler, structure: Structure, check: NullContrast, missing: list[Bits]
) -> Method[None]:
    """Narrow a failed check down to a set that interacts, and add it to `missing`."""
    significances = yield from sampler.measure([part.corners for part in check.parts])
    strongest = check.parts[int(np.argmax(significances))]
    bisection = Bisection(sampler, structure, [strongest], greedy=True)
    while bisection.branches:
        missing += [proof.variables for proof in (yield from bisection.step())]
    if not sampler.store.left and not missing:
        raise BudgetSpent
