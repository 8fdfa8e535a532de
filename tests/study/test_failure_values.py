import re

import numpy as np
import pytest
from click.testing import CliRunner

import spam_explorer as se
from spam_explorer.cli.main import main
from spam_explorer.models.domain import Domain
from spam_explorer.study.methods.search import describe_region
from spam_explorer.study.results import suspects
from spam_explorer.study.storage import transaction
from tests.study.studies import start, stored


def told(tmp_path, values):
    study = start(tmp_path, method="analyze", max_queries=len(values))
    study.tell(values, study.ask().ids)
    return study


@pytest.mark.parametrize(
    ("far", "named"),
    [
        ([-9999] * 2, ["-9999"]),
        ([-999.9] * 2, ["-999.9"]),
        ([1e30] * 2 + [-9999] * 3, ["1e+30", "-9999"]),
        ([-9999], []),
        ([-1] * 5, []),
        ([500] * 5, []),
        ([np.exp(20)] * 3, []),
    ],
    ids=str,
)
def test_which_values_draw_a_warning(tmp_path, far, named):
    with transaction(told(tmp_path, [*np.linspace(3, 200, 12), *far]).path) as file:
        assert [warning.split()[2] for warning in suspects(file)] == named


def test_tell_marks_new_and_stored_values_and_set_undoes_it(tmp_path, monkeypatch):
    def call(line):
        result = CliRunner().invoke(main, line.split(), catch_exceptions=False)
        assert result.exit_code == 0, result.output
        return result.stdout

    monkeypatch.chdir(tmp_path)
    study = start(tmp_path, "s", method="analyze", max_queries=10)
    study.tell([-9999, 1.5], study.ask().ids[:2])
    (tmp_path / "v.csv").write_text("id,y\n3,-9.999E+03\n4,1.00000002e20\n")
    assert "2 failed" in call("tell s v.csv --failure-value -9999 --failure-value 1e20")
    call("ask s --out v.csv")  # all of it was told
    assert study.tell({5: -9999}).failed == 1 and stored(study) == {2: 1.5}
    call("set s --failure-value none")
    assert stored(study) == {1: -9999, 2: 1.5, 3: -9999, 4: 1e20, 5: -9999}
    assert study.report().failed == 0


def test_a_failure_value_in_one_output_leaves_the_others(tmp_path):
    study = start(tmp_path, method="analyze", max_queries=10)
    values = iter([1.5, -9999, *range(8)])
    report = study.run(lambda x: {"a": x[0], "b": next(values)}, failure_values=[-9999])
    assert [each.failures.failed for each in report.analysis.outputs.values()] == [0, 1]
    with pytest.raises(ValueError, match="A failure value is ''"):
        study.change(failure_values="")


@pytest.mark.parametrize(
    ("fails", "ending"),
    [
        (lambda x: x[:, 1] >= 8, "start one with count from 2 to 7."),
        (
            lambda x: (x[:, 0] < 0.2) & (x[:, 1] >= 6),
            r"start one with share from 0\.(19|2|21) to 1.",
        ),
        (lambda x: x[:, 2] == "zinc", "`set --method analyze`."),
    ],
)
def test_the_range_that_is_offered_avoids_the_failures(tmp_path, fails, ending):
    inputs = {"share": (0, 1), "count": range(2, 10), "coating": se.Choice(["bare", "zinc"])}
    domain = Domain.from_inputs(inputs)
    study = se.Study.start(tmp_path / "s", domain, method="analyze", max_queries=200, seed=0)
    ids, points = study.ask()
    study.tell(np.where(fails(points), np.nan, 1.0), ids)
    with transaction(study.path) as file:
        assert re.search(f"{ending}$", describe_region(file))
