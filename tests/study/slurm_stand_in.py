"""Stands in for Slurm's sbatch and scancel, and runs the jobs on this machine.

A job's id is that of its process. The first time, the task numbered $DYING_TASK dies.
"""

import argparse
import os
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path


def sbatch(words):
    parser = argparse.ArgumentParser()
    parser.add_argument("--wait", action="store_true")
    parser.add_argument("--array", default="0-0")
    parser.add_argument("script")
    parser.add_argument("arguments", nargs="*")
    given = parser.parse_args(words)
    first, last = map(int, given.array.split("-"))
    script = Path(given.script).read_text()  # the caller may remove it once it is submitted
    jobs = []
    for task in range(first, last + 1):
        dies = os.environ.get("DYING_TASK") == str(task) and not Path("died").exists()
        environment = {
            "SLURM_ARRAY_TASK_ID": str(task),
            "SLURM_ARRAY_TASK_COUNT": str(last - first + 1),
        }
        with Path(f"slurm-{task}.out").open("a") as log:
            command = ["bash", "-c", "touch died; exit 1" if dies else script, given.script]
            options = {"stdin": subprocess.DEVNULL, "stdout": log, "stderr": log}
            jobs.append(
                subprocess.Popen(
                    command + given.arguments,
                    env=os.environ | environment,
                    start_new_session=True,
                    **options,
                )
            )
    print(f"Submitted batch job {jobs[0].pid}")
    return max(job.wait() for job in jobs) if given.wait else 0


def scancel(words):
    with suppress(ProcessLookupError):
        os.killpg(int(words[-1]), signal.SIGTERM)


if __name__ == "__main__":
    sys.exit({"sbatch": sbatch, "scancel": scancel}[sys.argv[1]](sys.argv[2:]))
