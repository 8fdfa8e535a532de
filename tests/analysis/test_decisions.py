"""Tails, quantiles, fixable inputs and Shapley effects, against closed forms and brute force."""

import pickle

import numpy as np
import pytest
from scipy import stats

import spam_explorer as se
from benchmarks.linear_models import LinearModel
from tests.analysis.closed_forms import codes, ishigami, ishigami_parts


def analyzed(f, runs=300, rng=0, **box):
    return se.analyze(se.BlackBox(f, **box), runs, rng=rng, progress=False)


def normals(*names):
    return dict.fromkeys(names, stats.norm())


@pytest.fixture(scope="module")
def ishigami_result():
    return analyzed(ishigami, d=5, bounds=(-np.pi, np.pi))


@pytest.mark.parametrize("seed", range(4))
def test_correlated_linear_models_have_their_closed_forms(seed):
    model = LinearModel.random(seed)
    result = se.analyze(model.box, 300, rng=seed)
    assert result.shapley["effect"].to_numpy() == pytest.approx(model.shapley(), abs=0.015)
    as_if_independent = model.weights**2 / (model.weights @ model.weights)
    assert result.indices["total"].to_numpy() == pytest.approx(as_if_independent, abs=0.002)
    assert "as if the inputs varied independently" in str(result)
    assert set(codes(result)) <= {"strong_correlation"}
    assert np.corrcoef(result.answers.points.T) == pytest.approx(model.correlation, abs=0.2)
    levels = result.quantiles([0.05, 0.5, 0.95])["value"] / np.sqrt(model.variance)
    assert levels.to_numpy() == pytest.approx(stats.norm.ppf([0.05, 0.5, 0.95]), abs=0.03)
    fixable = result.fixable(0.1)
    assert fixable.share == pytest.approx(
        model.share(np.isin(result.names, fixable.names)), abs=0.01
    )


@pytest.mark.parametrize("seed", range(2))
def test_a_table_lends_its_dependence_to_the_shapley_effects(seed):
    model = LinearModel.random(seed)
    x = model.sample(600, np.random.default_rng(seed))
    result = se.analyze_table(x, model(x), inputs=model.inputs, rng=seed)
    assert result.shapley["effect"].to_numpy() == pytest.approx(model.shapley(), abs=0.05)
    assert codes(result) == ["correlated"] and "fitted to the table's ranks" in str(result)
    assert "counting the runs" in str(result.tail(quantile=0.9))
    stated = se.analyze_table(x, model(x), inputs=model.inputs, correlation=model.correlation)
    assert "correlated" not in codes(stated)
    contrary = {("x0", "x1"): -model.correlation[0, 1]}
    doubted = se.analyze_table(x, model(x), inputs=model.inputs, correlation=contrary)
    assert "other correlations than were stated" in doubted.warnings[0]


def test_a_dependence_that_is_no_gaussian_copula_draws_a_warning():
    rng = np.random.default_rng(0)
    a = rng.uniform(-1, 1, 600)
    b = np.where(abs(a) > 0.5, a, -a) + rng.normal(0, 0.02, 600)
    result = se.analyze_table({"a": a, "b": b}, (a - b) ** 2, rng=0)
    assert {"correlated", "poor_copula"} <= set(codes(result))


def test_shapley_effects_of_independent_inputs_split_each_interaction(ishigami_result):
    first, second, joint = np.array(ishigami_parts()) / sum(ishigami_parts())
    truth = [first + joint / 2, second, joint / 2, 0, 0]
    effect, low, high = ishigami_result.shapley.to_numpy().T
    assert effect == pytest.approx(truth, abs=0.01) and (high - low).max() < 0.03
    assert not ishigami_result.correlation


