"""Each lesson's controls go through all their positions, and its text is true wherever it shows.

A function `claims_NAME` gets the opening scene, a scene in which the explanation shows, and that
explanation. It checks each statement against the run or against arithmetic of its own.
"""

import itertools
import math
import re
from functools import cache

import numpy as np
import pytest

import spam_explorer as se
from spam_explorer.lessons import phase
from spam_explorer.lessons.catalogue import BUILT_IN, OPEN_IN_EXPLORER
from spam_explorer.lessons.controls import SceneGraph, Slider, controls_of, round_stops
from spam_explorer.lessons.scene import explanation, holds, is_explained
from spam_explorer.plots.chart_svg import SvgCanvas
from spam_explorer.plots.course import page
from spam_explorer.recovery.truth import true_values


@cache
def graph(key):
    return SceneGraph(BUILT_IN[key], max_stops=1000)


def causes(scene):
    return {diagnosis.cause for diagnosis in se.diagnose(scene.result)}


def peaks(scene):
    """The largest estimate of each true term of the stage, and of each other tuple."""
    stage, terms = scene.stage, scene.result.model.terms
    found = {}
    for step in range(stage.steps):
        for term, value in stage.at(step).items():
            found[term] = max(found.get(term, 0), abs(value))
    true = [found.pop(term, 0) for term in terms if len(term) == stage.order]
    return true, [0, *found.values()]


def separating(family, variables):
    return sum(len(set(row)) == len(variables) for row in family[:, list(variables)].tolist())


def claims_start(start, scene, text):
    f = scene.result.model.noise_free
    x = np.random.default_rng(0).uniform(-1, 1, (8, 20))
    assert np.allclose(f(x.T), 2 * x[1] - x[4] ** 2 + 3 * x[3] * x[6])
    assert r"f(x) = 2\,x_{1}{}-x_{4}^2{}+3\,x_{3}\,x_{6}" in text and "spent 2 queries" in text
    assert np.flatnonzero(f(np.eye(8))).tolist() == [1, 4]


def claims_brute_force(start, scene, text):
    d = scene.options.at_d
    triples = d * (d - 1) * (d - 2) // 6
    assert f"{d:,} variables there are {d * (d - 1) // 2:,} pairs and **{triples:,} triples" in text
    assert triples > 100e6


def claims_measurements(start, scene, text):
    B, y = scene.stage.signs, scene.stage.measurements[scene.step]
    z = scene.result.model.noise_free(np.eye(40))
    assert text.startswith(f"{len(B)} equations") and np.count_nonzero(z) == 3
    assert np.allclose(B @ z, y) and np.allclose(scene.answer("l1", scene.step), z, atol=1e-5)
    exact = sorted(s.experiment.n for s in graph("measurements").scenes if s.result.exact)
    assert exact == list(range(exact[0], 25)) and 8 <= exact[0] <= 12  # "about ten"


def claims_sparsity(start, scene, text):
    B, y = scene.stage.signs, scene.stage.measurements[scene.step]
    dense, sparse = (scene.answer(name, scene.step) for name in ("least-squares", "l1"))
    assert B.shape == (12, 40) and np.allclose(B @ dense, y) and np.allclose(B @ sparse, y)
    assert np.allclose(dense, np.linalg.pinv(B) @ y) and np.count_nonzero(dense.round(6)) > 30
    assert np.allclose(sparse, scene.result.model.noise_free(np.eye(40)), atol=1e-5)
    assert "l1" in scene.options.answers and "just the 3 true entries" in text


def claims_grid(start, scene, text):
    stage = scene.stage
    shows = [t for t in range(stage.steps) if abs(stage.at(t).get((31,), 0)) > stage.threshold]
    assert (
        shows == [scene.step]
        and scene.result.exact
        and "$m = 4$ more on either side, 9 in all" in text
    )
    assert stage.grid[start.step] == -0.75 and stage.steps == 2 * stage.plan.m + 1 == 9
    assert sum(abs(z) > stage.threshold for z in stage.at(start.step).values()) == 2


