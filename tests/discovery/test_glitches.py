"""Wrong values at isolated points. `benchmarks.exactness glitches` has hundreds of runs."""

import numpy as np
import pytest

import spam_explorer as se
from tests.discovery.truth import Counted, box_of, with_glitches

F, TERMS = se.Formula("x2 + x5*x9"), {(2,), (5, 9)}


def codes(result):
    return [getattr(warning, "code", None) for warning in result.warnings]


@pytest.mark.parametrize("hashed", [False, True])
@pytest.mark.parametrize("kind", ["7 too high", "0", "-9999"])
def test_glitches_give_the_right_terms(kind, hashed):
    boxes = [
        se.BlackBox(with_glitches(F, 0.015, kind, hashed=hashed, seed=k), 25) for k in range(5)
    ]
    results = [se.discover(box, rng=seed) for seed, box in enumerate(boxes)]
    assert all(result.terms == TERMS and result.complete for result in results)
    assert {code for result in results for code in codes(result)} == {"glitches"}


@pytest.mark.parametrize(
    ("text", "noise", "options"),
    [
        ("x2 + x5*x9", None, {}),
        ("x2 + x5*x9", se.Gaussian(0.05), {}),
        ("x2 + x5*x9", None, {"ignore_below": 0.01}),
        ("sign(x2) + sign(x5)*sign(x9)", None, {}),
    ],
    ids=str,
)
def test_one_glitch_does_no_harm_wherever_it_falls(text, noise, options):
    clean = se.discover(box_of(text, 10, noise=noise, rng=0), rng=0, **options)
    for wrong in range(0, clean.queries, 13):
        f = Counted(box_of(text, 10, noise=noise, rng=0))

        def spoiled(x, f=f, wrong=wrong):
            return np.where(np.arange(len(x)) + sum(map(len, f.calls)) == wrong, -9999, f(x))

        result = se.discover(se.BlackBox(spoiled, 10, noise=noise), rng=0, **options)
        assert result.terms == TERMS, wrong


def test_the_second_search_keeps_to_the_budget_and_resumes():
    f = Counted(with_glitches(F, 0.05, "7 too high", hashed=True, seed=0))
    whole = se.discover(se.BlackBox(f, 10), rng=0)
    assert whole.queries == len(f.points) == whole.rounds[-1].queries
    assert np.abs(f.points).max() <= 1
    early = se.discover(se.BlackBox(f, 10), max_queries=whole.queries - 50, rng=0)
    assert early.queries == whole.queries - 50 and not early.complete and "glitches" in codes(early)
    assert se.discover(se.BlackBox(f, 10), resume=early.answers).rounds == whole.rounds


def test_a_search_that_glitches_keep_from_ending_says_so(monkeypatch):
    monkeypatch.setattr("spam_explorer.discovery.search._WITNESSES", ())
    f = with_glitches(F, 0.05, "-9999", hashed=True, seed=0)
    result = se.discover(se.BlackBox(f, 10), rng=0)
    assert not result.complete and codes(result)[0] == "too_many_glitches"


@pytest.mark.parametrize(
    "text",
    ["floor(10*x0*x1) + floor(1000*x2)", "sin(300*x0*x1)", "exp(20*x0*x1)", "(x0 + x2) - x0 - x2"],
)
def test_jumps_steep_slopes_and_round_off_are_no_glitches(text):
    for seed in range(4):
        assert "glitches" not in codes(se.discover(box_of(text, 10), rng=seed))
