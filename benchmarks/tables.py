"""Read tables of runs of two lengths, to show that the time is in proportion to the size.

Run as `python -m benchmarks.tables`.
"""

import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks._common import in_new_process, peak_megabytes, table
from spam_explorer.tables.cells import read_table
from spam_explorer.tables.runs import read_runs
from spam_explorer.tables.values import MAX_BYTES

ROWS, COLUMNS = (20_000, 200_000), 30
DIALECTS = {"commas": (",", "."), "semicolons, decimal commas": (";", ","), "spaces": (" ", ".")}


def write(path: Path, rows: int, delimiter: str, mark: str) -> None:
    """Write random runs with all their digits."""
    rng = np.random.default_rng(0)
    with path.open("w") as file:
        print(*(f"x{j}" for j in range(1, COLUMNS)), "y", sep=delimiter, file=file)
        for _ in range(rows):
            line = delimiter.join(map(repr, rng.random(COLUMNS).tolist()))
            print(line.replace(".", mark), file=file)


def measure(path: Path, rows: int) -> tuple[float, float]:
    """Return the processor's seconds and the peak of memory, from the file to its arrays."""
    start = time.process_time()
    runs = read_runs(read_table(path, MAX_BYTES))
    seconds = time.process_time() - start
    assert (len(runs.x), len(runs.y["y"])) == (COLUMNS - 1, rows)
    return seconds, peak_megabytes()


def compare(name: str) -> list[str]:
    """Measure one dialect at both lengths."""
    found = []
    with tempfile.TemporaryDirectory() as folder:
        for rows in ROWS:
            write(path := Path(folder, "runs.csv"), rows, *DIALECTS[name])
            found.append(in_new_process(measure, path, rows))
    (short, _), (long, megabytes) = found
    return [name, f"{short:.1f} s", f"{long:.1f} s", f"{long / short:.1f}", f"{megabytes:.0f} MB"]


def main() -> None:
    """Print a Markdown table."""
    lengths = (f"{rows:,} rows" for rows in ROWS)
    table(["cells between", *lengths, "ratio", "memory of the longer"], map(compare, DIALECTS))


if __name__ == "__main__":
    main()
