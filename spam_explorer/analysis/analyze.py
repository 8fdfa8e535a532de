"""Sensitivity analysis of a function in one call."""

from collections import Counter
from concurrent.futures import Executor

import numpy as np

from spam_explorer import checks
from spam_explorer.analysis.design import DESIGN_VERSION, DESIGNS, design_points, round_ends
from spam_explorer.analysis.estimate import MIN_RUNS, check_size, estimate
from spam_explorer.analysis.failures import DEPENDENT_INPUTS
from spam_explorer.analysis.result import Analyses, Analysis, amended
from spam_explorer.analysis.warnings import about_failure_values
from spam_explorer.arrays import Bools, Floats, Seed
from spam_explorer.evaluation.driver import TolerantDriver, generator_for
from spam_explorer.evaluation.progress import Progress, QueriesThenFit
from spam_explorer.evaluation.store import Evaluations, Method
from spam_explorer.models.box import ROW_HINT, BlackBox, check_box
from spam_explorer.models.domain import Domain
from spam_explorer.printing import Advice, CodedWarning, counted
from spam_explorer.sampling.batch import Batch


@checks.aliases(seed="rng")
def analyze(
    box: BlackBox,
    max_queries: int = 500,
    *,
    tolerance: float | None = None,
    rng: Seed | None = None,
    executor: Executor | None = None,
    resume: Evaluations | Analysis | Analyses | None = None,
    progress: Progress = True,
) -> Analysis | Analyses:
    """Find which inputs and interactions matter, by how much, and how sure that is.

    f is evaluated on a Latin hypercube, and a sparse polynomial chaos is fitted to the values. The
    function need not be sparse or smooth, and an evaluation may fail: it may return NaN or
    infinity, or raise an exception.

    Parameters
    ----------
    box : BlackBox
        Its f returns a number for each point, a series (q, t), or a dict of such outputs. If
        it has a `correlation`, the points follow that.
    max_queries : int, default 500
        Never exceeded. Ten evaluations for each input are a good start. At most 1,000,000, and
        at most 100 million divided by the number of inputs.
    tolerance : float, optional
        Stop early once no interval is wider than this. It is checked in at most five rounds.
    rng : optional
        A seed or a NumPy generator.
    executor : concurrent.futures.Executor, optional
        Evaluates the points in parallel.
    resume : Evaluations or Analysis, optional
        An earlier result, or the `answers` of a result or an error. With the same `rng`, which
        is the default, its runs count toward `max_queries` and are not repeated. Runs at other
        points, such as those of `discover`, are used in addition to the budget.
    progress : bool or callable
        Show a bar on runs that last, or tell a function the number of queries so far.

    Returns
    -------
    Analysis or Analyses
        The second if f returns several outputs.

    Raises
    ------
    EvaluationError
        If every evaluation fails.

    See Also
    --------
    analyze_table : Analyze runs that exist already.
    discover : Find the terms of an exactly sparse function, with fewer queries.

    Examples
    --------
    >>> def f(x):
    ...     return np.sin(x[:, 0]) * (1 + 0.1 * x[:, 2] ** 4) + 7 * np.sin(x[:, 1]) ** 2
    >>> result = analyze(BlackBox(f, d=10, bounds=(-np.pi, np.pi)), max_queries=200, rng=0)
    >>> result.influential
    ('x0', 'x1', 'x2')
    >>> {term: round(share, 2) for term, share in result.shares.items()}
    {(1,): 0.44, (0,): 0.31, (0, 2): 0.24}
    """
    domain = check_box(box).domain
    max_queries = checks.whole("max_queries", max_queries, MIN_RUNS)
    check_size("max_queries", max_queries, domain.d)
    tolerance = None if tolerance is None else checks.positive("tolerance", tolerance)
    earlier = resume.answers if isinstance(resume, Analysis | Analyses) else resume
    design_rng, fit_rng, noise_rng = generator_for(rng, earlier).spawn(3)
    design = design_points(domain, max_queries, design_rng)
    driver = TolerantDriver(box, noise_rng, executor=executor, limit=max_queries)
    warnings = [] if earlier is None else _adopt(earlier, domain, driver.answers)
    method = _rounds(driver, design, tolerance, int(fit_rng.integers(2**63)), progress)
    result = driver.run(method, progress, max_queries)
    if error := driver.first_error:
        text = f"The first exception that f raised was {error!r}."
        warnings.append(CodedWarning(text, "exception", exception=repr(error)))
    if tolerance is not None and result.width > tolerance:
        text = (
            f"The budget ran out with an interval {result.width:.2g} wide, above the tolerance of "
            f"{tolerance:g}."
        )
        go_on = Advice("to go on, raise", "max_queries", "and pass resume=result.answers")
        numbers = {"width": result.width, "tolerance": tolerance}
        warnings.append(CodedWarning(text, "tolerance", go_on, **numbers))
    return amended(result, warnings, answers=driver.answers)


