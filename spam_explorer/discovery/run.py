"""`discover` and `verify`: the methods of this package, answered from a box."""

from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import replace

from spam_explorer import checks
from spam_explorer.arrays import Seed
from spam_explorer.discovery.ledger import budget_of
from spam_explorer.discovery.result import Discovery, Verification
from spam_explorer.discovery.search import search
from spam_explorer.discovery.verification import verification
from spam_explorer.models.box import BlackBox, check_box
from spam_explorer.models.terms import as_terms
from spam_explorer.recovery.answers import Answers
from spam_explorer.recovery.driver import Driver
from spam_explorer.recovery.progress import Progress


def discover(
    box: BlackBox,
    *,
    max_queries: int | None = None,
    rng: Seed | None = None,
    executor: Executor | None = None,
    resume: Answers | None = None,
    progress: Progress = True,
) -> Discovery:
    """Find the maximal sets of interacting variables, choosing each query from earlier answers.

    Parameters
    ----------
    box : BlackBox
    max_queries : int, optional
        Never exceeded. A spent budget gives what was found, with `complete` False.
    rng : optional
        A seed or a NumPy generator.
    executor : concurrent.futures.Executor, optional
        Evaluates the points of each round in parallel.
    resume : Answers, optional
        The `answers` of a result, `EvaluationError` or `Interrupted`, for the same `rng`.
    progress : bool or callable
        Show a bar on runs that last, or tell a function the number of queries so far.

    Returns
    -------
    Discovery

    Raises
    ------
    EvaluationError
        If f raises an exception, or returns NaN or infinity.

    Examples
    --------
    >>> box = BlackBox(lambda x: x[:, 3] * x[:, 70] + x[:, 70] * x[:, 9] + x[:, 41] ** 2, d=100)
    >>> sorted(discover(box, rng=0).terms)
    [(3, 70), (9, 70), (41,)]
    """
    method_rng, noise_rng = checks.generator(rng).spawn(2)
    method = search(check_box(box).domain, box.noise, method_rng, max_queries)
    driver = Driver(box, noise_rng, executor=executor, resume=resume, limit=budget_of(max_queries))
    return replace(driver.run(method, progress), answers=driver.answers)


def verify(
    box: BlackBox,
    terms: Iterable[Iterable[int]],
    *,
    max_queries: int | None = None,
    rng: Seed | None = None,
    executor: Executor | None = None,
    resume: Answers | None = None,
    progress: Progress = True,
) -> Verification:
    """Test on fresh queries whether f is a sum of functions of the given sets of variables.

    A structure with needless terms still explains f. The keywords are those of `discover`.

    Parameters
    ----------
    box : BlackBox
    terms : iterable of tuples
        Sets of variables, by name or counted from 0, such as the `terms` of any result.

    Returns
    -------
    Verification

    Examples
    --------
    >>> box = BlackBox(lambda x: x[:, 0] * x[:, 1] + x[:, 2], d=10)
    >>> verify(box, [(0, 1), (2,)], rng=0).ok
    True
    >>> verify(box, [(0,), (1,), (2,)], rng=0).variables
    (0, 1)
    """
    domain = check_box(box).domain
    structure = as_terms(terms, domain)
    # Later streams than those of `discover`, so that the same seed still gives fresh points.
    method_rng, noise_rng = checks.generator(rng).spawn(4)[2:]
    driver = Driver(box, noise_rng, executor=executor, resume=resume, limit=budget_of(max_queries))
    method = verification(domain, box.noise, method_rng, structure, max_queries)
    return driver.run(method, progress)
