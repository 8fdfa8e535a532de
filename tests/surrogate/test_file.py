import json
import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import spam_explorer as se
from spam_explorer.surrogate.file import to_json

FIXTURE = Path(__file__).parents[1] / "fixtures" / "surrogate-1.json"
TEXT = FIXTURE.read_text()


def edited(**changes):
    return json.dumps(json.loads(TEXT) | changes)


def with_part(degrees, coefficients):
    return edited(parts=[{"variables": [0], "degrees": degrees, "coefficients": coefficients}])


def test_version_1_stays_readable():
    """Commit 6e9fdb1 wrote the file, from 1 + température^2 b with nodes=3 and rng=0."""
    surrogate = se.load_surrogate(FIXTURE)
    assert surrogate([[2, 0, 10], [0.5, 1, 12]]) == pytest.approx([41, 4])
    assert (surrogate.terms, surrogate.domain.names) == ({(0, 2)}, ("température", "idle", "b"))
    assert (surrogate.queries, surrogate.budget, surrogate.unexplained) == (59, 209, 0)
    assert json.loads(to_json(surrogate)) == json.loads(TEXT)


@pytest.mark.parametrize("sizes", [{}, {1: 1, 3: 1}])
def test_a_surrogate_comes_back_exactly(sizes, tmp_path):
    model = se.SPAM.random(6, sizes, noise=se.Gaussian(0.1), rng=0)
    saved = replace(se.fit(model, model.terms, rng=0), warnings=("Be careful.",))
    se.save_surrogate(saved, tmp_path / "fit.json")
    loaded = se.load_surrogate(tmp_path / "fit.json")
    points = np.random.default_rng(0).uniform(-1, 1, (20, 6))
    assert np.array_equal(loaded(points), saved(points))
    assert (repr(loaded), loaded.sobol(), loaded.noise) == (repr(saved), saved.sobol(), 0.1)


def test_an_unknown_error_stays_unknown(tmp_path):
    se.save_surrogate(replace(se.load_surrogate(FIXTURE), error=np.nan), tmp_path / "fit.json")
    assert "NaN" not in (tmp_path / "fit.json").read_text()
    assert np.isnan(se.load_surrogate(tmp_path / "fit.json").error)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_an_editor_may_change_names_layout_and_encoding(encoding, tmp_path):
    (tmp_path / "fit.json").write_text(edited(names=["a", "b", "c"]), encoding)
    assert se.load_surrogate(tmp_path / "fit.json").domain.names == ("a", "b", "c")


def test_another_program_may_write_whole_numbers_with_a_point(tmp_path):
    (tmp_path / "fit.json").write_text(json.dumps(json.loads(TEXT, parse_int=float)))
    assert se.load_surrogate(tmp_path / "fit.json")([2, 0, 10]) == pytest.approx([41])


FAULTS = {
    "cut short": (TEXT[:300], "not valid JSON.*cut short"),
    "empty": ("", "no JSON object"),
    "nested": ('{"mean": ' + "[" * 100_000, "nested too deeply"),
    "another format": ("[1, 2]", "not a surrogate"),
    "newer": (edited(version=3), "version 3.*upgrade"),
    "an entry lost": (TEXT.replace('"terms"', '"trms"'), "damaged: it has no 'terms'"),
    "a number changed": (edited(mean=3.0), "checksum"),
    "a wrong type": (edited(parts=7), "damaged"),
    "a stray variable": (edited(terms=[[0, 9]]), "damaged"),
    "a huge degree": (with_part([[10**9]], [1]), "out of range"),
    "no degrees": (with_part([], [1]), "do not match"),
}


@pytest.mark.parametrize(("text", "message"), FAULTS.values(), ids=FAULTS)
def test_a_bad_file_is_refused_by_name(text, message, tmp_path):
    (tmp_path / "fit.json").write_text(text)
    with pytest.raises(ValueError, match=rf"fit\.json: .*{message}"):
        se.load_surrogate(tmp_path / "fit.json")


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    (path := tmp_path / "fit.json").write_text("old")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match="No space"):
        se.save_surrogate(se.load_surrogate(FIXTURE), path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_warnings_keep_their_codes_and_numbers(tmp_path):
    fitted = se.fit(se.BlackBox(lambda x: x[:, 0] * x[:, 1], d=3), [(0,), (2,)], rng=0)
    se.save_surrogate(fitted, tmp_path / "fit.json")
    loaded = se.load_surrogate(tmp_path / "fit.json")
    described = [[(w, w.code, w.numbers) for w in one.warnings] for one in (fitted, loaded)]
    assert described[0] == described[1] and loaded.warnings[0].code == "missing_terms"