def test_a_group_is_one_player_and_a_series_one_output():
    def f(x):
        return np.column_stack([x[:, 0] + x[:, 1], 2 * x[:, 2]])

    options = {"groups": {"ab": ["a", "b"]}, "correlation": {("a", "b"): 0.5}}
    result = analyzed(f, 100, inputs=normals("a", "b", "c", "idle"), **options)
    assert result.shapley["effect"].to_dict() == pytest.approx(
        {"ab": 3 / 7, "c": 4 / 7, "idle": 0}, abs=0.01
    )
    assert result.fixable().names == ("idle",)
    with pytest.raises(ValueError, match=r"y is a series.*transformed"):
        result.tail(above=1)
    last = result.transformed(lambda y: y[:, 1], "last")
    assert last.tail(above=2).probability == pytest.approx(stats.norm.sf(1), abs=0.005)


@pytest.mark.parametrize(("side", "threshold"), [("above", 11), ("below", -2), ("above", 0)])
def test_a_tail_and_its_indices_agree_with_brute_force(ishigami_result, side, threshold):
    tail = ishigami_result.tail(**{side: threshold})
    first, second = np.random.default_rng(0).uniform(-np.pi, np.pi, (2, 200_000, 5))

    def happens(x):
        return 1.0 * ((ishigami(x) > threshold) == (side == "above"))

    event, columns = happens(first), np.eye(5, dtype=bool)
    totals = [np.mean((happens(np.where(c, second, first)) - event) ** 2) / 2 for c in columns]
    alone = [np.cov(happens(np.where(c, first, second)), event)[0, 1] for c in columns]
    assert tail.probability == pytest.approx(event.mean(), abs=0.003)
    assert 0 < tail.high - tail.low < 0.01 and not tail.warnings
    assert tail.indices["total"].to_numpy() == pytest.approx(totals / event.var(), abs=0.05)
    assert tail.indices["first"].to_numpy() == pytest.approx(alone / event.var(), abs=0.05)
    assert list(tail.indices) == list(ishigami_result.indices)
    assert set(tail.drivers) == {"x0", "x1", "x2"}


def test_an_input_with_a_small_share_can_drive_the_tail():
    inputs = {"usual": (-1, 1), "rare": se.Choice([0, 1], [0.97, 0.03])}
    result = analyzed(lambda x: x[:, 0] + 1.5 * x[:, 1], 500, inputs=inputs)
    assert result.influential[0] == "usual" and result.tail(above=1.0).drivers[0] == "rare"
    assert result.tail(above=1.0).probability == pytest.approx(0.03 * 0.75, abs=0.002)


def test_a_quantile_names_the_tail_beyond_it(ishigami_result):
    for level, side in (0.9, "above"), (0.1, "below"):
        tail = ishigami_result.tail(quantile=level)
        assert (tail.side, round(tail.probability, 3)) == (side, 0.1)
        assert tail.threshold == ishigami_result.quantiles(level)["value"].item()


def test_a_tail_that_few_runs_have_reached_is_doubted(ishigami_result):
    for tail in ishigami_result.tail(quantile=0.995), ishigami_result.tail(below=-1e9):
        assert codes(tail) == ["few_tail_runs"] and tail.high >= tail.probability + 1 / 301
    assert (tail.probability, tail.drivers, tail.indices["total_high"].min()) == (0, (), 1)
    assert codes(ishigami_result.tail(below=1e9)) == ["few_tail_runs"]
    with pytest.warns(UserWarning, match="reached by"):
        ishigami_result.quantiles([0.5, 0.999])


@pytest.mark.parametrize(
    ("f", "threshold", "truth"),
    [
        (lambda x: np.maximum(x[:, 0] + x[:, 1] - 1, 0), 0, 1 / 8),
        (lambda x: np.sin(1e6 * x[:, 0]), 0.5, 1 / 3),
        (lambda x: 0 * x[:, 0] + 2, 1, 1),
    ],
    ids=["mostly zero", "no fit", "constant"],
)
def test_the_runs_are_counted_where_a_fit_would_mislead(f, threshold, truth):
    tail = analyzed(f, 200, d=2).tail(above=threshold)
    assert "counting the runs" in str(tail) and tail.probability == tail.runs / 200
    assert tail.low - 0.02 <= truth <= tail.high + 0.02


