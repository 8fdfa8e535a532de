"""Figures in a user's own axes: their data, their style, and whether a narrow column holds them."""

import io
import re
from functools import partial
from itertools import combinations
from pathlib import Path

import matplotlib as mpl
import matplotlib.style
import numpy as np
import pandas as pd
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.text import Text
from scipy.stats import binomtest

import spam_explorer as se
from spam_explorer.lessons import lesson
from spam_explorer.plots.analysis_pictures import pictures_by_name
from spam_explorer.plots.experiment_pictures import PICTURES

SINGLES = se.Experiment(d=30, sizes={1: 3}, m=2, noise=se.Gaussian(0.05))
PAIRS = se.Experiment(d=20, sizes={1: 2, 2: 2}, m=2)
FAILING = se.Experiment(d=120, sizes={1: 4, 2: 3, 3: 1}, m=1, n={3: 50, 2: 30, 1: 8}, seed=1)
OF_A_RUN = ["grid", "magnitudes", "summary", "terms", "queries", "measurements", "residual"]
OF_A_RUN += ["matrix", "hashes", "stages", "graph", "components", "function", "stages-so-far"]
OF_AN_ANALYSIS = ["indices", "series", "interactions", "main-effects", "held-out", "distribution"]
OF_AN_ANALYSIS += ["shapley", "outputs", "tail", "drivers", "fixable"]
OF_TERMS = ["graph", "rounds", "costs", "shares", "component"]


def column():
    return Figure((3.3, 2.6), layout="constrained").add_subplot()


def drawn_texts(figure, monkeypatch):
    """Return the texts that are really drawn, each with its box."""
    texts, draw = {}, Text.draw

    def record(text, renderer):
        if text.get_visible() and text.get_text().strip():
            texts[text] = text.get_window_extent(renderer)
        draw(text, renderer)

    monkeypatch.setattr(Text, "draw", record)
    FigureCanvasAgg(figure).draw()
    return texts


@pytest.mark.parametrize(
    ("experiment", "name"),
    [
        *(pytest.param(PAIRS, name, id=name) for name in OF_A_RUN),
        *(pytest.param(FAILING, n, id=f"failing-{n}", marks=pytest.mark.slow) for n in OF_A_RUN),
        *(
            pytest.param(SINGLES, name, id=name, marks=pytest.mark.slow)
            for name in PICTURES
            if name not in {*OF_A_RUN, "methods"}  # that one takes half a minute
        ),
    ],
)
def test_a_picture_is_legible_in_a_narrow_column(experiment, name, monkeypatch):
    ax = column()
    assert se.plot_experiment(experiment, name, ax=ax) is ax
    assert_legible(ax, monkeypatch)


def assert_legible(ax, monkeypatch):
    texts, page = drawn_texts(ax.figure, monkeypatch), ax.figure.bbox.padded(1)
    assert texts and min(text.get_fontsize() for text in texts) >= 5
    assert [t for t, box in texts.items() if page.count_contains(box.corners()) < 4] == []
    cores = {text: box.padded(-2.5) for text, box in texts.items()}
    assert [(a, b) for a, b in combinations(cores, 2) if cores[a].overlaps(cores[b])] == []


@pytest.fixture(scope="module")
def results():
    """Return a result for each picture of `plot_analysis` and `plot_terms`, with awkward names."""

    def f(x):
        return 1e6 * (x[:, 0] * (1 + x[:, 2]) + x[:, 1] ** 2 + x[:, 3:].sum(axis=1) / 2)

    def outputs(x):
        return {"peak discharge at the outlet": f(x), "flow": x[:, :1] + x[:, 2:3] * np.arange(9)}

    names = ["$^$", "_c", *(f"hydraulic_conductivity_layer_{k}" for k in range(4))]
    analyses = se.analyze(se.BlackBox(outputs, names=names), max_queries=60, rng=0)
    one, flow = analyses.values()
    tail, found = one.tail(quantile=0.9), se.discover(box := se.BlackBox(f, names=names), rng=0)
    surrogate = se.fit(box, found.terms, rng=0)
    return dict.fromkeys(OF_AN_ANALYSIS, one) | {
        "outputs": analyses,
        "series": flow,
        "fixable": one.fixable(0.1),
        "tail": tail,
        "drivers": tail,
        "graph": found,
        "rounds": found,
        "costs": (found, SINGLES.run()),
        "shares": surrogate,
        "component": surrogate,
    }


