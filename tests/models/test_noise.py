import numpy as np
import pytest
from scipy import stats

import spam_explorer as se
from spam_explorer.models.noise import format_noise, parse_noise


def draw(noise):
    return noise.sample(np.random.default_rng(0), (20_000,))


@pytest.mark.parametrize(
    ("noise", "law"),
    [(se.Bounded(0.3), stats.uniform(-0.3, 0.6)), (se.Gaussian(0.3), stats.norm(0, 0.3))],
)
def test_noise_follows_its_law(noise, law):
    assert stats.kstest(draw(noise), law.cdf).pvalue > 1e-3


def test_bounded_noise_keeps_its_bound_and_the_worst_case_sits_on_it():
    assert np.abs(draw(se.Bounded(0.3))).max() <= 0.3
    worst = draw(se.Bounded(0.3, worst_case=True))
    assert set(worst) == {-0.3, 0.3}
    assert abs(worst.mean()) < 0.01


@pytest.mark.parametrize(
    "noise", [None, se.Gaussian(0.1 + 0.2), se.Bounded(1e-9), se.Bounded(2, worst_case=True)]
)
def test_noise_survives_as_text(noise):
    assert parse_noise(f" {format_noise(noise).upper()} ") == noise


@pytest.mark.parametrize("text", ["", "gaussian", "gaussian:-1", "bounded:nan", "pink:1"])
def test_bad_text_is_refused(text):
    with pytest.raises(ValueError, match=r" is .*: (write|give|choose)"):
        parse_noise(text)


@pytest.mark.parametrize("level", [-1, np.inf, "0.1", True, 10**400])
def test_a_bad_level_is_named(level):
    with pytest.raises(ValueError, match=r"^sigma is "):
        se.Gaussian(level)