def test_outputs_that_lie_closer_than_the_fit_can_tell_are_not_blurred():
    # Half of the outputs are spread evenly from 0 to 1e-6.
    result = analyzed(lambda x: np.maximum(x[:, 0] + x[:, 1], 0) + 1e-6 * abs(x[:, 2]), d=3)
    tails = {share: result.tail(below=2e-6 * share) for share in (0.02, 0.1, 0.25, 0.4, 0.48)}
    assert all(tail.low - 0.02 < share < tail.high + 0.02 for share, tail in tails.items())
    assert "too coarse" in str(tails[0.02]) and "too coarse" not in str(result.tail(above=1))


@pytest.mark.slow
def test_intervals_of_a_noisy_tail_cover_without_being_wide_and_beat_counting():
    misses, counting, covered, margins = [], [], [], []
    for seed in range(20):
        noise = np.random.default_rng(seed).normal
        result = analyzed(
            lambda x, noise=noise: 0.8 * x[:, 0] + 0.56 * x[:, 1] + noise(0, 0.0464**0.5, len(x)),
            rng=seed,
            inputs=normals("a", "b"),
        )
        for level in 0.05, 0.5, 0.95:
            tail = result.tail(below=stats.norm.ppf(level))
            misses.append(tail.probability - level)
            counting.append(tail.runs / 300 - level)
            covered.append(tail.low <= level <= tail.high)
            margins.append((tail.high - tail.low) / 2)
    assert np.mean(covered) >= 0.8 and np.std(misses) < 0.6 * np.std(counting)
    assert np.mean(margins) < 2 * 1.645 * np.std(misses)  # twice what a perfect interval needs


@pytest.mark.parametrize("stated", [None, {"x0": stats.lognorm(1), "x1": (0, 1)}])
def test_runs_that_failed_may_be_the_tail(stated):
    rng = np.random.default_rng(0)
    x = np.column_stack([rng.lognormal(0, 1, 300), rng.random(300)])
    y = np.where(x[:, 0] > 4, -999, 3000 * x[:, 0] + x[:, 1])  # in 8% of the runs
    assert "failure_value" in codes(se.analyze_table(x, y, inputs=stated, rng=0))
    result = se.analyze_table(x, y, inputs=stated, failure_values=-999, rng=0)
    tail = result.tail(above=3000 * np.e)
    assert tail.low < stats.norm.sf(1) < tail.high and "failures_in_tail" in codes(tail)
    with pytest.warns(UserWarning, match="runs that failed|was reached by"):
        assert np.isinf(result.quantiles([0.5, 0.95])["high"]).tolist() == [False, True]


def test_small_indices_do_not_add_up_to_a_safe_set():
    weights = np.sqrt(np.r_[0.92, np.full(20, 0.004)])
    result = analyzed(lambda x: x @ weights, d=21)
    assert (result.indices["total_high"][1:] < 0.01).all()
    for tolerance, count in (0.001, 0), (0.011, 2), (0.05, 11), (0.2, 20):
        fixable = result.fixable(tolerance=tolerance)
        assert len(fixable.names) in (count, count + (tolerance == 0.05))
        assert fixable.share == pytest.approx(0.004 * len(fixable.names), abs=0.002)
        assert fixable.high <= tolerance and {*fixable.names, *fixable.kept} == {*result.names}


def test_inputs_that_share_an_interaction_pay_for_it_once():
    result = analyzed(lambda x: x[:, 0] + 0.4 * x[:, 1] * x[:, 2] * x[:, 3], d=4)
    assert result.indices["total"][1:].sum() > 0.05
    assert result.fixable(0.025).names == ("x1", "x2", "x3")