def claims_threshold(start, scene, text):
    (true, false), threshold = peaks(scene), scene.stage.threshold
    assert f"under {max(false):.2g}," in text and f"over {min(true):.2g}," in text
    assert f"finds {sum(peak > threshold for peak in true)} of the 8 terms" in text
    assert not scene.result.false and bool(scene.result.missed) == (threshold > min(true))
    assert causes(start) == {"threshold under the noise"}


def claims_singles(start, scene, text):
    d, queries = scene.experiment.d, scene.result.queries
    assert start.result.exact and scene.result.exact and d == 2 * start.experiment.d
    assert "same 80 measurements find 5 of 5" in text and 2 * 5 * math.log(d / 5) < 80
    assert f"11 grid points × 80 measurements × 2 queries in each = {queries:,}" in text
    assert queries == 11 * 80 * 2 and f"takes {1 + 10 * d:,}." in text


def claims_signed_sum(start, scene, text):
    pink = np.arange(8) % 2
    assert start.result.model.terms == BUILT_IN["start"].experiment.model.terms
    assert scene.result.model.terms - start.result.model.terms == {(5, 7)}
    for shown in (start, scene):
        assert (shown.stage.hashes[0] == pink).all() and (shown.stage.signs[0] > 0).all()
        answers = shown.result.model.noise_free(np.array([[1] * 8, pink, 1 - pink, [0] * 8], float))
        assert np.allclose(answers, shown.stage.values[shown.step, 0])
        assert answers @ [1, -1, -1, 1] == pytest.approx(3)


def claims_hashing(start, scene, text):
    family = scene.top.hashes
    assert (family == (np.arange(16) >> np.arange(4)[:, None]) & 1).all()
    assert separating(family, scene.chosen) == 1
    assert "separates (x{}, x{})".format(*sorted(scene.chosen)) in text
    reached = {tuple(sorted(other.chosen)) for other in graph("hashing").scenes}
    assert len(reached) == 120 and all(separating(family, pair) for pair in reached)


def claims_pair_signs(start, scene, text):
    signs, y = scene.stage.signs, scene.stage.measurements[scene.step]
    assert np.allclose(y, 3 * signs[:, 3] * signs[:, 6])
    assert f"the sum is {y[scene.row - 1]:.0f}.".replace("-", "−") in text
    columns = [signs[:, a] * signs[:, b] for a in range(0, 8, 2) for b in range(1, 8, 2)]
    assert sum(abs(column @ y) == pytest.approx(3 * len(y)) for column in columns) == 1


def claims_pairs(start, scene, text):
    stage = scene.result.stages[2]
    assert start.result.exact and scene.result.exact and len(start.top.hashes) == 7
    assert len(stage.hashes) == len(f"{999:b}") == 10 and "all 499,500 pairs" in text
    numbers = re.search(r"cost (\d+) .* (\d+) grid .* (\d+) signed .*?(\d) q.* = ([\d,]+)", text)
    *factors, product = (int(number.replace(",", "")) for number in numbers.groups())
    assert math.prod(factors) == product == stage.values.size
    assert f"makes {scene.result.queries:,} in all" in text and len(stage.grid) == 7 * 7


def claims_triple_sum(start, scene, text):
    assert scene.result.model.terms - start.result.model.terms == {(0, 1, 2)}
    for shown in (start, scene):
        colours, signs = shown.stage.hashes[0], shown.stage.signs
        assert colours.tolist() == [0, 0, 1, 2, 2, 1] and (signs[0] > 0).all()
        switches = np.array([*itertools.product([0.0, 1.0], repeat=3)])
        answers = shown.result.model.noise_free(switches[:, colours])
        assert answers @ (-1) ** (3 - switches.sum(axis=1)) == pytest.approx(5)
        assert np.allclose(
            shown.stage.measurements[shown.step], 5 * signs[:, [0, 2, 3]].prod(axis=1)
        )


def claims_triple_hashing(start, scene, text):
    family, triples = scene.top.hashes, list(itertools.combinations(range(9), 3))
    assert separating(family, scene.chosen) == 1 and scene.top.values.shape[-1] == 8
    assert len(family) == 4 and all(separating(family, triple) for triple in triples)
    assert {sum(separating(row[None], triple) for triple in triples) for row in family} == {27}
    assert {separating(family, pair) for pair in itertools.combinations(range(9), 2)} == {3}
    a, b = divmod(np.arange(9), 3)
    assert (family == np.array([a, b, a + b, a + 2 * b]) % 3).all()
    assert len(se.hash_family(50, 3)) == 16


