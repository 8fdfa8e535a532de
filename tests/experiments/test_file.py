import csv
import io
import json
import re
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import spam_explorer as se
from spam_explorer.experiments.export import to_python, trace_to_csv
from spam_explorer.experiments.file import from_json, functions_of, to_json, to_plain
from spam_explorer.experiments.link import from_link, to_link
from spam_explorer.lessons.catalogue import LESSONS
from tests.custom_parts import L1d2, Spiky, greedy

FIXTURE = Path(__file__).parents[1] / "fixtures" / "experiment-1.json"
STORED = se.Experiment(
    d=24,
    components=[se.Component((3, 7), "cusp", -2.5), se.Component((11,), "bump", 1000)],
    noise=se.Bounded(0.05, worst_case=True),
    m={1: 8},
    n=60,
    threshold={2: 0.25},
    hashing="random",
    seed=7,
)
DRAWN = se.Experiment(d=20, shapes=[se.Shape.from_formula("Tanh(2*X0)"), "cone"], L=2, alpha=0.5)
OPEN = [
    DRAWN,
    se.Experiment(d=20, components=DRAWN.model.components),
    se.Experiment(shapes=["max(x[:, 0], x1) * x1", "x0² + x0"], D=0.5, nu={1: 0.4}),
    se.Experiment(noise=stats.t(3, scale=1e-7)).replace(noise=0.3),
    se.Experiment(noise=stats.truncnorm(0, np.inf)),
    se.Experiment(noise=stats.binom(4, 0.5)),
]
EXPERIMENTS = [
    STORED,
    se.Experiment(sizes={}),
    se.Experiment(components=[], constant=1e-7),
    se.Experiment(d=20, overlap=True, lower_order=True, order=1, skip_zeros=True, solver="iht"),
    *OPEN,
    *(lesson.experiment for lesson in LESSONS.values()),
]


@pytest.mark.parametrize("experiment", EXPERIMENTS)
def test_files_and_links_hold_every_setting(experiment, tmp_path):
    se.save_experiment(experiment, tmp_path / "run.json")
    assert se.load_experiment(tmp_path / "run.json") == experiment
    view = {"tab": "model", "step": "4"}
    assert from_link("?" + to_link(experiment, view)) == (experiment, view)


def test_version_1_still_opens():
    assert se.load_experiment(FIXTURE) == STORED
    link = (
        "v=1&d=24&components=3.7:cusp:-2.5,11:bump:1000.0&noise=worst-case:0.05&m=1:8&n=60"
        "&threshold=2:0.25&hashing=random&seed=7"
    )
    assert from_link(link)[0] == STORED
    # A link leaves defaults out, and a seed stands for a model: neither may ever change.
    drawn = from_link("v=1&seed=0")[0]
    assert (drawn.d, drawn.noise, drawn.solver, drawn.hashing) == (100, None, "exact", "compact")
    assert drawn.model.terms == {(1,), (3,), (7,), (17, 25), (29, 48), (59, 78)}
    assert drawn.model.components[0] == se.Component((1,), "oscillating", 2.72)


FORMS = {
    "mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "code page and title": lambda text: f"Expérience n° 1\n\n{text}".encode("cp1252"),
    "crlf and empty rows": lambda text: text.replace("\n", "\r\n\r\n").encode(),
    "upper case": lambda text: text.upper().encode(),
    "padding": lambda text: text.replace('"d"', '" d "').replace('"cusp"', '"cusp "').encode(),
    "fortran": lambda text: text.replace("1000.0", "1.0D+03").encode(),
    "decimal comma": lambda text: text.replace("0.05", "0,05").replace("0.25", '"0,25"').encode(),
    "markdown": lambda text: f"```json\n{text}```\n".encode(),
    "whole floats": lambda text: text.replace(": 24", ": 24.0").encode(),
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_files_as_people_save_them(form, tmp_path):
    (tmp_path / "run.json").write_bytes(form(FIXTURE.read_text()))
    assert se.load_experiment(tmp_path / "run.json") == STORED


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 1', '"version": 3', "upgrade"),
        ('"format"', '"kind"', "not an experiment"),
        ("explorer experiment", "explorer surrogate", "is 'spam-explorer surrogate', not"),
        ('"seed": 7', '"seed": 7,', "remove the comma"),
        ("1000.0", "NaN", "line 9, .*'nan}"),
        ("7\n}", "7", "cut short"),
        ('"seed"', '"sead"', "'sead' is not a setting"),
        ('"seed": 7', '"seed": 7, "Seed": 8', "'seed' twice"),
        ('"d": 24,', '"d": 24', "line 5"),
        ('"d": 24', '"d": 1e12', "d is 1000000000000"),
        ('"d": 24', '"d": 5', "d is 5, but a term uses x"),
        ('"cusp"', '"spike"', "shape is 'spike'"),
        ('"n": 60', '"n": ' + "[" * 5000, "nested too deeply"),
    ],
)
def test_bad_files_name_the_cause(old, new, message):
    with pytest.raises(ValueError, match=message):
        from_json(FIXTURE.read_text().replace(old, new))


