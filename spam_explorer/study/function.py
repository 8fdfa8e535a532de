"""A simulator that is a Python function, called in this process or in a worker process.

In a worker, a hang or a crash costs one point only. It reads a point, the names and the categories
as a line of JSON, and answers with a `Reply`.
"""

import importlib
import inspect
import json
import os
import re
import runpy
import subprocess
import sys
import threading
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from operator import attrgetter
from pathlib import Path
from types import SimpleNamespace
from typing import Any, TypeAlias

import numpy as np

from spam_explorer import checks
from spam_explorer.arrays import Floats
from spam_explorer.evaluation.tasks import attempt
from spam_explorer.models.box import OutputError
from spam_explorer.models.labelled_points import Labels, decode
from spam_explorer.models.outputs import DEFAULT_NAME, Outputs, call_for_outputs
from spam_explorer.study.processes import ProcessTree, exit_reason
from spam_explorer.study.results import marked
from spam_explorer.study.simulator import (
    SetupError,
    Simulator,
    UnreadableOutput,
    idle_processes,
)
from spam_explorer.tables.points import PointLayout
from spam_explorer.tables.values import PointResult

Reply: TypeAlias = dict[str, Any]
"""The "results" as pairs of a heading and a value, a "failure", why the results are "unreadable",
or why the function is "unfit" to be called with a point."""

_MAX_SEPARATE = 12  # a longer list without a name is a series
# In characters, so that an error and a wrapper both fit into the reason for a failure.
_MAX_ERROR, _MAX_NAMES_SHOWN = 200, 100
_FRAME_ATTRIBUTES = {
    "columns",
    "loc",
    "iloc",
    "values",
    "to_numpy",
    "to_dict",
    "iterrows",
    "apply",
    "assign",
}


@dataclass(frozen=True)
class LocalFunction(Simulator):
    """A Python function, called in this process."""

    function: Callable[[Any], Any]
    vectorized: bool
    layout: PointLayout

    @property
    def shares_folder(self) -> bool:
        """False, as what else this process writes cannot be told from the function's files."""
        return False

    def __call__(self, query: int, point: Floats) -> PointResult:
        """Call the function."""
        reply = _reply(self.function, self.vectorized, point, self.layout.names, self.layout.labels)
        return marked(_result(reply), self.failure_values)


