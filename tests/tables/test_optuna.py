"""The columns are those of Optuna's `Study.trials_dataframe`."""

import numpy as np
import pandas as pd
import pytest

import spam_explorer as se
from spam_explorer.tables.cells import parse_table
from spam_explorer.tables.runs import read_runs

TRIALS = pd.DataFrame(
    {
        ("number", ""): range(5),
        ("value", ""): [1.5, 2.5, 0.25, None, None],
        ("duration", ""): pd.to_timedelta([3, 4, 1, 1, None], "s"),
        ("params", "rain"): [0.1, 0.2, 0.3, 0.4, 0.5],
        ("params", "y"): [4, 3, 2, None, 1],
        ("user_attrs", "seconds"): [3.1, 4.2, 1.3, 1.4, None],
        ("state", ""): ["COMPLETE", "COMPLETE", "PRUNED", "FAIL", "RUNNING"],
    }
)
FLAT = TRIALS.set_axis(["_".join(filter(None, pair)) for pair in TRIALS], axis=1)


def read(trials, *outputs, **options):
    return read_runs(parse_table(trials.to_csv(), "trials.csv"), outputs, **options)


@pytest.mark.parametrize("trials", [FLAT, TRIALS], ids=["flat", "multi_index"])
def test_only_a_complete_trial_has_a_result(trials):
    runs = read(trials)
    assert {name: list(x) for name, x in runs.x.items()} == {
        "params_rain": [0.1, 0.2, 0.3],
        "params_y": [4, 3, 2],
    }
    np.testing.assert_equal(runs.y, {"value": [[1.5], [2.5], [np.nan]]})
    assert [warning.code for warning in runs.warnings] == ["unfinished_trials", "incomplete_trials"]


def test_several_objectives_and_a_conditional_parameter():
    trials = FLAT.rename(columns={"value": "values_0"})
    runs = read(trials.assign(values_1=7.5, params_gamma=[0.5, *[None] * 4]))
    assert ([*runs.x], [*runs.y]) == (["params_rain", "params_y"], ["values_0", "values_1"])
    assert runs.warnings[-1].numbers == {"names": ["params_gamma"]}


def test_a_user_names_parameters_without_the_prefix_and_may_choose_another_result():
    runs = read(FLAT, domain=se.BlackBox(sum, inputs={"rain": (0, 1), "y": (0, 5)}).domain)
    assert ([*runs.x], [*runs.y]) == (["rain", "y"], ["value"])
    runs = read(FLAT, "user_attrs_seconds", ignore=["y"])
    assert ([*runs.x], [*runs.y]) == (["params_rain"], ["user_attrs_seconds"])
