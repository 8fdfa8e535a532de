"""Estimate the components of a function whose terms are known."""

from collections.abc import Iterable
from concurrent.futures import Executor

import numpy as np

from spam_explorer import checks
from spam_explorer.arrays import Floats, Seed, Term
from spam_explorer.evaluation.driver import Driver, generator_for
from spam_explorer.evaluation.errors import EvaluationError
from spam_explorer.evaluation.progress import Progress
from spam_explorer.evaluation.store import Evaluations, Method
from spam_explorer.models.box import BlackBox, check_box
from spam_explorer.sampling.batch import Batch
from spam_explorer.surrogate.fit_batches import TOLERANCE, fitting
from spam_explorer.surrogate.result import Surrogate


@checks.aliases(seed="rng")
def fit(
    box: BlackBox,
    terms: Iterable[Term],
    *,
    max_queries: int | None = None,
    tolerance: float = TOLERANCE,
    nodes: int | None = None,
    rng: Seed | None = None,
    executor: Executor | None = None,
    resume: Evaluations | None = None,
    progress: Progress = True,
) -> Surrogate:
    """Fit every component of a function whose terms are known, and return their sum.

    The components are those of the anchored ANOVA decomposition (cut-HDMR) [1]_. They are
    interpolated on a sparse grid of Leja nodes [2]_ that grows where it needs to [3]_. Under
    noise, or if that is not accurate enough, they are fitted together by least squares. Either
    way the result is a polynomial chaos expansion, whose coefficients give Sobol indices [4]_.

    Parameters
    ----------
    box : BlackBox
        The function f, with its bounds and any known noise.
    terms : iterable of tuples
        The sets of interacting variables, by name or number, such as `result.terms`. They may
        overlap. The components on their subsets are fitted too.
    max_queries : int, optional
        The most evaluations of f, validation included; at least 30. By default 200, plus 100,
        400, 1,600 or 6,400 for each term of order 1, 2, 3 or more.
    tolerance : float, default 0.001
        Stop at this error, as a share of the standard deviation of f.
    nodes : int, optional
        Use a fixed full grid on each term, with this many points per axis, from 2 to 129.
    rng : int or numpy.random.Generator, optional
        The seed of the random points, and of a synthetic model's noise.
    executor : concurrent.futures.Executor, optional
        Evaluates each batch in parallel.
    resume : Evaluations, optional
        The `answers` of an `EvaluationError` or `Interrupted`, which are not asked for again.
    progress : bool or callable, default True
        Whether a long run shows a bar, or a function that is told the number of queries so far.

    Returns
    -------
    Surrogate
        The fitted function, with its error, its shares of variance and any warnings.

    Raises
    ------
    ValueError
        If a term or a setting is not valid.
    EvaluationError
        If f fails anywhere but at the anchor, which is simply moved.
    Interrupted
        If the user stops the run.

    Notes
    -----
    1. Pilot queries at the anchor, at random points and near the corners measure the noise and any
       rounding. If f fails or spikes at the anchor, the anchor moves.
    2. The components are interpolated. Each round adds points next to those that changed the
       interpolant most.
    3. Under noise, or if that is not accurate enough, points from the whole box are added. Least
       squares keeps the products of Legendre polynomials that clearly lower the residual.
    4. Up to 80 fresh points give `error`. If it is above `tolerance`, a few queries test for hidden
       noise and missing terms, and step 3 goes on until the budget is spent.
    5. If the fit is far off at any point, more points are drawn around the worst, and `error` is
       estimated again by importance sampling.

    The fit warns if the terms do not explain f, if its error is above 1% without noise to account
    for it, if it is far off in a small region, if a component is 0, if there is undeclared noise,
    and if f failed or the anchor moved.

    `unexplained` is uncertain by about a sixth of itself. Under heavy noise the regression can
    follow the noise, most of all near the corners. It keeps at most 1,000 coefficients, and no
    degree exceeds 128. A pure product of r variables needs 2^r queries before it shows at all.

    References
    ----------
    .. [1] F. Y. Kuo, I. H. Sloan, G. W. Wasilkowski and H. Woźniakowski, "On decompositions of
       multivariate functions", Mathematics of Computation 79, 953-966, 2010.
    .. [2] A. Narayan and J. D. Jakeman, "Adaptive Leja sparse grid constructions for stochastic
       collocation and high-dimensional approximation", SIAM Journal on Scientific Computing
       36(6), A2952-A2983, 2014.
    .. [3] T. Gerstner and M. Griebel, "Dimension-adaptive tensor-product quadrature",
       Computing 71(1), 65-87, 2003.
    .. [4] B. Sudret, "Global sensitivity analysis using polynomial chaos expansions",
       Reliability Engineering & System Safety 93(7), 964-979, 2008.

    Examples
    --------
    >>> box = BlackBox(lambda x: np.sin(3 * x[:, 4]) + x[:, 1] * x[:, 7], d=10)
    >>> surrogate = fit(box, [(4,), (1, 7)], rng=0)
    >>> surrogate.error < 0.001, round(surrogate.sobol()[1, 7], 3)
    (True, 0.175)
    """
    box = check_box(box)
    for_points, for_noise = generator_for(rng, resume).spawn(2)
    driver = Driver(box, for_noise, executor=executor, resume=resume, limit=max_queries or np.inf)
    method = fitting(box.domain, terms, box.noise, for_points, max_queries, tolerance, nodes)
    try:
        with np.errstate(all="ignore"):
            at_anchor = driver.run(_answer(next(method)))
    except EvaluationError:
        at_anchor = np.array([np.nan])
    if resume and not np.array_equal(resume.runs()[0][0], box.anchor):
        at_anchor = np.array([np.nan])  # as in the stopped run, even if f was mended there since
    return driver.run(_continued(method, at_anchor), progress)


def _answer(batch: Batch) -> Method[Floats]:
    return (yield batch)


def _continued(method: Method[Surrogate], values: Floats) -> Method[Surrogate]:
    """Go on with a method that is waiting for `values`."""
    try:
        while True:
            values = yield method.send(values)
    except StopIteration as end:
        surrogate: Surrogate = end.value
        return surrogate