def test_an_input_is_not_fixable_because_another_could_stand_in_for_it():
    options = {"inputs": normals("a", "b", "c"), "correlation": {("a", "b"): 0.99}}
    result = analyzed(lambda x: x[:, 0], **options)
    assert result.fixable(0.05).names == ("b", "c") and "strong_correlation" in codes(result)
    assert result.shapley["effect"].to_numpy() == pytest.approx([0.5, 0.5, 0], abs=0.01)


def test_nothing_is_fixable_that_the_runs_cannot_vouch_for():
    noise = np.random.default_rng(0).normal
    noisy = analyzed(lambda x: x[:, 0] + noise(0, 0.4, len(x)), 100, d=3)
    assert not noisy.fixable().names and "More runs" in str(noisy.fixable())
    x = np.vstack([np.zeros(6), *(step * np.eye(6) for step in (-1, -0.5, 0.5, 1))])
    stepwise = se.analyze_table(x, x[:, 0] + 3 * x[:, 1] * x[:, 2], rng=0)
    assert not stepwise.fixable(0.5).names and (stepwise.shapley["high"] == 1).all()
    with pytest.raises(ValueError, match="drawn independently"):
        stepwise.quantiles()


def test_a_transformed_output_keeps_its_runs_and_their_failures():
    result = analyzed(
        lambda x: np.where(x[:, 2] > 0.8, np.nan, np.exp(2 * x[:, 0] + x[:, 1])), 150, d=3
    )
    logarithm = pickle.loads(pickle.dumps(result)).transformed(np.log)
    assert logarithm.indices["total"].to_numpy() == pytest.approx([0.8, 0.2, 0], abs=0.002)
    assert (logarithm.output, logarithm.queries, codes(logarithm)) == (
        "log(y)",
        150,
        ["failed_runs"],
    )
    with pytest.raises(ValueError, match=r"log\(log\(y\)\) is no finite number in \d+ runs"):
        logarithm.transformed(np.log)


@pytest.mark.parametrize(
    ("ask", "cause"),
    [
        (lambda r: r.tail(), "exactly one"),
        (lambda r: r.tail(above=1, quantile=0.5), "exactly one"),
        (lambda r: r.tail(above=np.nan), "above is nan"),
        (lambda r: r.tail(quantile=99), "quantile is 99"),
        (lambda r: r.fixable(0), "tolerance is 0"),
        (lambda r: r.quantiles([]), "no levels"),
        (lambda r: r.quantiles(["5%"]), "A level is '5%'"),
        (lambda r: r.transformed("log"), "function is 'log'"),
        (lambda r: r.transformed(np.mean), r"shape \(\)"),
    ],
)
def test_a_bad_question_is_refused_with_its_cause(ishigami_result, ask, cause):
    with pytest.raises(ValueError, match=cause):
        ask(ishigami_result)


def test_a_report_gives_a_reviewer_what_it_takes(tmp_path, ishigami_result):
    inputs = {"<load>": stats.norm(50, 4), "speed": (1, 2), "idle": (0, 1)}
    options = {"inputs": inputs, "correlation": {("<load>", "speed"): 0.7}}
    result = analyzed(lambda x: x[:, 0] * x[:, 1], 200, rng=7, **options)
    tail, path = result.tail(above=100), tmp_path / "report.html"
    se.write_report(result, path, title="Pump <b>", notes="Check\n<script>", findings=[tail])
    page = path.read_text("utf-8")
    expected = ["Pump &lt;b&gt;", "Check\n&lt;script&gt;", "<th>Seed</th><td>7</td>", "stated"]
    expected += ["Latin hypercube", se.__version__, "held-out runs", "&lt;load&gt; with speed"]
    expected += ["The probability that y is above 100", "1 of 3 inputs can be fixed", "Shapley"]
    assert [text for text in expected if text not in page] == []
    assert "<script" not in page and "<load>" not in page
    with pytest.raises(ValueError, match="about another analysis"):
        se.write_report(ishigami_result, path, findings=[tail])
    titles = [ax.get_title(loc="left") for ax in se.plot_analysis(tail).axes]
    assert titles == ["How likely the tail is", "What drives the tail"]