def claims_stages(start, scene, text):
    larger = {j for term in scene.result.model.terms if len(term) > 1 for j in term}
    assert scene.result.exact and set(scene.stage.free) == set(range(20)) - larger
    assert "now 7 are frozen, and 13 are" in text
    assert f"took over {100 * scene.top.values.size // scene.result.queries}%" in text


def claims_triples(start, scene, text):
    assert start.result.exact and start.top.queries > 0.95 * start.result.queries
    assert (start.top.values.shape[-1], scene.top.values.shape[-1]) == (8, 4)
    assert causes(scene) == {"order too low"} and start.top.terms <= scene.result.missed
    for triple in start.top.terms:
        assert any(set(pair) < set(triple) for pair in scene.result.false)
    assert f"reports {len(scene.result.false)} false" in text


def claims_few(start, scene, text):
    true, false = peaks(start)
    assert start.experiment.n == 25 and max(false) > min(true) and len(start.result.false) >= 24
    assert scene.result.exact and max(peaks(scene)[1]) <= scene.stage.threshold
    assert f"n = {scene.experiment.n}$, all 10 terms" in text and round(20 * math.log(20)) == 60
    fewer = (s for s in graph("few").scenes if 25 < s.experiment.n < scene.experiment.n)
    assert any(min(true) > max(false) > 0.1 for true, false in map(peaks, fewer))  # a gap


def claims_bump(start, scene, text):
    bump = scene.result.model.components[1]
    assert start.result.missed == {(12,)} and not bump(start.stage.grid).any()
    assert start.stage.grid[-2:, 0].tolist() == [0.5, 1]
    assert scene.result.exact and bump(scene.stage.grid).any()
    assert f"the {len(scene.stage.grid)} grid points" in text


def claims_bounded(start, scene, text):
    stage, level = scene.stage, scene.experiment.noise.level
    assert start.result.exact and scene.result.missed == start.stage.terms and not stage.terms
    assert stage.plan.nu > start.stage.plan.nu and stage.threshold == pytest.approx(1.3 * 4 * level)
    for term, truth in true_values(scene.result.model, stage).items():
        now, before = (abs(s.stage.at(s.step).get(term, 0)) for s in (scene, start))
        assert now < before < abs(truth[scene.step])
    missed = {j for pair in scene.result.missed for j in pair}
    assert all(len(term) == 1 and term[0] in missed for term in scene.result.false)


def claims_gaussian(start, scene, text):
    repeats = scene.experiment.repeats
    assert start.result.missed == start.result.model.terms and scene.result.exact
    assert f"N = {repeats}$" in text and f"for {repeats * start.result.queries:,} queries" in text
    assert start.stage.threshold / scene.stage.threshold == pytest.approx(math.sqrt(repeats))


def claims_cusp(start, scene, text):
    assert scene.result.model.alpha == 0.5 and start.result.exact and scene.result.exact
    assert scene.result.model.sizes == {1: 3, 2: 2} and scene.order == 2 and "All 5 terms" in text


def claims_overlap(start, scene, text):
    assert start.result.missed == {(4, 5), (5, 6)} and causes(start) == {"variable frozen"}
    assert 5 not in start.result.stages[2].free and 5 in scene.result.stages[2].free
    assert scene.result.exact and "all 7 terms" in text


def claims_transition(start, scene, text):
    terms, n = scene.experiment.sizes[1], scene.stage.plan.n
    needed = int(re.search(r"n = (\d+)\$", text)[1])
    assert start.result.exact and not scene.result.exact and n < needed
    assert needed < 2 * terms * math.log(100 / terms)
    assert f"For {terms} terms" in text and f"has {n}, and fails" in text
    shares = dict(zip(phase.MEASUREMENTS, phase.exact_shares(), strict=True))
    assert shares[30][-1] <= 1 / 8 and phase.TRIALS == 8
    if terms in phase.TERMS:  # the band is narrow, and lies around the curve
        column = {n: row[phase.TERMS.index(terms)] for n, row in shares.items()}
        assert all(share <= 0.25 for n, share in column.items() if n <= needed - 10)
        assert all(share >= 0.75 for n, share in column.items() if n >= needed + 10)


