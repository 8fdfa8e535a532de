"""Where two keywords mean the same, every public function and class takes both."""

import inspect

import numpy as np
import pytest

import spam_explorer as se

BOX = se.BlackBox(lambda x: x[:, 0] * x[:, 1], 6)


def public_callables():
    for name in se.__all__:
        member = getattr(se, name)
        if inspect.isfunction(member) or (inspect.isclass(member) and "__init__" in vars(member)):
            yield name, member
        if inspect.isclass(member):
            for key in vars(member):
                if not key.startswith("_") and callable(method := getattr(member, key)):
                    yield f"{name}.{key}", method


# These draw from a generator that a run hands them, and `solve` counts non-zeros, not terms.
OTHER_MEANING = {"SPAM.add_noise", "Bounded.sample", "Gaussian.sample", "solve"}
OTHER_MEANING |= {"Analysis"}  # a result, which records its seed
SPELLINGS = [
    pytest.param(member, pair, id=f"{name}-{pair[0]}")
    for name, member in public_callables()
    for pair in (("rng", "seed"), ("sizes", "sparsity"), ("workers", "jobs"))
    if name not in OTHER_MEANING and set(pair) & set(inspect.signature(member).parameters)
]


@pytest.mark.parametrize(("member", "pair"), SPELLINGS)
def test_both_spellings_are_known_and_refused_together(member, pair):
    with pytest.raises(ValueError, match="is another name for"):
        member(**dict.fromkeys(pair, 1))


def test_either_spelling_gives_the_same_result():
    drawn = se.SPAM.random(20, sparsity={2: 2}, seed=3)
    assert drawn.components == se.SPAM.random(20, sizes={2: 2}, rng=3).components
    experiment = se.Experiment(sizes={1: 2}, seed=4)
    assert se.Experiment(sparsity={1: 2}, rng=4) == experiment
    assert se.Experiment().replace(sparsity={1: 2}, rng=4) == experiment
    one = se.recover(BOX, order=2, sizes={2: 1}, seed=5).stages[2]
    other = se.recover(BOX, order=2, sparsity={2: 1}, rng=5).stages[2]
    assert np.array_equal(one.measurements, other.measurements)
