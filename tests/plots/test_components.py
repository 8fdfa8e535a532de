import io

import numpy as np
import pytest
from matplotlib.figure import Figure

import spam_explorer as se
from spam_explorer.plots.components import plot_component, plot_thumbnail
from spam_explorer.plots.shares import MAX_BARS, plot_shares
from spam_explorer.surrogate.truth import true_shares


def wide():
    return Figure(figsize=(9, 4)).add_subplot()


@pytest.fixture(scope="module")
def fit():
    """Its components are a, a b^2 and a b^2 c."""
    box = se.BlackBox(
        lambda x: x[:, 0] * (1 + x[:, 1] ** 2 * (1 + x[:, 2])), names=[r"$\a{$", "b", r"$\c{$"]
    )
    return se.fit(box, [(0, 1, 2)], rng=0)


def test_a_curve_shows_the_fit_over_the_truth(fit):
    ax = plot_component(fit, (0,), true=lambda x: 2 * x[:, 0])
    curves = {line.get_label(): line.get_xydata().T for line in ax.lines}
    assert np.allclose(curves["fitted"][1], curves["fitted"][0])
    assert np.allclose(curves["true"][1], 2 * curves["true"][0])


def test_heat_maps_put_the_first_variable_across_and_share_a_scale(fit):
    ax = plot_component(fit, (0, 1), true=lambda x: 3 * x[:, 0] * x[:, 1] ** 2, ax=wide())
    fitted, true, difference, _ = (image.get_array() for image in ax.images)
    assert fitted[0, 0] < -0.9 and fitted[-1, 0] < -0.9 and fitted[0, -1] > 0.9
    assert np.allclose(true, 3 * fitted) and np.allclose(difference, -2 * fitted)
    assert {image.get_clim() for image in ax.images} == {(-true.max(), true.max())}


def test_slices_hold_the_third_variable_where_their_headings_say(fit):
    ax = plot_component(fit, (0, 1, 2), ax=wide())
    corners = [image.get_array()[-1, -1] for image in ax.images[:-1]]
    headings = [text.get_text() for text in ax.texts if "=" in text.get_text()]
    held = [float(text.split("=")[1].replace("−", "-")) for text in headings]
    assert len(held) == 4 and corners == pytest.approx(held, rel=0.1)


def test_a_fourth_variable_is_held_where_the_component_is_large():
    bump = se.Component((1, 2, 5, 8), "bump")
    surrogate = se.fit(se.SPAM(9, [bump]), [bump.variables], max_queries=300, rng=0)
    ax = plot_component(surrogate, bump.variables, true=bump)
    assert ax.get_title("left") == "Component on x1, x2, x5, x8 = 0.75"
    assert max(image.get_array().max() for image in ax.images[:-1]) > 0.9


def test_names_stay_text(fit):
    for ax in (plot_shares(fit), *(plot_component(fit, term) for term in [(0,), (0, 1, 2)])):
        ax.figure.savefig(picture := io.StringIO(), format="svg")  # mathtext would raise
        assert r"$\a{" in picture.getvalue()


@pytest.mark.parametrize("order", [1, 2, 3, 4])
@pytest.mark.parametrize("shape", ["bump", "oscillating"])
def test_a_thumbnail_shows_where_a_component_is_large(shape, order):
    ax = plot_thumbnail(se.Component(range(order), shape, -2.0))
    values = ax.images[0].get_array() if order > 1 else ax.lines[-1].get_ydata()
    assert np.abs(values).max() > 1


def test_bars_are_ranked_and_add_up_and_a_missed_term_has_one():
    model = se.SPAM(20, [se.Component((j,), amplitude=1 + j) for j in range(20)])
    surrogate = se.fit(model, model.terms - {(19,)}, rng=0)
    ax = plot_shares(surrogate, true=true_shares(model))
    widths = [bar.get_width() for bar in ax.patches]
    bars = dict(zip((label.get_text() for label in ax.get_yticklabels()), widths, strict=True))
    assert len(bars) == MAX_BARS and list(bars)[-2:] == ["all others", "unexplained"]
    assert bars["unexplained"] == pytest.approx(true_shares(model)[19,], rel=0.3)
    assert bars.pop("x19") == 0
    assert list(bars)[:3] == ["x18", "x17", "x16"]
    assert sum(widths) == pytest.approx(1) == sum(ax.lines[0].get_xdata())
