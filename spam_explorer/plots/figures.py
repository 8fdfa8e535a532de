"""The public functions that draw. Matplotlib loads on first use."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

from numpy.typing import ArrayLike

from spam_explorer import checks
from spam_explorer.analysis.findings import Finding
from spam_explorer.analysis.result import Analyses, Analysis
from spam_explorer.experiments.experiment import Experiment

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

    from spam_explorer.discovery.result import Discovery
    from spam_explorer.recovery.result import Result
    from spam_explorer.study_report import StudyReport
    from spam_explorer.surrogate.result import Surrogate

T = TypeVar("T")

_INCHES = 7.4, 4.9


def plot_experiment(
    experiment: Experiment,
    picture: str,
    *,
    ax: "Axes | None" = None,
    order: int | None = None,
    step: int | None = None,
    variables: Sequence[int] | None = None,
    points: ArrayLike | None = None,
) -> Any:
    """Run an experiment, and draw one of the explorer's pictures of it.

    The picture takes its fonts and colours from Matplotlib's settings, and is laid out for the size
    that `ax` has. A figure with ``layout="constrained"`` gives it the most room.

    Parameters
    ----------
    experiment : Experiment
        The model and the settings.
    picture : str
        Of one step of the run: "grid" (the grid points so far), "magnitudes" (the estimates against
        the threshold), "measurements" (y and its fit), "residual", "terms" (those found so far),
        "queries" (those spent so far), "products" (y beside the columns of B), and "matrix" (y = Bz
        for the single terms, with the answers of least squares and of least l1 norm).

        Of the whole run: "summary" (each tuple's largest estimate in a stage), "stages" (what each
        finds and freezes), "stages-so-far" (the same, down to `order`), and "hashes" (all hash
        functions of the highest order).

        Of the model: "graph" (which variables interact), "components", and "function" (its values
        at 0 and at `points`). Of a `fit` to the terms that were found: "component" (beside the true
        one) and "shares" (of the variance).

        Of costs: "candidates" (the tuples to try against d), "growth" (the queries against d of
        brute force, the paper's method and the adaptive search), "rounds" (of that search), "costs"
        (its queries beside the run's), and "phase" (a phase diagram at d = 100).

        Of many runs, which take from seconds to minutes: "ranges" (in which each setting gives
        exact runs), "success" (against n, with the theorem's bound), "queries-by-d",
        "queries-by-sparsity", "bound" (each stage's queries), "isometry", "isometry-l1", "programs"
        (the errors of (P1), (P2) and IHT), "program-seconds", and "methods" (the paper's rivals on
        small models of the same order and noise level).
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.
    order, step : int, optional
        The stage to show, and the step in it, which counts the grid points of all hash functions
        from 0. The default is where the explorer opens: at the cause of a failure, or at a step
        with many terms. For "grid", "terms" and "queries" it goes on to the end of that map or run.
    variables : sequence of int, optional
        The tuple that "hashes" marks, with as many variables as the highest order, or the term that
        "component" shows. The default is a true term.
    points : array_like, shape (q, d), optional
        Where "function" queries the model, without noise. It shows the last ones that fit. By
        default, five of the variables that matter move to 0.5 one after another.

    Returns
    -------
    matplotlib.figure.Figure or matplotlib.axes.Axes
        `ax`, if it is given. Otherwise the new figure: a notebook shows it, and its `savefig`
        writes it to a file.

    Raises
    ------
    ValueError
        If an argument is none of those, or the run costs more than `Experiment.run` allows.

    Examples
    --------
    >>> import spam_explorer as se
    >>> from matplotlib.figure import Figure
    >>> experiment = se.Experiment(d=16, sizes={2: 1})
    >>> ax = Figure((3.3, 2.5), layout="constrained").add_subplot()
    >>> se.plot_experiment(experiment, "magnitudes", ax=ax).get_title()
    'Recovered magnitudes'
    >>> se.plot_experiment(experiment, "hashes", variables=(6, 7)).axes[0].texts[0].get_text()
    '1 of 4 hash functions separates (x6, x7)'
    """
    from spam_explorer.plots.experiment_pictures import PICTURES, Request

    if not isinstance(experiment, Experiment):
        raise ValueError(f"experiment is {checks.shown(experiment)}: give an Experiment.")
    request = Request(experiment, picture, order, step, variables, points)
    return _drawn(partial(_chosen(PICTURES, picture), request), ax)


def plot_sweep(
    table: "pd.DataFrame",
    x: str | None = None,
    y: str | None = None,
    *,
    by: str | Sequence[str] = (),
    theory: Experiment | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw the share of exact trials against a setting, with 95% intervals, or a phase diagram.

    The picture follows Matplotlib's settings. An axis is logarithmic if its values grow by ratios.

    Parameters
    ----------
    table : pandas.DataFrame
        What `sweep` or `success_rates` returned. Of what `transition` returned, the values are
        drawn with their intervals, and the theorem's as a dashed line where it applies.
    x : str, optional
        The setting on the horizontal axis. The default is the first one that varies.
    y : str, optional
        A second setting, for a phase diagram. Its contours mark the rate of 50%, and in grey
        where that lies within the cells' intervals.
    by : str or sequence of str, optional
        Settings whose values each get a curve. All others that vary do so too.
    theory : Experiment, optional
        The experiment that was swept. Lines then mark its planned value, the theorem's, and the
        l1 phase transition. They are for this experiment as it is, whatever `by` changes.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure of `matplotlib.pyplot`.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that hold the picture.

    Raises
    ------
    ValueError
        If a name is not a setting of the table, or a phase diagram would mix values of a third.

    Examples
    --------
    >>> import spam_explorer as se
    >>> from matplotlib.figure import Figure
    >>> experiment = se.Experiment(d=50, sizes={1: 4}, m=2)
    >>> table = se.sweep(experiment, {"solver": ["exact", "iht"], "n": [10, 30, 50]}, trials=5)
    >>> ax = se.plot_sweep(table, x="n", by="solver", ax=Figure().add_subplot())
    >>> ax.get_legend_handles_labels()[1]
    ['exact', 'iht']
    """
    from spam_explorer.plots.rates import plot_table

    return plot_table(table, x, y, [by] if isinstance(by, str) else list(by or ()), theory, ax)


def plot_analysis(
    result: Analysis | Analyses | Finding, picture: str | None = None, *, ax: "Axes | None" = None
) -> Any:
    """Draw the result of `analyze` or `analyze_table`.

    For one output the figure has the ranked indices with their intervals, the interaction graph,
    the main-effect curves, the held-out predictions and the output's distribution; for a series
    the indices at each step, and for correlated inputs the Shapley effects. For several outputs it
    is a heat map of inputs against outputs.

    With `picture` or `ax`, it draws one picture, which follows Matplotlib's settings and is laid
    out for the size that `ax` has.

    Parameters
    ----------
    result : Analysis, Analyses, or what `Analysis.tail` or `Analysis.fixable` returned
        What to draw. Pick one of several outputs as `result["cost"]`.
    picture : str, optional
        Of one output: "indices", "series" (for a series), "interactions", "main-effects",
        "held-out", "distribution" or "shapley". Of several: "outputs". Of a tail: "tail" or
        "drivers". Of fixable inputs: "fixable". With `ax`, the default is the first of these.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib.figure.Figure or matplotlib.axes.Axes
        `ax`, if it is given. Otherwise the new figure: a notebook shows it, and its `savefig`
        writes it to a file.

    Raises
    ------
    ValueError
        If `result` is no analysis, or has no such picture.

    See Also
    --------
    write_report : The same pictures as a page, with the table of indices.
    explore : The same pictures as a widget.

    Examples
    --------
    >>> import spam_explorer as se
    >>> box = se.BlackBox(lambda x: x[:, 0] * (1 + x[:, 2]), names=["a", "b", "c"])
    >>> figure = se.plot_analysis(se.analyze(box, max_queries=100, rng=0))
    >>> figure.axes[0].get_title(loc="left")
    'Which inputs matter: top 2 of 3'
    """
    from spam_explorer.plots.analysis_pictures import figure_of, pictures_by_name
    from spam_explorer.plots.user_axes import draw_in

    if not isinstance(result, Analysis | Analyses | Finding):
        raise ValueError(
            f"result is {checks.shown(result)}: give what analyze() returned. "
            "plot_terms() draws a search or a fit."
        )
    if picture is None and ax is None:
        return figure_of(result)
    pictures = pictures_by_name(result)
    plot = _chosen(pictures, next(iter(pictures)) if picture is None else picture)
    return _drawn(partial(draw_in, draw=plot), ax)


def plot_terms(
    result: "Discovery | Result | Surrogate | StudyReport | Sequence[Discovery | Result]",
    picture: str | None = None,
    *,
    ax: "Axes | None" = None,
    term: Iterable[int | str] | None = None,
    truth: Iterable[Iterable[int | str]] | None = None,
) -> Any:
    """Draw the terms that were found in a function, the search for them, or their fit.

    The picture follows Matplotlib's settings, as those of `plot_experiment` do. Nothing is queried.

    Parameters
    ----------
    result : Discovery, Result, Surrogate or StudyReport
        What `discover`, `recover`, `fit` or `Study.report` returned. For "costs" it may also be a
        pair of a Discovery and a Result.
    picture : str, optional
        "graph" (which variables interact) is the default. A Discovery has "rounds" (where each
        looked), and it and a Result have "costs" (the queries). A Surrogate, or a study that has
        one, has "shares" (of the variance) and "component".
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.
    term : tuple of int or str, optional
        The term that "component" shows. The default is one of the highest order.
    truth : list of tuples, optional
        The true terms. The graph then marks each term as found, missed or false.

    Returns
    -------
    matplotlib.figure.Figure or matplotlib.axes.Axes
        `ax`, if it is given, or else the new figure.

    Raises
    ------
    ValueError
        If `result` is none of those or has no such picture, or a variable is unknown.

    Examples
    --------
    >>> import spam_explorer as se
    >>> box = se.BlackBox(lambda x: x[:, 0] * x[:, 2], names=["a", "b", "c"])
    >>> figure = se.plot_terms(se.discover(box, rng=0))
    >>> [label.get_text() for label in figure.axes[0].texts]
    ['a', 'c']
    """
    from spam_explorer.plots.term_pictures import pictures_of_terms
    from spam_explorer.plots.user_axes import draw_in

    if term is not None and picture != "component":
        raise ValueError('term is for the picture "component": ask for that.')
    pictures = pictures_of_terms(result, term, truth)
    plot = _chosen(pictures, next(iter(pictures)) if picture is None else picture)
    # The legend of the rounds names the colours of an image, which do not follow the user's cycle.
    return _drawn(partial(draw_in, draw=plot, cycle=picture != "rounds"), ax)


def _chosen(pictures: Mapping[str, T], name: object) -> T:
    if not isinstance(name, str) or name not in pictures:
        raise ValueError(f"picture is {checks.shown(name)}: choose from {', '.join(pictures)}.")
    return pictures[name]


def _drawn(draw: Callable[["Axes"], object], ax: "Axes | None") -> Any:
    """Draw in the user's axes and return them, or else return a new figure."""
    from spam_explorer.plots.canvas import NotebookFigure
    from spam_explorer.plots.user_axes import check_axes

    if ax is not None:
        draw(check_axes(ax))
        return ax
    figure = NotebookFigure(_INCHES, layout="constrained")
    draw(figure.add_subplot())
    return figure