def plot_result(results, name, ax):
    return (se.plot_terms if name in OF_TERMS else se.plot_analysis)(results[name], name, ax=ax)


@pytest.mark.parametrize("name", OF_AN_ANALYSIS + OF_TERMS)
def test_a_picture_of_a_result_is_legible_in_a_narrow_column(results, name, monkeypatch):
    ax = column()
    assert plot_result(results, name, ax) is ax
    assert_legible(ax, monkeypatch)
    labels = [text.get_text() for text in ax.get_yticklabels()]
    assert len(set(labels)) == len(labels)


@pytest.mark.slow
@pytest.mark.parametrize("name", OF_AN_ANALYSIS + OF_TERMS)
def test_a_picture_of_a_result_takes_the_style_and_leaves_the_figure_alone(
    results, name, monkeypatch
):
    with mpl.style.context(["dark_background", {"font.family": "serif", "font.size": 7}]):
        figure = Figure((6.6, 2.6))
        ax, other = figure.subplots(1, 2)
        other.plot([0, 1], label="mine")
        legend, places = other.legend(), [part.get_position(True).bounds for part in (ax, other)]
        plot_result(results, name, ax)
        texts = drawn_texts(figure, monkeypatch)
        figure.savefig(io.BytesIO(), format="pdf")
    assert figure.get_children()[1:] == [ax, other] and other.get_legend() is legend
    assert [part.get_position(True).bounds for part in (ax, other)] == places
    assert {text.get_fontfamily()[0] for text in texts} == {"serif"}
    assert max(text.get_fontsize() for text in texts) <= 7 * 1.2
    ours = {text: box for text, box in texts.items() if text not in other.findobj(Text)}
    assert ours and not any(box.overlaps(other.bbox) for box in ours.values())
    for backing in filter(None, (text.get_bbox_patch() for text in texts)):
        assert to_hex(backing.get_facecolor()) == "#000000"
    assert all(to_hex(inset.spines["left"].get_edgecolor()) == "#ffffff" for inset in ax.child_axes)


def test_a_result_is_drawn_with_its_numbers_and_refuses_what_it_lacks(results):
    one, found = results["indices"], results["graph"]
    ax = se.plot_analysis(one, ax=column())
    np.testing.assert_allclose(ax.containers[0].datavalues, one.indices.total.sort_values()[::-1])
    assert len(ax.get_legend().get_texts()) == 3
    graph = se.plot_terms(found, truth=[("_c",), ("$^$", "_c")]).axes[0]
    assert [t.get_text() for t in graph.get_legend().get_texts()] == ["found", "missed", "false"]
    assert se.plot_terms(results["shares"], "component", term="_c").axes[0].get_xlabel() == "_c"
    for call, text in {
        partial(se.plot_analysis, one, "series"): "picture is 'series': choose from indices, inter",
        partial(se.plot_analysis, results["series"], "distribution"): "series",
        partial(se.plot_analysis, one, ax=3): "ax is 3",
        partial(se.plot_terms, found, "shares"): "choose from graph, rounds, costs",
        partial(se.plot_terms, one): "give the analysis to plot_analysis",
        partial(se.plot_terms, one.surrogate): "give the analysis to plot_analysis",
        partial(se.plot_terms, 3): "give what discover",
        partial(se.plot_analysis, found): "plot_terms",
        partial(se.plot_terms, results["shares"], term="_c"): 'for the picture "component"',
        partial(se.plot_terms, results["shares"], "component", term=range(4)): "a fitted term",
        partial(se.plot_terms, found, truth=[("nothing",)]): "nothing",
    }.items():
        with pytest.raises(ValueError, match=text):
            call()


