"""The adaptive search in one call."""

from concurrent.futures import Executor
from dataclasses import replace

from spam_explorer import checks
from spam_explorer.arrays import Seed
from spam_explorer.discovery.result import Discovery
from spam_explorer.discovery.search import Search
from spam_explorer.evaluation.driver import Driver, generator_for
from spam_explorer.evaluation.progress import Progress
from spam_explorer.evaluation.store import Evaluations, budget_of
from spam_explorer.models.box import BlackBox, check_box


@checks.aliases(seed="rng")
def discover(
    box: BlackBox,
    *,
    max_queries: int | None = None,
    ignore_below: float = 0.0,
    rng: Seed | None = None,
    executor: Executor | None = None,
    resume: Evaluations | None = None,
    progress: Progress = True,
) -> Discovery:
    """Find the maximal sets of interacting variables, choosing each query from earlier answers.

    The search needs no order, sparsity or smoothness. It finds the variables that matter by group
    testing, then the sets among them by factorial contrasts, and ends with a test on fresh points.
    If the result rests on a wrong value at an isolated point, it starts again and leaves those out.

    Parameters
    ----------
    box : BlackBox
        The function.
    max_queries : int, optional
        The most evaluations of f. A spent budget gives what was found, with `complete` False.
    ignore_below : float, default 0
        Effects below this share of the standard deviation of f count as noise. Use it, with a
        value such as 0.01, where f has a few clear terms over a faint background.
    rng : int or numpy.random.Generator, optional
        Seeds the points.
    executor : concurrent.futures.Executor, optional
        Evaluates the points of each round in parallel.
    resume : Evaluations, optional
        The `answers` of an earlier run, which are not asked for again. Leave `rng` out, or pass
        the same one.
    progress : bool or callable, default True
        Show a bar on runs that last, or tell a function the number of queries so far.

    Returns
    -------
    Discovery
        The terms, their cost, and any reasons to doubt them.

    Raises
    ------
    ValueError
        If a setting is out of range.
    EvaluationError
        If f raises an exception, or returns NaN or infinity.

    See Also
    --------
    analyze : Ranks the variables of a function that is not sparse.
    verify : Tests any structure on fresh points.
    fit : Estimates the components of the terms.

    Notes
    -----
    The search measures contrasts, as in a two-level factorial experiment. Move two variables from
    one point to another, singly and together, and add the four values with alternating signs. The
    sum is 0 unless a term holds both. The same works for larger sets, and for blocks of variables.

    1. Estimate the noise along very short lines, which sets how large a contrast must be to count.
    2. Halve the blocks of variables in which f changes. That finds k of them in about k log2(d / k)
       queries.
    3. Extend each known set in the same way, to the pairs, then the triples, and so on.
    4. On fresh points, test every effect that the terms rule out. Trace a failure to the set that
       was missed, and test again.
    5. Try to extend the terms that barely exceed the noise, and warn of those that stay weak.
    6. Compare the values that prove each term with f at points right beside them, to find glitches.

    Gaussian noise is averaged over up to 16 repeats. Bounded noise is not, as it may be the same
    each time. Steps of one height count as rounding, and steps of uneven height as part of f. The
    smallest effect that can be seen grows with each variable of a set, by the root of 2 under
    Gaussian noise and by 2 under bounded noise. Where a term is too weak to be seen whole, parts of
    it are reported.

    A connected group of more than 12 variables with hundreds of terms is unresolved, and so are all
    variables if more than 2,000 matter. A smooth dense group is given up within about four queries
    a variable, or 300. One that is also noisy or full of kinks can take tens of thousands: set
    `max_queries`.

    A glitch can pass for a term if it is below about 8 standard deviations of the noise or 0.01% of
    the spread of f, if a second one cancels it, or if the budget ends before step 6. Wrong values
    that fill a region are part of f. `verify` does not look for glitches.

    References
    ----------
    R. DeVore, G. Petrova and P. Wojtaszczyk, "Approximation of functions of few variables in high
    dimensions", Constructive Approximation 33 (2011).

    F. Y. Kuo, I. H. Sloan, G. W. Wasilkowski and H. Woźniakowski, "On decompositions of
    multivariate functions", Mathematics of Computation 79 (2010).

    Examples
    --------
    >>> box = BlackBox(lambda x: x[:, 3] * x[:, 70] + x[:, 70] * x[:, 9] + x[:, 41] ** 2, d=100)
    >>> sorted(discover(box, rng=0).terms)
    [(3, 70), (9, 70), (41,)]
    """
    method_rng, noise_rng = generator_for(rng, resume).spawn(2)
    domain = check_box(box, "discover").domain
    method = Search(domain, box.noise, method_rng, max_queries, ignore_below).run()
    driver = Driver(box, noise_rng, executor=executor, resume=resume, limit=budget_of(max_queries))
    return replace(driver.run(method, progress), answers=driver.answers)
