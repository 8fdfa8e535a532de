"""The explorer: one state object, and one file per panel. It holds no mathematics."""

from typing import Any


def explore(subject: object = None, *, lesson: str | None = None, tab: str | None = None) -> Any:
    """Build the explorer as one widget, for JupyterLab or Voila.

    Parameters
    ----------
    subject : Experiment, SPAM, BlackBox or Study, optional
        What to open. A BlackBox is not queried until you ask. With no subject and no lesson, the
        explorer opens on an example, and under Voila keeps its state in the address bar.
    lesson : str, optional
        "singles", "pairs", "triples", "bounded", "gaussian", "few", "bump", "threshold", "cusp"
        or "overlap".
    tab : str, optional
        "recover", "measurement", "model", "components", "sensitivity", "theory" or "function".

    Returns
    -------
    ipywidgets.Widget
        Its `experiment` and `result` are those on the screen.

    Examples
    --------
    >>> explore(lesson="bump").result.exact
    False
    """
    from spam_explorer.app.explorer import Explorer

    return Explorer(subject, lesson, tab)