def test_the_function_is_shown_at_the_points_that_are_given():
    points = np.random.default_rng(0).uniform(-1, 1, (2, 20))
    ax = se.plot_experiment(PAIRS, "function", points=points, ax=column())
    written = {text.get_text().replace("−", "-") for text in ax.texts}
    assert {f"{round(value, 2):g}" for value in PAIRS.model.noise_free(points)} < written


def test_whatever_the_page_draws_has_a_public_function(results):
    def drawing_functions(*patterns):
        paths = (path for pattern in patterns for path in Path(se.__path__[0]).glob(pattern))
        source = "".join(path.read_text("utf-8") for path in paths)
        return set(re.findall(r"\bplot_\w+|\b(?:fit|residual)_layers", source))

    # These lay out for the page what "components", "ranges" and `plot_sweep` draw in axes.
    for_the_page = {"plot_gallery", "plot_ranges", "plot_curve", "plot_phases"}
    public = drawing_functions("plots/*_pictures.py") | set(se.__all__)
    assert drawing_functions("app/**/*.py") - public == for_the_page
    assert {*lesson.PICTURES} - {*PICTURES} == {"signed-sum"}  # which is a table
    assert [name for name in PICTURES if f'"{name}"' not in se.plot_experiment.__doc__] == []
    listed = {name for key in OF_AN_ANALYSIS for name in pictures_by_name(results[key])}
    assert listed == {*OF_AN_ANALYSIS}
    assert [name for name in listed if f'"{name}"' not in se.plot_analysis.__doc__] == []


@pytest.mark.parametrize("name", ["summary", "stages", "graph", "isometry"])
def test_a_picture_follows_the_users_style(name, monkeypatch):
    with mpl.style.context(["dark_background", {"font.family": "serif", "font.size": 7}]):
        ax = column()
        se.plot_experiment(SINGLES, name, ax=ax)
        texts = drawn_texts(ax.figure, monkeypatch)
        assert {text.get_fontfamily()[0] for text in texts} == {"serif"}
        assert max(text.get_fontsize() for text in texts) <= 7 * 1.2
        assert min(np.mean(mpl.colors.to_rgb(text.get_color())) for text in texts) > 0.5
        assert ax.spines["top"].get_visible()
        assert name != "isometry" or to_hex(ax.lines[0].get_color()) == to_hex("C0")
        ax.figure.savefig(file := io.BytesIO(), format="pdf")
    assert b"/Subtype /Image" not in file.getvalue()


def test_a_chart_is_in_the_coordinates_of_its_axes_and_leaves_other_artists_alone():
    ax, stage = column(), SINGLES.run().stages[1]
    line = ax.axvline(1)
    se.plot_experiment(SINGLES, "magnitudes", ax=ax, step=4)
    ax.figure.set_size_inches(6, 2)
    true = ax.lines[-1]
    places = (true.get_transform() - ax.transData).transform(true.get_xydata())
    parts = sorted(SINGLES.model.components, key=lambda part: part.variables)
    expected = [(abs(part(stage.grid[4:5])[0]), row) for row, part in enumerate(parts)]
    np.testing.assert_allclose(places, expected, atol=1e-9)
    assert line in ax.lines


@pytest.mark.parametrize(
    ("options", "text"),
    [
        ({"picture": "pie"}, "picture is 'pie'.*magnitudes"),
        ({"order": 3}, "order is 3"),
        ({"step": 10**6}, "step is 1000000"),
        ({"ax": [1, 2]}, "ax is"),
        ({"picture": "hashes", "variables": (3, 3)}, r"variables is \(3, 3\): give 2 different"),
    ],
)
def test_bad_arguments_are_named(options, text):
    with pytest.raises(ValueError, match=text):
        se.plot_experiment(PAIRS, **{"picture": "grid"} | options)


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    path = tmp_path_factory.mktemp("sweep") / "trials.csv"
    settings = {"sparsity": [2, 5, 31], "n": [32, 8, 16]}  # 31 terms cannot be
    table = se.sweep(SINGLES, settings, 6, workers=1, output=path)
    table.attrs["path"] = path
    return table


