from concurrent.futures import ThreadPoolExecutor
from itertools import combinations

import numpy as np
import pytest

import spam_explorer as se
from tests.cases import CASES, Scattered
from tests.discovery.truth import Counted, box_of, brute_force, random_structure


@pytest.mark.parametrize("change", [{}, {"scale": 1e-9}, {"offset": 1e7}], ids=str)
@pytest.mark.parametrize("name", CASES)
def test_the_cases_among_200_variables(name, change):
    case = Scattered(name, 200, **change)  # it asserts that every point is within the bounds
    result = se.discover(case.box(), rng=0)
    assert result.terms == case.terms
    assert result.queries == case.calls == result.rounds[-1].queries
    assert result.complete and not result.warnings


@pytest.mark.parametrize(
    ("d", "noise", "most"), [(100, None, 130), (10_000, None, 250), (100, se.Gaussian(0.05), 300)]
)
def test_queries_and_rounds_on_the_reference(d, noise, most):
    cases = [Scattered("reference", d, seed, noise=noise) for seed in range(20)]
    results = [se.discover(case.box(), rng=seed) for seed, case in enumerate(cases)]
    assert [result.terms for result in results] == [case.terms for case in cases]
    assert np.median([case.calls for case in cases]) <= most
    assert noise or max(len(result.rounds) for result in results) <= 30


@pytest.mark.parametrize("name", se.PUBLISHED)
def test_published_functions(name):
    assert se.discover(se.PUBLISHED[name].box(d=40), rng=0).terms == se.PUBLISHED[name].terms


@pytest.mark.parametrize("seed", range(20))
def test_random_overlapping_structures(seed):
    box, terms = random_structure(seed)
    assert se.discover(box, rng=seed).terms == terms


@pytest.mark.parametrize(
    "text",
    [
        "max(x0 + x1 - 1, 0) + x0 + x1 + x2",
        "max(x0, 0) * max(x1, 0) * max(x2, 0) + x3",
        "max(x0, x1, x2, x3) + min(x4, x5)",
        "sign(x0 - 0.9) + sign(x1) * sign(x2) + sign(x3 + x4 - 0.5)",
        "max(0.25 - x0^2 - x1^2, 0) + x2",
        "1/x0 + log(abs(x1*x2)) + x3/x4",
        "1e5*x0*x1 + 1e-4*x2*x3 + 1e-4*x4",
        "(x0 + x1)^2 - 2*x0*x1 + sin(x2)^2 + cos(x2)^2",
        "x0*x1 + x1*x2 + x0*x2 + x2*x3*x4",
        "x0*x1*x2 + x0*x1*x3 + x0*x2*x3 + x1*x2*x3",
        "x0^2 * x1^2 * cos(pi*x2)",
    ],
)
def test_awkward_functions_against_brute_force(text):
    box = box_of(text)
    assert se.discover(box, rng=0).terms == brute_force(box, list(range(6)), 300, floor=1e-11)


def test_morris_function_of_20_variables():
    def morris(x):
        w = 2 * x.T - 1
        w[[2, 4, 6]] = 2.2 * x.T[[2, 4, 6]] / (x.T[[2, 4, 6]] + 0.1) - 1
        pairs = combinations(range(20), 2)
        return (
            20 * w[:10].sum(0)
            + sum((-15 if j < 6 else (-1) ** (i + j)) * w[i] * w[j] for i, j in pairs)
            - 10 * sum(w[list(triple)].prod(0) for triple in combinations(range(5), 3))
            + 5 * w[:4].prod(0)
        )

    pairs = {pair for pair in combinations(range(20), 2) if pair[1] > 4}
    triples = {(*pair, 4) for pair in combinations(range(4), 2)}
    result = se.discover(se.BlackBox(morris, 20, (0, 1)), rng=0)
    assert result.terms == {*pairs, *triples, (0, 1, 2, 3)}


def test_a_long_chain_is_sparse():
    box = se.BlackBox(lambda x: ((x[:, 1:] - x[:, :-1] ** 2) ** 2).sum(1), 80)
    assert se.discover(box, rng=0).terms == {(j, j + 1) for j in range(79)}


@pytest.mark.parametrize(
    ("text", "d", "terms"),
    [("x0^2", 1, {(0,)}), ("0", 1, set()), ("3", 500, set()), ("x0*x1", 2, {(0, 1)})],
)
def test_the_smallest_problems(text, d, terms):
    result = se.discover(box_of(text, d), rng=0)
    assert result.terms == terms and result.complete and not result.warnings
    assert result.queries < 100


