"""Two runs side by side."""

import pytest

import spam_explorer as se

EXPERIMENT = se.Experiment(d=60, sizes={1: 6}, m=2)


def rows_of(comparison):
    return [line.split() for line in repr(comparison).splitlines()]


def test_it_shows_what_differs_and_what_follows_from_that():
    def nothing(B, Y, nu, sparsity):
        return 0 * Y @ B

    changed = EXPERIMENT.replace(solver=nothing, noise=se.Gaussian(2))
    comparison = se.compare(EXPERIMENT, changed)
    assert comparison.differences == {"noise": (None, changed.noise), "solver": ("exact", nothing)}
    rows, repeats = rows_of(comparison), changed.plan.stages[1].repeats
    assert ["solver", "exact", "nothing"] in rows and ["exact", "yes", "no"] in rows
    assert ["repeats,", "order", "1", "1", str(repeats)] in rows
    assert ["queries", *(f"{e.run().queries:,}" for e in (EXPERIMENT, changed))] in rows
    assert "different components" not in repr(comparison) and "In b:" in repr(comparison)


def test_other_models_and_equal_runs_are_said_to_be_so():
    other = se.Experiment(d=60, components=[se.Component((0, 1))])
    assert "different components" in se.compare(EXPERIMENT, other)._repr_html_()
    assert repr(se.compare(EXPERIMENT, EXPERIMENT)).startswith("Two equal runs")
    with pytest.raises(ValueError, match="b is a Result: give an Experiment"):
        se.compare(EXPERIMENT, EXPERIMENT.run())


def test_components_that_differ_are_written_in_their_own_variables():
    shared = [se.Component((j,)) for j in range(5)]
    a, b = (
        se.Experiment(d=9, m=1, components=[*shared, se.Component((6, 8), shape, 2)])
        for shape in ("tanh(2*x0)", "polynomial")
    )
    assert se.compare(a, b)._table().rows[0] == (
        "components",
        "2 × tanh(2*x6) * tanh(2*x8), and 5 in both runs",
        "2 × polynomial on x6 and x8, and 5 in both runs",
    )
