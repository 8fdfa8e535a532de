import numpy as np

import spam_explorer as se
from tests.app.visitor import Visitor


def opened(subject=None, **settings):
    experiment = se.Experiment(**{"d": 12, "sizes": {1: 1, 2: 1}} | settings)
    return Visitor("tab=components", experiment, subject)


def test_the_fit_follows_the_model():
    page = opened()
    assert "2 terms fitted" in page.text() and "truly" in page.text()
    page.change(sizes={1: 3})
    assert "3 terms fitted" in page.text() and not page.state.message


def test_a_missed_term_is_explained():
    page = opened(threshold=50)
    assert "the terms do not explain f" in page.text() and "The run missed it" in page.text()
    assert not page.state.message


def test_a_constant_model_has_nothing_to_pick():
    page = opened(sizes={})
    assert (
        "0 terms fitted" in page.text() and "carries" not in page.text() and not page.state.message
    )


def test_a_typed_formula_is_searched_and_fitted_at_once_without_a_truth():
    page = Visitor("d=12&sizes=1:1,2:1&tab=components&c.show=function&f.formula=x0*x1&f.d=3")
    assert "(x0, x1) carries 100.0% of the variance." in page.text()
    assert "Variables d" not in page  # the model's verdict and controls are hidden
    page.fill({"Show": "model"})
    assert "Variables d" in page and "2 terms fitted" in page.text()


def test_a_users_box_is_queried_only_when_asked_and_never_twice():
    points, broken = [], [False]

    def f(x):
        if broken[0] and len(points) == 20:
            raise OSError("no licence")
        points.append(x)
        return np.prod(x)

    page = opened(se.BlackBox(f, names=["<a>", "b"], vectorized=False))
    assert "Find the terms" in page.text()
    page.go("function")
    page.press("Search adaptively")
    page.go("components")
    points.clear()
    page.go("components")
    assert "will take up to 600 queries" in page.text() and not points
    broken[0] = True
    page.press("Fit")
    assert "no licence" in page.state.message
    broken[0] = False
    page.press("Fit")
    assert f"fitted with {len(points)} of 600 queries" in page.text()
    assert "(&lt;a&gt;, b) carries" in page.text()


def test_a_study_shows_the_fit_that_it_holds(tmp_path):
    problem = {"names": ["a", "b"], "bounds": [[-1, 1]] * 2}
    study = se.Study.start(tmp_path / "study", problem, seed=0, fit=True)
    page = opened(study)
    assert "no fit yet" in page.text()
    study.run(np.prod, progress=False)
    page.press("Read it again")
    assert "(a, b) carries 100.0% of the variance." in page.text() and not page.state.message