@dataclass(frozen=True)
class ImportedFunction(Simulator):
    """The function `module:name`, called in worker processes that are kept for the next point."""

    address: str
    vectorized: bool
    layout: PointLayout

    def __post_init__(self) -> None:
        if not re.fullmatch(r".+:[\w.]+", self.address):
            raise ValueError(f"function is {checks.shown(self.address)}: write module:name.")

    def __call__(self, query: int, point: Floats) -> PointResult:
        """Send the point to an idle process, or to a new one."""
        try:
            tree = idle_processes[self.token].pop()
        except IndexError:
            tree = self._start_worker()
        process = tree.process
        assert process.stdin and process.stdout
        timed_out = threading.Event()

        def give_up() -> None:
            timed_out.set()
            tree.kill()

        alarm = threading.Timer(self.timeout or threading.TIMEOUT_MAX, give_up)
        alarm.start()
        reply = b""
        try:
            with suppress(OSError):
                request = [point.tolist(), self.layout.names, [*self.layout.labels.items()]]
                process.stdin.write(f"{json.dumps(request)}\n".encode())
                process.stdin.flush()
                reply = process.stdout.readline()
        finally:
            alarm.cancel()
            alarm.join()
        if reply and not timed_out.is_set():
            idle_processes[self.token].append(tree)
        else:
            code = self._end(tree)
        if not reply:
            return (
                self._timed_out() if timed_out.is_set() else PointResult.failed(exit_reason(code))
            )
        return marked(_result(json.loads(reply)), self.failure_values)

    def _start_worker(self) -> ProcessTree:
        program = f"import sys, {__name__} as w; w.serve(sys.argv[1], {self.vectorized})"
        words = [sys.executable, "-P", "-c", program, self.address]
        tree = self._start(words, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        assert tree.process.stdout
        if problem := json.loads(tree.process.stdout.readline() or '"it ended the process"'):
            self._end(tree)
            raise SetupError(
                f"{self.address!r} cannot be loaded ({problem}): check the name, and that "
                "the module can be imported on its own."
            )
        return tree


def serve(address: str, vectorized: bool) -> None:
    """Say whether the function could be loaded, then answer until the input ends."""
    requests, replies = os.fdopen(os.dup(0)), os.fdopen(os.dup(1), "w")
    # What the function prints or reads must not mix with the messages.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.path.insert(0, str(Path.cwd()))
    try:
        function = _load(address)
    except Exception as error:
        print(json.dumps(f"{type(error).__name__}: {error}"), file=replies, flush=True)
        return
    print(json.dumps(None), file=replies, flush=True)
    for line in requests:
        point, names, labels = json.loads(line)
        reply = _reply(function, vectorized, np.array(point), names, dict(labels))
        try:
            print(json.dumps(reply), file=replies, flush=True)
        except BrokenPipeError:  # the run was killed
            os._exit(0)


def _load(address: str) -> Callable[[Any], Any]:
    """Import `module:name` or `path/to/file.py:name`."""
    module, _, name = address.rpartition(":")
    if module.endswith(".py"):
        sys.path.insert(0, str(Path(module).resolve().parent))
        loaded: object = SimpleNamespace(**runpy.run_path(module))
    else:
        loaded = importlib.import_module(module)
    function: Callable[[Any], Any] = attrgetter(name)(loaded)
    if not callable(function):
        raise TypeError(f"{name} is not a function")
    return function


def _reply(
    function: Callable[[Any], Any],
    vectorized: bool,
    point: Floats,
    names: Sequence[str],
    labels: Labels,
) -> Reply:
    """Evaluate one point. Whatever the function raises is a failure of that point."""
    if advice := _advice_on_arguments(function, vectorized, names):
        return {"unfit": advice}
    points = decode(np.array([point]), labels)
    returned, error = attempt(function, points if vectorized else points[0])
    if error:
        reason, hint = f"{type(error).__name__}: {error}", _hint(error, vectorized, names)
        return {"failure": reason[:_MAX_ERROR] + hint if hint else reason}
    try:
        outputs = call_for_outputs(lambda _: returned, vectorized, points)
    except OutputError as unreadable:
        advice = _advice_on_fields(returned, vectorized)
        return {"unfit": advice} if advice else {"unreadable": str(unreadable)}
    return {"results": _headed(outputs)} if outputs else {"failure": "it returned None"}


def _advice_on_arguments(
    function: Callable[..., Any], vectorized: bool, names: Sequence[str]
) -> str:
    """Say how to wrap a function that takes several arguments in the place of one array."""
    try:
        signature = inspect.signature(function, follow_wrapped=False)
    except (TypeError, ValueError):  # as for some compiled functions
        return ""

    def accepts(*arguments: object, **keywords: object) -> bool:
        try:
            return bool(signature.bind(*arguments, **keywords))
        except TypeError:
            return False

    # With defaults, f(a=0, b=0) would take the whole array for a.
    starts_with_a_parameter = next(iter(signature.parameters), None) in names and len(names) > 1
    if accepts(None) and not starts_with_a_parameter:
        return ""
    columns = "x.T" if vectorized else "x"
    if accepts(**dict.fromkeys(names)):
        wrapper = f"lambda x: f(**dict(zip({_shown(names)}, {columns})))"
        return f"The function f takes the parameters by name, not as one array: give `{wrapper}`."
    if accepts(None):
        return ""
    return (
        f"The function f{signature} cannot be called with one array. If its arguments are the "
        f"parameters in their order, give `lambda x: f(*{columns})`. Otherwise fix the other "
        "arguments with functools.partial."
    )


def _hint(error: Exception, vectorized: bool, names: Sequence[str]) -> str:
    """Suggest a remedy if an error shows that the function expects something else than it got."""
    if isinstance(error, AttributeError):  # as for x.speed or x.loc
        wants_frame = isinstance(error.obj, np.ndarray) and error.name in {
            *names,
            *_FRAME_ATTRIBUTES,
        }
    else:  # NumPy's words for x["speed"], and those of other libraries
        wants_frame = bool(re.search("only integers, slices|(?i:data ?frame)", str(error)))
    if wants_frame:
        frame = f"pd.DataFrame({'x' if vectorized else '[x]'}, columns={_shown(names)})"
        return f"; if the function f takes a DataFrame, give `lambda x: f({frame})`"
    if isinstance(error, IndexError) and not vectorized:  # as for x[:, 0]
        return "; if the function takes points (q, d), set vectorized"
    return ""


def _advice_on_fields(returned: Any, vectorized: bool) -> str:
    """Say how to flatten an output that has several dimensions for each point, if there is one."""
    is_named = isinstance(returned, Mapping)
    flat = "np.reshape({}, (len(x), -1))" if vectorized else "np.ravel({})"
    for output in returned.values() if is_named else [returned]:
        with suppress(ValueError):  # a ragged list has no shape
            if np.ndim(output) > 1 + vectorized:
                named = f"k: {flat.format('v')} for k, v in f(x).items()"
                entries = named if is_named else f"'field': {flat.format('f(x)')}"
                return (
                    f"The function f returned a field of shape {np.shape(output)}. To study it as "
                    f"a series, give `lambda x: {{{entries}}}`."
                )
    return ""


def _shown(names: Sequence[str]) -> str:
    """Write the parameters' names as Python code."""
    return code if len(code := repr(list(names))) <= _MAX_NAMES_SHOWN else "study.names"


def _headed(outputs: Outputs) -> list[tuple[str | None, float]]:
    """Give each number the heading that it would have in a value file."""
    if list(outputs) == [DEFAULT_NAME] and outputs[DEFAULT_NAME].size <= _MAX_SEPARATE:
        values = outputs[DEFAULT_NAME].ravel().tolist()
        return [(str(k) if values[1:] else None, value) for k, value in enumerate(values, 1)]
    return [
        (name if steps.size == 1 else f"{name}[{step}]", value)
        for name, steps in outputs.items()
        for step, value in enumerate(steps.ravel().tolist())
    ]


def _result(reply: Reply) -> PointResult:
    if "unfit" in reply:
        raise SetupError(reply["unfit"])
    if "unreadable" in reply:
        raise UnreadableOutput(reply["unreadable"])
    if "failure" in reply:
        return PointResult.failed(reply["failure"])
    first, *others = (PointResult.of(value)._replace(heading=h) for h, value in reply["results"])
    return first._replace(others=tuple(others))