def test_a_file_of_empty_lines_is_refused_by_name(tmp_path):
    (tmp_path / "run.json").write_text(
        "\n" * 1_000_000
    )  # the search for { must not backtrack over them
    with pytest.raises(ValueError, match=r"run\.json: .*no JSON object"):
        se.load_experiment(tmp_path / "run.json")


def test_version_2_still_opens():
    expected = se.Experiment(
        d=24,
        components=[se.Component((3, 7), "max(x0, x1) * x1", -2.5), se.Component((11,), "cone")],
        noise=stats.laplace(scale=0.05),
        L=3,
        D=2,
        nu={2: 4.5},
        solver=greedy,
        seed=7,
    )
    stored = FIXTURE.with_name("experiment-2.json")
    link = (
        "v=2&d=24&components=3.7:max(x0,+x1)+*+x1:-2.5,11:cone:1.0&noise=laplace(scale=0.05)&L=3"
        "&D=2&nu=2:4.5&solver=function(greedy)&seed=7"
    )
    assert se.load_experiment(stored, solver=greedy) == expected
    assert from_json(stored.read_text().upper(), {"solver": greedy}) == expected
    assert from_link(link, {"solver": greedy})[0] == expected


@pytest.mark.parametrize("experiment", EXPERIMENTS[:4])
def test_what_version_1_can_hold_is_written_as_version_1(experiment):
    written = json.loads(to_json(experiment))
    assert written["version"] == 1 and written.keys() == json.loads(FIXTURE.read_text()).keys()
    assert to_link(experiment, {}).startswith("v=1&")


CUSP = se.Shape("cusp", lambda x: np.sin(x[:, 0]), L=1, alpha=0.5)
WITH_CODE = {
    "greedy": {"solver": greedy},
    "greedy tolerance=0.1": {"solver": partial(greedy, tolerance=0.1)},
    "L1d2": {"hashing": L1d2},
    "cusp": {"components": [se.Component((0,), CUSP), se.Component((1,), "cusp")]},
    "Spiky 0.25": {"noise": Spiky(0.25)},
    "Normal": {"noise": stats.Normal(sigma=0.1)},
}


@pytest.mark.parametrize("name", WITH_CODE)
def test_code_is_named_and_asked_for_but_never_stored(name, tmp_path):
    experiment, path = se.Experiment(d=20, **WITH_CODE[name]), tmp_path / "run.json"
    se.save_experiment(experiment, path)
    link, functions = to_link(experiment, {}), functions_of(experiment)
    assert json.loads(path.read_text())["version"] == 2 and link.startswith("v=2&")
    for read in (partial(se.load_experiment, path), partial(from_link, link)):
        with pytest.raises(ValueError, match=f"'{name}.*not stored.*load_experiment"):
            read()
    assert se.load_experiment(path, **functions) == from_link(link, functions)[0] == experiment
    with pytest.raises(NameError):
        exec(to_python(experiment), {})


def test_a_function_of_another_name_is_refused_and_a_built_in_one_may_stand_in(tmp_path):
    se.save_experiment(se.Experiment(solver=greedy), path := tmp_path / "run.json")
    with pytest.raises(ValueError, match=r"'greedy'.*they are: lambda"):
        se.load_experiment(path, solver=lambda B, Y, nu, sparsity: None)
    assert se.load_experiment(path, solver="iht").solver == "iht"


