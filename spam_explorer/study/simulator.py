"""The base class of simulators, which keeps track of the processes that they start.

A simulator can be pickled, and so sent to the workers of a cluster.
"""

from collections import defaultdict, deque
from dataclasses import dataclass, field
from typing import Any, ClassVar
from uuid import uuid4

from spam_explorer.analysis.failure_values import FailureValues
from spam_explorer.arrays import Floats
from spam_explorer.study.processes import ProcessTree
from spam_explorer.tables.values import PointResult

# By the token of their simulator, which a pickled copy shares.
_running: defaultdict[str, set[ProcessTree]] = defaultdict(set)
idle_processes: defaultdict[str, deque[ProcessTree]] = defaultdict(deque)
_stopped: set[str] = set()


class SetupError(ValueError):
    """The simulator cannot be started, so no point is to blame."""


class UnreadableOutput(ValueError):
    """The simulator ended well, but gave nothing that reads as a result or as a failure."""


class NoOutput(UnreadableOutput):
    """The simulator gave nothing at all, which is also how some programs fail."""


@dataclass(frozen=True, kw_only=True)
class Simulator:
    """Evaluates the point of one query, within `timeout` seconds.

    `width` is how many results it should give, or 0 if that is not known.
    """

    REMEDY: ClassVar[str] = "Make it return a number, or a dict of numbers by name."

    timeout: float | None = None
    width: int = 0
    failure_values: FailureValues = field(default_factory=FailureValues)
    token: str = field(default_factory=lambda: uuid4().hex)

    def __call__(self, query: int, point: Floats) -> PointResult:
        """Return a value, or a failure and its reason."""
        raise NotImplementedError

    @property
    def is_stopped(self) -> bool:
        """Whether the run has ended, so that a failure is not the point's fault."""
        return self.token in _stopped

    @property
    def shares_folder(self) -> bool:
        """Whether its evaluations are processes that all run in the current folder."""
        return True

    def clean_up(self) -> None:
        """Tidy up once every evaluation has ended."""

    def stop(self) -> None:
        """End every process that this simulator started here."""
        _stopped.add(self.token)
        for tree in idle_processes.pop(self.token, ()):
            self._end(tree)
        ProcessTree.kill_all(list(_running.pop(self.token, ())))

    def _start(self, words: list[str], **options: Any) -> ProcessTree:
        try:
            tree = ProcessTree(words, **options)
        except OSError as error:
            raise SetupError(
                f"{words[0]!r} cannot be run ({error.strerror}): check its path and permissions."
            ) from None
        _running[self.token].add(tree)
        if self.is_stopped:
            tree.kill()
        return tree

    def _end(self, tree: ProcessTree) -> int:
        _running[self.token].discard(tree)
        return tree.close()

    def _timed_out(self) -> PointResult:
        return PointResult.failed(f"timed out after {self.timeout:g} s")