def test_rates_have_wilsons_interval_and_are_missing_where_no_trial_ran(table):
    rates = se.success_rates(table)
    assert list(rates.n[:3]) == [32, 8, 16] and list(rates.errors) == [0] * 6 + [6] * 3
    assert rates.rate[6:].isna().all() and rates.rate.nunique() > 2
    for row in rates[:6].itertuples():
        exact = table.query("sparsity == @row.sparsity and n == @row.n").exact.sum()
        interval = binomtest(exact, 6).proportion_ci(method="wilson")
        assert (row.rate, row.low, row.high) == pytest.approx((exact / 6, *interval))
    pd.testing.assert_frame_equal(se.success_rates(pd.read_csv(table.attrs["path"])), rates)


def test_a_trial_with_an_error_is_not_exact(table):
    rows = table.query("sparsity == 2 and n == 32").copy()
    rows.loc[rows.trial < 3, ["exact", "queries", "error"]] = False, pd.NA, "no convergence"
    assert se.success_rates(rows)[["rate", "trials", "errors"]].values.tolist() == [[0.5, 6, 3]]


def test_the_theorems_line_is_that_of_the_experiment_and_says_if_it_does_not_apply(table):
    iht = SINGLES.replace(solver="iht")
    bound = max(c.needed for c in se.theorem(iht.plan).conditions if c.setting == "n")
    ax = se.plot_sweep(table, "n", by="sparsity", theory=iht, ax=column())
    assert f"Theorem (does not apply): {bound} (off the chart)" in ax.get_legend_handles_labels()[1]
    (row,) = se.transition(iht, "n", 0.5, trials=40, workers=1).itertuples()
    assert row.theorem == bound and not row.theorem_applies


def test_curves_hold_the_rates_and_a_users_text_stays_text(table):
    named = pd.concat([table.query("sparsity == 2").assign(method=name) for name in ("_a", "$^$")])
    ax = se.plot_sweep(named, "n", ax=column())
    rates = table.query("sparsity == 2").groupby("n").exact.mean()
    np.testing.assert_allclose(ax.lines[0].get_xydata(), rates.reset_index())
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["a", "$^$"]
    assert ax.get_xscale() == "log" and len(ax.collections) == 2
    ax.figure.savefig(io.BytesIO(), format="pdf")


def test_a_phase_diagram_holds_the_rates_and_the_theory(table):
    ax = se.plot_sweep(table, "sparsity", "n", theory=SINGLES, ax=column())
    rates = table.groupby(["n", "sparsity"]).exact.mean().unstack().to_numpy()
    shown = ax.collections[0].get_array()
    assert (shown[:, :2] == rates[:, :2]).all() and shown.mask[:, 2].all()
    assert {"Trials with errors", "ℓ₁ transition of one solve"} < set(
        ax.get_legend_handles_labels()[1]
    )


def test_a_transition_is_drawn_with_its_interval_and_the_theorem():
    rows = se.transition(SINGLES, "n", 0.5, over={"d": [20, 200]}, trials=40, workers=1)
    ax = se.plot_sweep(rows, ax=column())
    assert ax.get_ylabel() == "Least n for a rate of 0.5"
    assert [list(line.get_ydata()) for line in ax.lines[:2]] == [[*rows.value], [*rows.theorem]]
    assert [list(bar[:, 1]) for bar in ax.collections[0].get_segments()] == [
        [row.low, row.high] for row in rows.itertuples()
    ]


def test_a_sweep_that_cannot_be_drawn_so_is_refused(table):
    with pytest.raises(ValueError, match="setting is 'm': choose one of sparsity, n"):
        se.plot_sweep(table, "m")
    with pytest.raises(ValueError, match="half varies too"):
        se.plot_sweep(table.assign(half=table.trial % 2), "n", "sparsity")
    with pytest.raises(ValueError, match="give what sweep"):
        se.plot_sweep([1, 2])
