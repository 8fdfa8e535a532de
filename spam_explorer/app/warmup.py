"""The work that all pages have in common, done once in the process that kernels are forked from."""

from contextlib import suppress
from functools import partial
from importlib import import_module

from spam_explorer.app import admission
from spam_explorer.app.course import navigation
from spam_explorer.app.limits import Limits
from spam_explorer.app.page import Page, tab_class
from spam_explorer.app.run_cache import prepare_run
from spam_explorer.app.state import State
from spam_explorer.app.tabs import TABS
from spam_explorer.lessons.catalogue import LESSONS, OPENING
from spam_explorer.solvers import compiled


def warm_up() -> None:
    """Load the libraries, solvers and templates, and run each lesson and its change to try.

    It starts no thread and opens no connection to a browser, so the process can then be forked.
    """
    limits = Limits.from_environment()
    compiled.warm_up()
    for name in ("scipy.stats", "pandas"):  # success curves and transitions load them on first use
        import_module(name)
    for tab in TABS:
        tab_class(tab)
    for lesson in LESSONS.values():
        for experiment in (lesson.experiment, lesson.tried):
            with suppress(ValueError):  # the host's limits forbid it
                if not admission.admit(experiment, limits):
                    prepare_run(experiment)
    for key in LESSONS:
        _draw(key, limits)


def _draw(key: str, limits: Limits) -> None:
    """Build a page that nobody sees, which fills the caches of the run and of the libraries."""
    experiment = LESSONS[key].experiment
    state = State(experiment, limits)
    Page(state, owns_address=True)
    for tab in ("recover", "measurement", *["sensitivity"] * (key == OPENING)):
        state.guarded(partial(state.open, experiment, tab=tab))
    state.guarded(partial(navigation.open_lesson, state, key))
    for _ in ("try", "explain"):
        state.guarded(partial(navigation.advance, state, 1))