def claims_cost(start, scene, text):
    before, after = start.costs, scene.costs
    assert (before.d, after.d) == (1000, 100_000) and round(after.paper / before.paper) == 3
    assert after.brute_force / before.brute_force == pytest.approx(10_000, rel=0.01)
    assert f"takes {after.paper:,} queries, against {after.brute_force:,}" in text
    even = int(re.search(r"below \$d = (\d+)", text)[1])
    for other in graph("cost").scenes:
        assert (other.costs.paper > other.costs.brute_force) == (other.at_d < even)
        assert other.costs.adaptive < other.costs.paper


@pytest.mark.parametrize("key", BUILT_IN)
def test_the_explanation_is_true_wherever_it_shows(key):
    lesson, scenes = BUILT_IN[key], graph(key).scenes
    changed = scenes[graph(key).changed]
    assert not is_explained(lesson, scenes[0]) and is_explained(lesson, changed)
    assert all(holds(condition, changed) for condition in lesson.until)
    for scene in scenes:
        if is_explained(lesson, scene):
            text = " ".join(explanation(lesson, scene).split())
            assert "{{" not in text
            globals()[f"claims_{key.replace('-', '_')}"](scenes[0], scene, text)


def test_the_scenes_are_all_positions_of_the_controls():
    reached = {(s.experiment.sizes[1], s.experiment.n) for s in graph("transition").scenes}
    assert reached == set(itertools.product(range(2, 15), range(5, 71)))
    assert len(graph("triple-hashing").scenes) == 9 * 8 * 7
    for key in ("transition", "threshold", "hashing", "stages"):
        for moves in graph(key).moves[::7]:
            for name, targets in moves.items():
                for value, place in targets.items():
                    shown = controls_of(BUILT_IN[key], graph(key).scenes[place])
                    assert {control.name: control.value for control in shown}[name] == value


@pytest.mark.parametrize("max_stops", [4, 16, 120])
@pytest.mark.parametrize("slider", [(2, 150), (0, 1), (7, 10**5, True), (0.003, 5, True, False)])
def test_a_slider_stops_at_its_ends_and_no_more_often_than_it_may(slider, max_stops):
    stops = round_stops(Slider("", "", *slider), max_stops)
    assert (min(stops), max(stops)) == slider[:2] and len(stops) <= max_stops
    assert len(stops) >= min(max_stops / 4, slider[1] - slider[0])


@pytest.mark.parametrize(
    ("key", "giveaway"),
    [
        ("brute-force", 'stroke="#8C6D31" stroke-width="3"'),  # the curve of the triples
        ("grid", "Grid points"),
        ("threshold", "too high"),
        ("signed-sum", "cancels"),
        ("pair-signs", "stays"),
        ("triple-sum", "cancels"),
        ("bump", "Grid points"),
        ("stages", "frozen"),
        ("overlap", "frozen"),
        ("transition", "theory"),
        ("cost", 'stroke="#0072B2" stroke-width="3"'),  # the curve of the paper's method
    ],
)
def test_a_picture_keeps_its_conclusion_until_the_prediction(key, giveaway):
    lesson, scene = BUILT_IN[key], graph(key).scenes[0]

    def drawn(asking):
        names = set(page.picture_names(lesson, asking)) - {"verdict"}
        if "signed-sum" in names:
            return page.signed_sum(lesson, scene, asking)
        charts = [page.chart(name, lesson, scene, asking) for name in names]
        return "".join(alt + "".join(SvgCanvas(710, 470).render(layers)) for alt, layers in charts)

    assert giveaway not in drawn(asking=True) and giveaway in drawn(asking=False)


@pytest.mark.parametrize("key", sorted(OPEN_IN_EXPLORER))
def test_a_lesson_above_the_explorer_has_two_or_three_sentences(key):
    assert len(re.findall(r"\.(?:\s|$)", BUILT_IN[key].text)) in {2, 3}
