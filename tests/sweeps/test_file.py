import re
import shutil
from pathlib import Path

import pandas as pd
import pytest

import spam_explorer as se

FIXTURE = Path(__file__).parents[1] / "fixtures" / "sweep-1.csv"
EXPERIMENT = se.Experiment(d=30, sizes={1: 3}, m=2, seed=1)
SETTINGS = {"n": [6, 30], "d": [2, 30]}  # no model fits into d = 2

NOISY_FIXTURE = FIXTURE.with_name("sweep-1-noisy.csv")  # written by release 0.1.0, as FIXTURE was
NOISY = EXPERIMENT.replace(sizes={2: 1}, n=30, noise=0.1), {"threshold": ["planned", 0.5]}

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def run(path, experiment=EXPERIMENT, settings=SETTINGS, trials=2, **options):
    """Return the table, and the number of trials that the file held."""
    counts = []
    options.setdefault("progress", counts.append)
    return se.sweep(experiment, settings, trials, output=path, **options), counts[0]


@pytest.fixture
def path(tmp_path):
    return Path(shutil.copy(FIXTURE, tmp_path))


def test_a_file_of_version_1_resumes_and_only_failed_trials_run_again(path):
    table, held = run(path)
    stored = pd.read_csv(FIXTURE)
    assert held == stored.error.isna().sum() == 4
    assert table.seconds.tolist() == pytest.approx(stored.seconds.tolist(), nan_ok=True)
    old, new = stored.error.dropna().iloc[0], table.error.dropna().iloc[0]  # the wording may change
    rerun = re.sub(r'(",\d),v1/', r"\1,v2/", FIXTURE.read_text())  # the lines with an error
    assert path.read_text() == rerun.replace(old, new)
    assert list(path.parent.iterdir()) == [path]


def without_line(source, number, target):
    lines = source.read_text().splitlines(keepends=True)
    target.write_text("".join(lines[:number] + lines[number + 1 :]))
    return target


def test_a_finished_file_of_version_1_is_kept_whole_and_quietly(tmp_path):
    path = Path(shutil.copy(NOISY_FIXTURE, tmp_path))
    assert run(path, *NOISY)[1] == 4
    assert path.read_bytes() == NOISY_FIXTURE.read_bytes()


def test_mixing_the_planned_thresholds_of_two_releases_warns_every_time(tmp_path):
    path = without_line(NOISY_FIXTURE, 2, tmp_path / "trials.csv")
    for stored in (3, 4):
        with pytest.warns(
            UserWarning, match="two releases. The earlier one ran 1 trial "
        ) as caught:
            assert run(path, *NOISY)[1] == stored
        assert caught[0].filename == __file__
    before, after = NOISY_FIXTURE.read_text().splitlines(), path.read_text().splitlines()
    assert [old == new for old, new in zip(before, after, strict=True)] == [1, 1, 0, 1, 1]
    assert ",v2/" in after[2]
    assert run(without_line(path, 1, path), *NOISY)[1] == 3  # the warning's remedy ends it


def test_trials_with_a_given_threshold_mix_nothing(tmp_path):
    assert run(without_line(NOISY_FIXTURE, 4, tmp_path / "trials.csv"), *NOISY)[1] == 3


def test_a_crash_at_any_byte_loses_at_most_the_line_being_written(path):
    whole, (expected, _) = path.read_bytes(), run(path)
    last = whole.rindex(b"\n", 0, -1)
    for cut in range(last - 2, len(whole), 7):
        path.write_bytes(whole[:cut] + bytes(8 * (cut % 2)))
        table, held = run(path)
        assert held >= 2 + (cut > last)
        assert table.exact.equals(expected.exact)
        assert len(pd.read_csv(path)) == 8


def test_an_interrupt_keeps_what_has_finished(tmp_path):
    def interrupt(done):
        if done == 3:
            raise KeyboardInterrupt

    path, settings = tmp_path / "trials.csv", {"n": [6, 30]}
    with pytest.raises(KeyboardInterrupt):
        run(path, settings=settings, progress=interrupt)
    assert run(path, settings=settings)[1] == 3
    assert pd.read_csv(path)[["n", "trial"]].values.tolist() == [[6, 0], [6, 1], [30, 0], [30, 1]]


@pytest.mark.parametrize(
    ("other", "message"),
    [
        ({"experiment": EXPERIMENT.replace(seed=2)}, "another experiment"),
        ({"experiment": EXPERIMENT.replace(noise=0.1)}, "another experiment"),
        ({"settings": {"n": [6, 31], "d": [2, 30]}}, "another list of values"),
        ({"settings": {"n": [6, 30]}}, "different sweep, over n, d"),
        ({"trials": 3}, "another number of trials"),
    ],
)
def test_a_different_sweep_is_refused(path, other, message):
    with pytest.raises(ValueError, match=message):
        run(path, **other)
    assert path.read_bytes() == FIXTURE.read_bytes()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda data: b"name,price\ntea,3\n", "not a sweep's file"),
        (lambda data: bytes(range(256)), "not a sweep's file"),
        (lambda data: data.replace(b",v1/", b",v4/"), "version 4.* upgrade"),
        (lambda data: data.replace(b",v1/", b",w1/", 1), "Line 2 .* is damaged"),
        (lambda data: data.replace(b"/2\n", b"/2,look again\n", 1), "Line 2 .* more cells"),
        (lambda data: data + b"3 of these look odd", "Line 10 .* is damaged"),
        (lambda data: data.replace(b"True", b"yes", 1), "Line 8 .* is damaged"),
    ],
)
def test_other_files_are_left_as_they_are(path, change, message):
    path.write_bytes(before := change(path.read_bytes()))
    with pytest.raises(ValueError, match=message):
        run(path)
    assert path.read_bytes() == before


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_that_a_spreadsheet_sorted_and_saved_resumes(path, encoding):
    header, *rows = path.read_text().replace("True", "TRUE").splitlines()
    path.write_bytes("\r\n".join([header, *sorted(rows), ",,,", ""]).encode(encoding))
    assert run(path)[1] == 4


def test_two_sweeps_cannot_write_one_file(path):
    with pytest.raises(ValueError, match="being run already"):
        run(path, progress=lambda done: run(path))
