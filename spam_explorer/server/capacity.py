"""How many pages may be open at once, and the order in which further visitors get in."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path, PurePosixPath

import psutil

# What a page adds to the server's memory, with room to grow: see docs/benchmarks.md.
_FORKED_MEGABYTES, _UNFORKED_MEGABYTES = 70, 350
_SERVER_MEGABYTES = 500
_SHARE_OF_MEMORY = 0.75  # the rest is for large runs and for the machine's other work


@cache
def machine_megabytes(root: Path = Path("/")) -> float:
    """Return the memory of this machine, or the lowest limit of this process's cgroups."""
    sizes = [psutil.virtual_memory().total]
    for path in _cgroup_limit_files(root):
        with suppress(OSError, ValueError):  # the file says "max" if there is no limit
            sizes.append(int(path.read_text()))
    return min(sizes) / 1e6


def _cgroup_limit_files(root: Path) -> Iterator[Path]:
    """Yield the files that may limit the memory of this process's cgroup or of any parent.

    See cgroups(7). A container sees only a part of the tree, so some files will be missing.
    """
    memberships = ["0::/", "1:memory:/"]
    with suppress(OSError):
        memberships += (root / "proc/self/cgroup").read_text().splitlines()
    for membership in memberships:
        _, controllers, path = membership.split(":", 2)
        group = PurePosixPath(path.lstrip("/"))
        for folder in (group, *group.parents):
            if not controllers:  # version 2
                yield root / "sys/fs/cgroup" / folder / "memory.max"
            elif "memory" in controllers.split(","):
                yield root / "sys/fs/cgroup/memory" / folder / "memory.limit_in_bytes"


def pages_that_fit(megabytes: float, *, forked: bool) -> int:
    """Return the default limit on open pages for a machine with so much memory."""
    each = _FORKED_MEGABYTES if forked else _UNFORKED_MEGABYTES
    return max(1, int((_SHARE_OF_MEMORY * megabytes - _SERVER_MEGABYTES) // each))


class WaitingLine:
    """All visitors in the order of their arrival. The first `capacity()` of them have a page."""

    def __init__(self, capacity: Callable[[], int]) -> None:
        self._capacity = capacity
        self._visitors: list[object] = []

    def join(self, visitor: object) -> None:
        """Put a visitor at the end."""
        self._visitors.append(visitor)

    def position(self, visitor: object) -> int:
        """Return 0 for a visitor who may have a page, 1 for the next to get one, and so on."""
        return max(0, self._visitors.index(visitor) + 1 - self._capacity())

    def hand_over(self, visitor: object, kernel_id: str) -> None:
        """Let a visitor's kernel hold the place from now on."""
        self._visitors[self._visitors.index(visitor)] = kernel_id

    def leave(self, visitor: object) -> None:
        """Free the place of a visitor or of a kernel, if it has one."""
        with suppress(ValueError):
            self._visitors.remove(visitor)