@pytest.mark.parametrize("setting", ["solver", "hashing"])
def test_a_lambda_is_told_from_another_unless_its_digest_is_deleted(setting, tmp_path):
    saved, same, other = (lambda *given: 1), (lambda *given: 1), (lambda *given: 2)
    se.save_experiment(se.Experiment(**{setting: saved}), path := tmp_path / "run.json")
    assert getattr(se.load_experiment(path, **{setting: same}), setting) is same
    with pytest.raises(ValueError, match="stands for a lambda's code"):
        se.load_experiment(path, **{setting: other})
    path.write_text(re.sub(r"lambda \w+", "lambda", path.read_text()))
    assert getattr(se.load_experiment(path, **{setting: other}), setting) is other


@pytest.mark.parametrize(
    "setting",
    [
        "solver=function(os.system)",
        "solver=os.system",
        "noise=describe(a=1)",
        "noise=laplace(scale=__import__)",
        "noise=laplace(scale=-1)",
        "noise=laplace(size=1)",
        "shapes=x0.__class__",
        "shapes=cone(1,0,1,0)",
        "shapes=x0*x9",
    ],
)
def test_a_link_names_no_code_that_is_then_looked_up(setting):
    with pytest.raises(ValueError, match=r"solver|noise|formula|alpha|shape"):
        from_link(f"v=2&{setting}")


@pytest.mark.parametrize("experiment", [*OPEN, se.Experiment(d=20, solver=greedy)])
def test_the_python_lines_build_the_same_experiment(experiment):
    names = {"greedy": greedy}
    exec(to_python(experiment).partition("result =")[0], names)
    assert names["experiment"] == experiment


NAMES = st.sampled_from(list(to_plain(STORED)))
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(st.sampled_from(["1", "2", "variables", "shape", "amplitude"]), inner)
    ),
    max_leaves=4,
)


@given(NAMES, VALUES, st.text("0123456789:.,-e[{truefalsnbmp ", max_size=14))
def test_any_value_opens_or_raises_value_error(name, value, text):
    file = json.dumps(json.loads(to_json(STORED)) | {name: value})
    for read in (lambda: from_json(file), lambda: from_link(f"{name}={text}")[0]):
        try:
            assert isinstance(read(), se.Experiment)
        except ValueError as error:
            assert str(error).endswith(".")


def test_the_python_lines_repeat_the_run(capsys):
    scope = {}
    exec(to_python(STORED.replace(hashing="compact")), scope)
    assert scope["experiment"] == STORED.replace(hashing="compact")
    assert scope["result"].headline() in capsys.readouterr().out


def test_the_trace_has_every_step_and_ends_at_the_query_count():
    result = se.Experiment(d=10, sizes={1: 1, 2: 1}).run()
    rows = list(csv.DictReader(io.StringIO(trace_to_csv(result))))
    steps = {(row["order"], row["hash"], row["point"]) for row in rows}
    assert len(steps) == sum(stage.steps for stage in result.stages.values())
    found = {row["term"] for row in rows if row["above"] == "True"}
    assert found == {result.plan.domain.label(term) for term in result.model.terms}
    assert int(rows[-1]["queries"]) == result.queries


def test_a_drawn_model_stored_by_the_first_release_is_the_same_function():
    link = (
        "v=1&d=30&sizes=1:2,2:2,3:1&shapes=cusp,oscillating,polynomial&overlap=true"
        "&lower_order=true&constant=1.5&noise=gaussian:0.02&m=3&seed=11&tab=recover"
    )
    experiment = se.load_experiment(FIXTURE.with_name("experiment-1-drawn.json"))
    assert from_link(link) == (experiment, {"tab": "recover"})
    # The terms, the values and the count of queries are those that the release gave.
    assert experiment.model.terms == {(0, 3, 20), (12,), (15, 19), (16, 19), (23,)}
    values = experiment.model.noise_free(np.linspace(-1, 1, 60).reshape(2, 30))
    assert values == pytest.approx([1.3302918034277522, 4.771666472787782], rel=1e-12)
    result = experiment.run()
    assert result.exact and result.queries == 2_137_772
