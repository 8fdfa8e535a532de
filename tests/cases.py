"""The functions of known structure in cases.json, scattered among inert variables."""

import json
from pathlib import Path

import numpy as np

import spam_explorer as se

CASES = {
    case["name"]: case
    for case in json.loads(Path(__file__).with_name("cases.json").read_text())["cases"]
}
_NAMES = ("sin", "exp", "log", "sqrt", "abs", "arctan", "maximum", "pi")


class Scattered:
    """A case with its variables at random positions among d. It counts its evaluations."""

    def __init__(self, name, d, seed=0, *, scale=1.0, offset=0.0, noise=None):
        self.case, self.d, self.scale, self.offset, self.noise = (
            CASES[name],
            d,
            scale,
            offset,
            noise,
        )
        self.rng = np.random.default_rng([seed, 1])
        self.positions = self.rng.choice(d, self.case["d"], replace=False)
        self.terms = {tuple(sorted(self.positions[term].tolist())) for term in self.case["terms"]}
        self.calls = 0

    def __call__(self, points):
        low, high = self.case["bounds"]
        assert low <= points.min() and points.max() <= high
        self.calls += len(points)
        # NumPy evaluates the formula, so the package's own parser is no part of the truth.
        scope = {name: getattr(np, name) for name in _NAMES}
        scope |= {f"x{j}": points[:, place] for j, place in enumerate(self.positions)}
        values = self.scale * eval(self.case["formula"], scope) + self.offset
        return values + self.noise.sample(self.rng, values.shape) if self.noise else values

    def box(self):
        return se.BlackBox(self, self.d, self.case["bounds"], noise=self.noise)
