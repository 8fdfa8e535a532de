"""A run as a table of its estimates, and an experiment as the Python lines that repeat it."""

import csv
import io

from spam_explorer.experiments.experiment import Experiment
from spam_explorer.files.text import as_cell
from spam_explorer.recovery.result import Result
from spam_explorer.solvers.solution import Status

MAX_ROWS = 500_000
_HEADER = "order hash point coordinates term estimate threshold above status queries".split()  # noqa: SIM905


def trace_to_csv(result: Result) -> str:
    """Write a row for each non-zero estimate, and one without a term for a step that has none."""
    rows = sum(stage.steps + len(stage.estimates.values) for stage in result.stages.values())
    if rows > MAX_ROWS:
        raise ValueError(
            f"The trace has about {rows:,} rows, and the limit is {MAX_ROWS:,}: export the "
            "Python lines, and read result.stages there."
        )
    text, queries = io.StringIO(), 0
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(_HEADER)
    for stage in result.stages.values():
        coordinates = [f"({', '.join(f'{x:.6g}' for x in point)})" for point in stage.grid]
        for step in range(stage.steps):
            queries += stage.plan.queries_per_point
            h, point = divmod(step, len(stage.grid))
            status = Status(stage.status[step]).name.lower()
            for term, value in (stage.at(step) or {(): 0.0}).items():
                name = as_cell(result.plan.domain.label(term)) if term else ""
                estimate = name, value, stage.threshold, abs(value) > stage.threshold
                writer.writerow(
                    (stage.order, h, point, coordinates[point], *estimate, status, queries)
                )
    return text.getvalue()


def to_python(experiment: Experiment) -> str:
    """Write a script that repeats the run."""
    lines = ["import spam_explorer as se", "", "experiment = se.Experiment("]
    for name, value in experiment.changed().items():
        if name == "components":
            lines += ["    components=[", *(f"        se.{part!r}," for part in value), "    ],"]
        else:
            lines.append(f"    {name}={'se.' * (name == 'noise')}{value!r},")
    return "\n".join([*lines, ")", "result = experiment.run()", "print(result)", ""])
