"""What seeds stand for. Run as a script under commit 23f583e, this wrote fixtures/seeds.json."""

import json
import zlib

import numpy as np

import spam_explorer as se

RUN = {"m": 1, "n": 40, "repeats": 1, "threshold": 0.5}
CASES = [
    *({"d": 12, "sizes": {1: 2, 2: 2, 3: 2}, "seed": seed} for seed in (0, 1, 2**40)),
    *({"d": 30, "sizes": {1: 2, 2: 4, 3: 3}, "overlap": True, "seed": seed} for seed in range(3)),
    {"d": 2000, "sizes": {1: 5, 4: 1}, "lower_order": True, "shapes": ["bump", "cusp"], "seed": 3},
    *({"d": 10_001, "sizes": {1: count}, "seed": 4} for count in (200, 201)),
    {"d": 200, "sizes": {1: 2}, "noise": se.Gaussian(0.1), "seed": 5, **RUN},
    {"d": 14, "sizes": {3: 1}, "noise": se.Gaussian(0.01), "seed": 6, **RUN},
    {"d": 9, "sizes": {4: 1}, "noise": se.Bounded(0.01), "seed": 7, **RUN},
    {"d": 8, "sizes": {2: 1}, "noise": se.Bounded(0.01, True), "hashing": "random", **RUN},
]


def checksum(*arrays):
    return zlib.crc32(np.concatenate([np.ravel(array) for array in arrays]).astype("<f8").tobytes())


def outcome(case):
    """Return what must be repeated exactly, and values that may differ by round-off."""
    experiment = se.Experiment(**case)
    parts = [f"{c.variables} {c.shape.name} {c.amplitude}" for c in experiment.model.components]
    exact = parts if len(parts) < 30 else [zlib.crc32(" ".join(parts).encode())]
    values = experiment.model(np.zeros((2, case["d"]))).tolist()
    if "m" in case:
        stage = experiment.run(progress=False).stages[max(case["sizes"])]
        exact.append(checksum(stage.signs, stage.hashes))
        values += [float(np.sum(stage.values, dtype=float)), float(np.ravel(stage.values)[-1])]
    return {"exact": exact, "values": values}


if __name__ == "__main__":
    print("[" + ",\n".join(json.dumps(outcome(case)) for case in CASES) + "]")