def _rounds(
    driver: TolerantDriver, design: Floats, tolerance: float | None, seed: int, progress: Progress
) -> Method[Analysis | Analyses]:
    known = _among(design, driver.answers.runs()[0])
    driver.queries = int(known.sum())
    besides = driver.answers.queries - driver.queries
    start = 0
    fitting = _fit_progress(progress, driver)
    for end in round_ends(len(design), tolerance):
        if end < len(design) and known[:end].all() and known[end]:
            continue  # an earlier run went further
        if len(new := design[start:end][~known[start:end]]):
            yield Batch.of(new)
        start = end
        points, outputs = driver.answers.runs()
        result = estimate(
            driver.box.domain,
            points,
            outputs,
            scattered=_among(points, design),
            rng=seed,
            progress=fitting,
            design=DESIGNS[DESIGN_VERSION],
            seed=entropy if isinstance(entropy := driver.answers.seed, int) else None,
        )
        if tolerance is not None and result.width <= tolerance:
            break
    if not any(np.isfinite(values).any() for values in outputs.values()):
        error, point = driver.first_error, points[0]
        what = f"raised {error!r}" if error else "returned NaN, infinity or None"
        misshapen = driver.box.vectorized and isinstance(error, IndexError | TypeError | ValueError)
        advice = ROW_HINT if misshapen else DEPENDENT_INPUTS
        where = driver.box.domain.describe(point)
        raise driver.stopped(
            f"Every evaluation failed: f {what} at {where}. {advice}", point, error
        )
    suspects = {
        name: about_failure_values(y, Advice("return NaN for {}")) for name, y in outputs.items()
    }
    return amended(result, suspects, queries=driver.queries + besides)


def _fit_progress(progress: Progress, driver: TolerantDriver) -> Progress:
    """Go on telling a callback the queries during the fit, so that it can cancel that too."""
    if isinstance(progress, QueriesThenFit):
        return progress.fit
    return (lambda _: progress(driver.queries)) if callable(progress) else progress


def _adopt(earlier: Evaluations, domain: Domain, answers: Evaluations) -> list[CodedWarning]:
    """Take over the earlier runs that lie in the domain, and return a warning about the rest."""
    if earlier.d != domain.d or earlier.labels != domain.labels:
        raise ValueError("resume holds runs with other inputs: pass the box that they came from.")
    points, outputs = earlier.runs()
    inside = np.all([kind.takes(x) for kind, x in zip(domain.inputs, points.T, strict=True)], 0)
    if len(earlier) and inside.any():  # if all failed, f has been mended since
        answers.record(points[inside], {name: y[inside] for name, y in outputs.items()})
    outside = int((~inside).sum())
    text = f"Left out, as they lie outside the box: {counted(outside, 'earlier run')}."
    return [CodedWarning(text, "outside_box", runs=outside)] if outside else []


def _among(points: Floats, others: Floats) -> Bools:
    """Say which points are among the others. A repeat needs a repeat there."""
    left = Counter(point.tobytes() for point in others)
    found = np.zeros(len(points), bool)
    for k, point in enumerate(points):
        found[k] = left[point.tobytes()] > 0
        left[point.tobytes()] -= 1
    return found
