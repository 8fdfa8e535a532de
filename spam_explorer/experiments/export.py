"""A run as a table of its estimates, and an experiment as the Python lines that repeat it."""

import csv
import io
import keyword
import re

from spam_explorer.experiments.experiment import Experiment
from spam_explorer.files.text import as_cell
from spam_explorer.models.noise import DistributionNoise, is_storable
from spam_explorer.models.shapes import SHAPES, Cone, Shape, shape_text
from spam_explorer.printing import name_of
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
    """Write a script that repeats the run. It names the user's functions, and asks for them."""
    needed: dict[str, str] = {}

    def placeholder(what: str, name: str) -> str:
        word = re.sub(r"\W+|^(?=\d)", "_", name_of(name), flags=re.ASCII)
        word = f"my_{word}" if not word or keyword.iskeyword(word) else word
        needed[word] = what
        return word

    def shape_source(shape: str | Shape) -> str:
        if isinstance(shape, str):
            return repr(shape)
        if (text := shape_text(shape)) is None:
            return placeholder("Shape", shape.name)
        is_formula = text not in SHAPES and not isinstance(shape.function, Cone)
        return f"se.Shape.from_formula({text!r})" if is_formula else repr(text)

    lines, rescale, imports = [], "", ["import spam_explorer as se"]
    for name, value in experiment.changed().items():
        source = repr(value)
        if name == "components":
            parts = (f"{p.variables}, {shape_source(p.shape)}, {p.amplitude!r}" for p in value)
            source = "".join(["[\n", *(f"        se.Component({p}),\n" for p in parts), "    ]"])
        elif name == "shapes":
            source = f"({', '.join(map(shape_source, value))}{',' * (len(value) == 1)})"
        elif name in ("solver", "hashing") and callable(value):
            source = placeholder(f"{name} function", name_of(value))
        elif name == "noise":
            if not is_storable(value):
                source = placeholder("noise", value.kind.partition("(")[0] + "_noise")
            elif isinstance(value, DistributionNoise):
                source = re.sub(r"=(-?inf)\b", r'=float("\1")', f"scipy.stats.{value.kind}")
                imports.insert(0, "import scipy.stats")
            else:
                source = f"se.{source}"
            if isinstance(value, DistributionNoise) and value.sigma != value.natural_sigma:
                rescale = f".replace(noise={value.sigma!r})"
        lines.append(f"    {name}={source},")
    asks = [f"# Define or import your {what} {word} here." for word, what in needed.items()]
    run = ["experiment = se.Experiment(", *lines, f"){rescale}", "result = experiment.run()"]
    return "\n".join([*imports, "", *asks, *run, "print(result)", ""])
