"""The explorer: one state object, and one file per panel. It holds no mathematics."""

from typing import Any


def explore(
    subject: object = None,
    *,
    lesson: str | None = None,
    tab: str | None = None,
    view: str | None = None,
) -> Any:
    """Build the explorer as one widget, for JupyterLab or Voila.

    The explorer runs the method of [1]_ on a synthetic model, and shows it step by step. It also
    searches a function of your own, and shows what a study has found.

    Parameters
    ----------
    subject : Experiment, SPAM, BlackBox, Study, Analysis or Analyses, optional
        What to open. A BlackBox is not queried until you ask. With no subject and no lesson, the
        explorer opens on an example. Under Voila it then opens what the address describes, or the
        course if that is bare, and keeps its state in the address bar.
    lesson : str, optional
        The name of a lesson, such as "start", "hashing" or "bump". docs/teach.md lists them.
    tab : str, optional
        The tab to show first: "recover", "measurement", "model", "components", "sensitivity",
        "theory" or "function". The default is "function" for a BlackBox, a Study or an
        analysis, and "recover" otherwise.
    view : {"explorer", "lesson", "presenter"}, optional
        Show the whole explorer, a lesson's own page, or that page in large type. The default is
        "explorer", except for the lessons that docs/teach.md lists as opening on their own page.

    Returns
    -------
    ipywidgets.Widget
        It has five traits, which `observe` can watch. `experiment` holds the settings in the
        controls, and can be set; a run of more than about a second then goes on in the background.
        `result` is the run of those settings, or for a BlackBox what the chosen method found.
        `sweep` is the table of the Sensitivity tab, and `analysis` the ranking of Your function.
        These three are None until they have finished for the present settings. `error` is the
        text of the error that the page shows, such as that of a failed run, or None. Its method
        ``panel(name)`` gives one picture, control or tab, for a layout of your own.

    Raises
    ------
    ValueError
        If both `subject` and `lesson` are given, or an argument is none of those listed.

    References
    ----------
    .. [1] H. Tyagi and J. Vybiral, arXiv:1801.08499.

    Examples
    --------
    >>> import spam_explorer as se
    >>> explorer = se.explore(se.Experiment(d=30, sizes={1: 2, 2: 1}))
    >>> explorer.result.exact
    True
    >>> explorer.experiment = explorer.experiment.replace(n=3)
    >>> explorer.result.exact
    False
    >>> se.explore(lesson="bump").result.exact  # the grid is too coarse for one term
    False
    """
    from spam_explorer.app.explorer import Explorer

    return Explorer(subject, lesson, tab, view)