@pytest.mark.parametrize(
    "dense", [lambda x: np.sin(x.sum(1)), lambda x: (1 + x / 2).prod(1), lambda x: x.sum(1) ** 2]
)
def test_a_dense_group_is_named_and_the_rest_resolved(dense):
    box = se.BlackBox(lambda x: dense(x[:, 10:60]) + x[:, 0] * x[:, 70] + x[:, 5], 80)
    result = se.discover(box, rng=0)
    assert result.unresolved == (tuple(range(10, 60)),)
    assert result.terms == {(0, 70), (5,)}
    assert not result.complete and result.queries < 4000
    assert "50 variables is unresolved" in result.warnings[0] and "x59" in result.warnings[0]


def test_thousands_of_active_variables_are_given_up():
    result = se.discover(se.BlackBox(lambda x: x.sum(1), 2500), rng=0)
    assert result.unresolved == (tuple(range(2500)),) and not result.terms


@pytest.mark.parametrize("noise", [None, se.Gaussian(0.05)], ids=str)
@pytest.mark.parametrize("budget", [0, 1, 3, 30, 75, 110])
def test_a_spent_budget_gives_true_parts(budget, noise):
    case = Scattered("reference", 100, noise=noise)
    result = se.discover(case.box(), max_queries=budget, rng=0)
    assert case.calls == result.queries == budget
    assert not result.complete and "incomplete" in result.warnings[0]
    assert all(any(set(part) <= set(term) for term in case.terms) for part in result.terms)
    assert result.terms or budget < 75


def test_a_budget_that_is_just_enough_completes():
    box = Scattered("reference", 100).box()
    needed = se.discover(box, rng=0).queries
    assert se.discover(box, max_queries=needed, rng=0).complete
    assert not se.discover(box, max_queries=needed - 1, rng=0).complete


@pytest.mark.parametrize("budget", [2, 50, 110])
def test_a_larger_budget_goes_on_where_the_last_ended(budget):
    case = Scattered("reference", 100)
    early = se.discover(case.box(), max_queries=budget, rng=0)
    result = se.discover(case.box(), rng=0, resume=early.answers)
    assert result.terms == case.terms and result.queries == case.calls


def test_a_seed_fixes_the_points_with_or_without_an_executor():
    functions = [Counted(se.Formula("x0*x5 + x9")) for _ in range(2)]
    with ThreadPoolExecutor(3) as pool:
        for f, executor in zip(functions, [None, pool], strict=True):
            se.discover(se.BlackBox(f, 12), rng=7, executor=executor)
    np.testing.assert_array_equal(*(np.unique(f.points, axis=0) for f in functions))


def test_a_failure_loses_nothing():
    mended = Counted(se.Formula("x0*x5 + x9"))
    broken = Counted(lambda x: mended.f(x) if len(broken.calls) < 6 else np.full(len(x), np.nan))
    with pytest.raises(se.EvaluationError, match="returned nan at x0=") as caught:
        se.discover(se.BlackBox(broken, 30), rng=0)
    result = se.discover(se.BlackBox(mended, 30), rng=0, resume=caught.value.answers)
    assert result.terms == {(0, 5), (9,)}
    assert len(mended.points) == result.queries - len(caught.value.answers) < result.queries


def test_rounds_show_the_search_closing_in():
    result = se.discover(box_of("x3*x20 + x33"), rng=0)
    narrowing = [len(step.suspects) for step in result.rounds if step.aim == "variables"]
    assert narrowing[0] > narrowing[1] > narrowing[2] > narrowing[3]
    aims = [step.aim for step in result.rounds if step.aim != "glitches"]
    assert list(dict.fromkeys(aims))[-2:] == ["pairs", "check"]
    assert result.rounds[-1].terms == result.terms and result.variables == (3, 20, 33)


def test_printing_uses_the_names_and_keeps_them_text():
    box = se.BlackBox(lambda x: x[:, 0] * x[:, 1], names=["<b>", "rate", "idle"])
    result = se.discover(box, rng=0)
    assert repr(result).startswith("Found 1 term in 2 of 3 variables")
    assert "(<b>, rate)" in repr(result) and "(&lt;b&gt;, rate)" in result._repr_html_()


@pytest.mark.parametrize(
    "bad", [{"max_queries": -1}, {"max_queries": 2.5}, {"rng": "a"}, {"executor": 4}], ids=str
)
def test_bad_settings_are_named(bad):
    with pytest.raises(ValueError, match=f"{next(iter(bad))} is"):
        se.discover(box_of("x0"), **bad)


def test_a_bare_function_is_refused():
    with pytest.raises(ValueError, match="wrap a function as BlackBox"):
        se.discover(np.sum)
