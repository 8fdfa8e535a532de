"""Figures of experiments and sweeps, for notebooks and papers. Matplotlib loads on first use."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from spam_explorer import checks
from spam_explorer.experiments.experiment import Experiment

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_INCHES = 7.4, 4.9


def plot_experiment(
    experiment: Experiment,
    picture: str,
    *,
    ax: "Axes | None" = None,
    order: int | None = None,
    step: int | None = None,
    variables: Sequence[int] | None = None,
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
        finds and freezes), and "hashes" (all hash functions of the highest order).

        Of the model: "graph" (which variables interact) and "components". Of a `fit` to the terms
        that were found: "component" (beside the true one) and "shares" (of the variance).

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
    from spam_explorer.plots.analysis_pictures import NotebookFigure
    from spam_explorer.plots.experiment_pictures import PICTURES, Request
    from spam_explorer.plots.user_axes import check_axes

    if not isinstance(experiment, Experiment):
        raise ValueError(f"experiment is {checks.shown(experiment)}: give an Experiment.")
    if not isinstance(picture, str) or picture not in PICTURES:
        raise ValueError(f"picture is {checks.shown(picture)}: choose from {', '.join(PICTURES)}.")
    request = Request(experiment, picture, order, step, variables)
    if ax is not None:
        PICTURES[picture](request, check_axes(ax))
        return ax
    figure = NotebookFigure(_INCHES, layout="constrained")
    PICTURES[picture](request, figure.add_subplot())
    return figure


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
