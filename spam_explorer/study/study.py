"""A study of a simulator, kept in one file."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from spam_explorer import checks
from spam_explorer.arrays import Floats, Ints
from spam_explorer.files.text import FilePath
from spam_explorer.models.domain import Domain
from spam_explorer.models.labelled_points import decode
from spam_explorer.models.noise import Noise
from spam_explorer.reports import StudyReport
from spam_explorer.study import changes, exchange
from spam_explorer.study.formats import database
from spam_explorer.study.formats.database import transaction
from spam_explorer.study.methods import rounds
from spam_explorer.study.reports.analysis_runs import Runs
from spam_explorer.study.reports.describe import describe
from spam_explorer.study.results import storing
from spam_explorer.study.results.matching import TellSummary
from spam_explorer.study.results.outputs import chosen
from spam_explorer.study.running.run import run
from spam_explorer.study.settings import AUTO, StudySettings, noise_text
from spam_explorer.tables.parameters import domain_of, read_parameters


class AskedPoints(NamedTuple):
    """Points (q, d) to evaluate, in the parameters' own units and words, and their ids (q,)."""

    ids: Ints
    points: Floats


class Study:
    """A study of a simulator, whose settings, points and values are kept in one SQLite file.

    `Study.start` makes the file, and `Study(path)` opens it. Every method commits before it
    returns and holds nothing open, so several processes may share a study.

    Parameters
    ----------
    path : str or path-like
        The file of an existing study.

    Raises
    ------
    ValueError
        If the file is missing, damaged, no study, or written by a later release.

    Examples
    --------
    >>> import tempfile
    >>> problem = {"names": ["flow", "head", "colour"], "bounds": [[1, 2], [0, 9], [0, 1]]}
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     study = Study.start(f"{folder}/pump.study", problem, seed=0)
    ...     while not study.done:
    ...         ids, points = study.ask()
    ...         summary = study.tell(points[:, 0] * points[:, 1], ids)
    ...     study.report().named_terms
    [['flow', 'head']]
    """

    def __init__(self, path: FilePath) -> None:
        self.path = Path(path).absolute()
        with transaction(Path(path)) as file:
            self.layout = file.layout()

    @classmethod
    @checks.aliases(rng="seed", sizes="sparsity")
    def start(
        cls,
        path: FilePath,
        parameters: FilePath | Mapping[str, Any] | Domain,
        *,
        method: str = "adaptive",
        noise: Noise | str | None = AUTO,
        seed: int | None = None,
        fit: bool = False,
        max_queries: int | None = None,
        ignore_below: float = 0.0,
        **options: Any,
    ) -> "Study":
        """Make a new study.

        Parameters
        ----------
        path : str or path-like
            The file to make. An existing file is never overwritten.
        parameters : str, path-like or dict
            A parameter file; a SALib problem with "names" and "bounds"; or the `domain` of a
            `BlackBox`.
        method : {"adaptive", "paper", "analyze"}, default "adaptive"
            The search of `discover`, the stages of `recover`, or the ranking of `analyze`.
        noise : Bounded, Gaussian, str or None, default "auto"
            The noise in the results, also as text such as "gaussian:0.05". "auto" allows only for
            the rounding of results that have few digits.
        seed : int, optional
            Fixes the points. By default one is drawn, and kept in the study.
        fit : bool, default False
            Go on to fit the components after the search.
        max_queries : int, optional
            The most evaluations, for the search and the fit together. For an analysis, the number
            of evaluations, by default 500.
        ignore_below : float, default 0
            Let the adaptive search ignore effects below this share, as in `discover`.
        **options
            For the paper's method: `order` (default 2), `sparsity`, `m`, `n`, `threshold` and
            `repeats`, as in `recover`.

        Returns
        -------
        Study
            The study, which has asked for nothing yet.

        Raises
        ------
        ValueError
            If `path` exists, or the parameters or settings are refused. No file is left.

        Examples
        --------
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     study = Study.start(f"{folder}/s", {"names": ["a", "b"], "bounds": [0, 1]})
        ...     study.names
        ('a', 'b')
        """
        if isinstance(parameters, Mapping | Domain):
            domain = domain_of(parameters)
        else:
            domain = read_parameters(parameters)
        given = {name: value for name, value in options.items() if value is not None}
        settings = StudySettings(method, noise_text(noise), fit=fit, max_queries=max_queries)
        seed = settings.seed if seed is None else seed
        settings = replace(settings, seed=seed, options=given, ignore_below=ignore_below)
        with database.creating(Path(path), domain) as file:
            changes.settle(file, settings)
        return cls(path)

    def __repr__(self) -> str:
        return f"Study({str(self.path)!r})"

    @property
    def names(self) -> tuple[str, ...]:
        """The name of every parameter."""
        return self.layout.names

    @cached_property
    def domain(self) -> Domain:
        """The parameters, with their ranges, distributions and groups."""
        with transaction(self.path) as file:
            return file.domain()

    @property
    def settings(self) -> StudySettings:
        """The current method, noise, seed, fit and max_queries."""
        with transaction(self.path) as file:
            return StudySettings.read(file)

    @property
    def done(self) -> bool:
        """Whether the study needs no more evaluations."""
        if self.settings.method != "analyze":
            return self.report().done
        with transaction(self.path) as file:  # a report would fit the results
            return not rounds.current(file, file.queries()).wanted

    def ask(self, *, retry: bool = False) -> AskedPoints:
        """Return the points to evaluate: those still unanswered, or else the next batch.

        Parameters
        ----------
        retry : bool, default False
            Give the points that failed instead.

        Returns
        -------
        ids : ndarray of int, shape (q,)
            The ids to tell the values by. There are none once the study is done.
        points : ndarray, shape (q, d)
            The points, in the parameters' own units. With categories, it is an array of objects.

        Raises
        ------
        StudyBlocked
            If the study cannot go on without values for failed points, unless `retry` is set.

        Examples
        --------
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     study = Study.start(f"{folder}/s", {"names": ["a", "b"], "bounds": [0, 1]})
        ...     ids, points = study.ask()
        ...     points.shape == (len(ids), 2)
        True
        """
        with transaction(self.path, write=True) as file:
            ids = rounds.hand_out(file, retry)
            points = np.reshape([file.point(query) for query in ids], (-1, len(self.names)))
        return AskedPoints(np.array(ids, dtype=int), decode(points, self.layout.labels))

    def tell(
        self,
        values: ArrayLike | Mapping[int, float] | Mapping[str, ArrayLike],
        ids: ArrayLike | None = None,
        *,
        outputs: str | Sequence[str] | None = None,
    ) -> TellSummary:
        """Store the results of evaluations.

        Parameters
        ----------
        values : array_like, dict, pandas.Series or pandas.DataFrame
            One number for each point; NaN or None marks a failure. A dict or Series is keyed by id.
            Several outputs go in a DataFrame, or in a dict by name, where a series is (q, t).
        ids : array_like of int, optional
            The id of each value. Default those of the last `ask`, in order.
        outputs : str or list of str, optional
            The outputs to study from now on. All are stored.

        Returns
        -------
        TellSummary
            The counts `stored`, `failed`, `known` (told before) and `unanswered`.

        Raises
        ------
        ValueError
            If an id is unknown, or has another value already. Nothing is stored then.

        Examples
        --------
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     study = Study.start(f"{folder}/s", {"names": ["a", "b"], "bounds": [0, 1]})
        ...     ids, points = study.ask()
        ...     study.tell(points.sum(axis=1), ids).unanswered
        0
        """
        with transaction(self.path, write=True) as file:
            return storing.tell_values(file, values, ids, chosen(outputs, None))

    def change(self, **settings: Any) -> None:
        """Change settings. Stored values are used again wherever the same points are needed.

        Parameters
        ----------
        **settings
            Any keyword of `start` but `seed`; `outputs`, the stored outputs to study;
            `failure_values`, all the results that mark a failure; or
            `heading`, one more heading under which value files may give the same result. With
            another `method`, `max_queries` counts only the evaluations of that method.

        Raises
        ------
        ValueError
            If a setting cannot be changed, or its value is refused.

        Examples
        --------
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     study = Study.start(f"{folder}/s", {"names": ["a", "b"], "bounds": [0, 1]})
        ...     study.change(fit=True)
        ...     study.settings.fit
        True
        """
        with transaction(self.path, write=True) as file:
            changes.change(file, settings)

    def report(self) -> StudyReport:
        """Return what is known so far.

        Returns
        -------
        StudyReport
            The `state`, `terms`, counts and `warnings`, and the `surrogate` once a fit has ended.
            The method "analyze" adds the `analysis`. It prints as a table.

        Examples
        --------
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     study = Study.start(f"{folder}/s", {"names": ["a", "b"], "bounds": [0, 1]})
        ...     study.report().state
        'searching'
        """
        with transaction(self.path) as file:
            queries, settings = file.queries(), StudySettings.read(file)
            status = rounds.current(file, queries)
            report = describe(self.path.name, file, queries, status)
            unstored = rounds.unstored(file, status)
            runs = Runs(file, queries) if settings.method == "analyze" else None
        if unstored:
            # A study that is read-only can still be reported on.
            with suppress(OSError), transaction(self.path, write=True) as file:
                if (file.queries(), StudySettings.read(file)) == (queries, settings):
                    rounds.keep(file, status)
        return runs.report(report) if runs else report

    # These methods are written in the modules of their subjects.
    ask_file = exchange.ask_file
    tell_file = exchange.tell_file
    import_file = exchange.import_file
    export = exchange.export
    run = run
