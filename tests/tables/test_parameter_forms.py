"""Parameter files in the forms of other tools, judged by the quantiles that they should have."""

import csv
import io
import json
import re
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import spam_explorer as se
from spam_explorer.tables.parameters import domain_of, read_parameter_file
from spam_explorer.tables.vocabulary import WORDS
from tests.files.forms import FORMS
from tests.study.studies import read_csv

pytestmark = pytest.mark.filterwarnings("error")

FILES = Path(__file__).with_name("files")
FRACTIONS = np.array([0.02, 0.21, 0.45, 0.77, 0.98])
PEST = "parnme,partrans,parchglim,parval1,parlbnd,parubnd,pargp,scale,offset\n"
PETAB = "parameterId parameterScale lowerBound upperBound estimate"
PRIORS = f"{PETAB} objectivePriorType objectivePriorParameters\n"


def span(low, high):
    return stats.uniform(low, high - low)


def cut(law, low, high):
    return lambda u: law.ppf(law.cdf(low) + u * (law.cdf(high) - law.cdf(low)))


RIGHT = {
    "comment-capitals.txt": {"LIFT": span(0.2, 1.4), "SPAN": span(8, 14)},
    "comment-bang.txt": {"melt_rate": span(1.5, 6), "lapse": span(4, 9)},
    "type-and-log-columns.csv": {
        "leak": stats.loguniform(1e-6, 1e-2),
        "baffles": stats.randint(2, 10),
        "fill": span(0.1, 0.8),
        "gravity": [9.81],
    },
    "petab-parameters.tsv": {
        "k_bind": stats.loguniform(1e-4, 100),
        "hill": span(1, 4),
        "volume": [1.2],
    },
    "pest-parameters.csv": {
        "hk_sand": stats.loguniform(0.1, 1000),
        "hk_clay": stats.loguniform(1e-5, 0.1),
        "rch_wet": span(0.1, 0.6),
        "poros": [0.22],
        "bed_top": span(102, 110),
    },
    "min-val-headings.csv": {"root_depth": span(0.3, 2.1), "leaf_life": span(90, 400)},
    "transposed.csv": {"thaw": span(-3, 4), "uptake": span(0.05, 0.6), "litter": span(120, 480)},
    "equal-bounds.txt": {"feed": span(0.5, 2.5), "stages": [12], "reflux": span(1.1, 4)},
    "categories.csv": {"gap": span(0.5, 3), "coating": ["bare", "zinc", "epoxy"]},
    "salib-groups.txt": {
        "inlet_d": span(0.1, 0.3),
        "inlet_l": span(2, 12),
        "rpm": span(900, 1500),
        "blade": span(15, 40),
        "salinity": span(0, 35),
    },
    "salib-distributions.csv": {
        "depth": span(2, 6),
        "load": stats.norm(50, 4),
        "grain": lambda u: np.exp(1.5 + 0.4 * stats.norm.ppf(u)),
        "seep": stats.loguniform(1e-7, 1e-3),
        "delay": stats.triang(0.25, 0, 8),
    },
    "salib-problem.json": {
        "cure": stats.triang(0.25, 10, 20),
        "moisture": cut(stats.norm(3, 2), 0, 12),
        "press": span(1, 5),
    },
    "hash-in-a-cell.csv": {
        "larvae": stats.loguniform(10, 1e5),
        "traps": stats.randint(2, 10),
        "depth": span(0.2, 1.5),
    },
    "pest-aliases.csv": {
        "cond_a": stats.loguniform(0.05, 500),
        "cond_b": stats.loguniform(0.05, 500),
        "recharge": span(0.1, 0.4),
    },
    "r-row-names.csv": {
        "birth": span(0.2, 0.9),
        "death": span(0.05, 0.3),
        "capacity": span(200, 900),
    },
    "value-before-bounds.txt": {"soil_store": span(5, 300), "route_shape": span(1.5, 4)},
}
DELIMITERS = {"type-and-log-columns.csv": ";", "value-before-bounds.txt": "|"}


def check(domain, right, rtol=1e-9):
    assert [name.lower() for name in domain.names] == [name.lower() for name in right]
    for kind, law in zip(domain.inputs, right.values(), strict=True):
        if isinstance(law, list):
            assert [repr(value).lower() for value in kind.values] == [repr(v).lower() for v in law]
        else:
            np.testing.assert_allclose(
                kind.quantile(FRACTIONS), getattr(law, "ppf", law)(FRACTIONS), rtol=rtol
            )


@pytest.fixture
def read(tmp_path):
    def read(data):
        (tmp_path / "p").write_bytes(data.encode() if isinstance(data, str) else data)
        return read_parameter_file(tmp_path / "p")

    return read


def saved_forms(name):
    """Yield a file in other encodings and letter cases, and a table with other separators too."""
    text = (FILES / name).read_text()
    yield from (text.encode(code) for code in ("utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"))
    yield from (text.upper(), text.lower(), text.replace("\n", "\r\n"), f"Spring runs\n\n{text}")
    if name.endswith(".json"):
        return
    delimiter = DELIMITERS.get(name) or {"txt": " ", "csv": ",", "tsv": "\t"}[name[-3:]]
    rows = [[c.strip() for c in row] for row in csv.reader(text.splitlines(), delimiter=delimiter)]
    for mark in ",;\t|":
        csv.writer(out := io.StringIO(), delimiter=mark).writerows(rows)
        yield out.getvalue()
    yield from (FORMS[form](rows) for form in ("xlsx", "decimal commas"))


@pytest.mark.parametrize("name", RIGHT)
def test_each_file_in_every_form(read, name):
    assert read_parameter_file(FILES / name).domain.names == tuple(RIGHT[name])
    for data in saved_forms(name):
        domain = read(data).domain
        check(domain, RIGHT[name])
        rows = ["pipe", "pump", "salinity"] if "groups" in name else []
        assert [row.lower() for row in domain.factors if domain.groups] == rows


def test_a_law_in_the_fourth_column_is_no_group_and_both_spellings_work(read):
    text = (FILES / "law-in-fourth-column.txt").read_text()
    with pytest.raises(ValueError, match=r"line 1: .*ambiguous") as refusal:
        read(text)
    spellings = re.findall("`(.*?)`", str(refusal.value))
    rest = {"damping": stats.loguniform(0.001, 10), "preload": span(1, 4)}
    for line, law in zip(spellings, [span(20, 35), stats.norm(20, 35)], strict=True):
        domain = read(text.replace("stiffness 20 35 normal", line)).domain
        check(domain, {"stiffness": law, **rest})
        assert not domain.groups


def test_every_distribution_of_salib_against_its_sampler(read):
    util = pytest.importorskip("SALib.util")
    rows = {
        "unif": [2, 6],
        "logunif": [0.5, 8],
        "triang": [10, 30, 0.25],
        "norm": [50, 4],
        "truncnorm": [0, 12, 3, 2],
        "lognorm": [1.5, 0.4],
        "weibull": [2, 3, 1],
    }
    names = [f"x_{kind}" for kind in rows]
    problem = {"num_vars": 7, "names": names, "bounds": [*rows.values()], "dists": [*rows]}
    text = "".join(f"x_{kind} {' '.join(map(str, row))} NA {kind}\n" for kind, row in rows.items())
    fractions = np.repeat(FRACTIONS[:, None], 7, axis=1)
    for data in text, json.dumps(problem):
        mine = read(data).domain.from_fractions(fractions)
        np.testing.assert_allclose(mine, util.scale_samples(fractions.copy(), dict(problem)))


@pytest.mark.parametrize(
    ("text", "law"),
    [
        ("a 2 9 int", stats.randint(2, 10)),
        ("a 1 100 LOG", stats.loguniform(1, 100)),
        ("# name low high log\na 1 100 True", stats.loguniform(1, 100)),
        ("name,min,max,Log scale\na,1,100,1.0", stats.loguniform(1, 100)),
        ("name,min,max,transform\na,1,100,log10", stats.loguniform(1, 100)),
        ("name,min,max,dist,log\na,1,100,uniform,yes", stats.loguniform(1, 100)),
        ("name,lower,upper,vary\na,0,3,.TRUE.", span(0, 3)),
        ("name,value,min,max,vary\na,2.0,0,3,False", [2.0]),
        ("name,min,max,fixed,default\na,,,yes,zinc", ["zinc"]),
        ("name,min,max,type\na,,,bool", [False, True]),
        ("name,choices\na,8|2|0.5", [0.5, 2, 8]),
        ("name,choices\na,01;02;1.50", ["01", "02", "1.50"]),
        ("name\tchoices\na\t['mild steel', 'zinc']", ["mild steel", "zinc"]),
        ("name,distribution,mean,sd\na,Normal,5,2", stats.norm(5, 2)),
        ("name,low,high,dist,mean,sd\na,4,,normal,5,2", cut(stats.norm(5, 2), 4, np.inf)),
        ("name,low,high,dist,mode\na,1,5,triangular,2", stats.triang(0.25, 1, 4)),
        ('name,dist\na,"beta(a=2, b=5, scale=3)"', stats.beta(2, 5, scale=3)),
        ("name,dist\na,poisson(mu=3)", stats.poisson(3)),
        ("name,low,high,dist\na,1,4,gamma(a=2)", cut(stats.gamma(2), 1, 4)),
        ("name,lower_bound,upper_bound,group,dist\na,5,2,NA,norm", stats.norm(5, 2)),
        ("name low high unit type\na 1 100 #/ha log", stats.loguniform(1, 100)),
        ("name,low,high,note,type\na,2,9,# of traps,int", stats.randint(2, 10)),
        ("name,low,high,note,log\na,1,100,see //wiki!,yes # why, so", stats.loguniform(1, 100)),
        ("name,low,high,type\na,1,100 # m/s,log", stats.loguniform(1, 100)),
        ("a,1,100,#/ha,logunif", stats.loguniform(1, 100)),
        ("name,lower_bound,upper_bound,change_limit,scale\na,1,3,factor,2", span(2, 6)),
        (",low,high,units\na,0,1,m", span(0, 1)),
        ("type,low,high\na,0,1", span(0, 1)),
        ("name,a\ntype,int\nmax,9\nmin,2", stats.randint(2, 10)),
        (PEST + "a,log,factor,1,0.01,20,g,1,-10", lambda u: 0.01 * 2000**u - 10),
        (PEST + "a,log,factor,1,1,100,g,-2,0", lambda u: -200 / 100**u),
        (PEST + "a,none,factor,1,1,3,g,-2,1", span(-5, -1)),
        (PEST + "a,fixed,factor,0.1,0,3,g,3,0", [0.3]),
        (f"{PETAB}\na log 1 100 1", stats.loguniform(1, 100)),
        (PRIORS + "a log10 1 100 1 uniform 0;50", span(1, 50)),
        (PRIORS + "a log10 1 100 1 parameterScaleUniform 1;3", stats.loguniform(10, 100)),
        (PRIORS + "a log10 1 100 1 parameterScaleUniform", stats.loguniform(1, 100)),
        (PRIORS + "a lin 1 9 1 parameterScaleNormal 3;2", cut(stats.norm(3, 2), 1, 9)),
        (
            PRIORS + "a log10 1 100 1 parameterScaleNormal 1;0.5",
            lambda u: 10 ** cut(stats.norm(1, 0.5), 0, 2)(u),
        ),
        (
            PRIORS + "a log 1 100 1 parameterScaleLaplace 2;3",
            lambda u: np.exp(cut(stats.laplace(2, 3), 0, np.log(100))(u)),
        ),
        (PRIORS + "a log10 0 inf 1 logNormal 1;0.5", lambda u: np.exp(stats.norm.ppf(u, 1, 0.5))),
        (PRIORS + "a lin -inf inf true cauchy 1;2", stats.cauchy(1, 2)),
        (PRIORS + "a lin 0 inf true gamma 2;3", stats.gamma(2, scale=3)),
        (PRIORS + "a lin 0 inf true chisquare 3", stats.gamma(1.5, scale=2)),
        (PRIORS + "a lin 0 inf true exponential 3", lambda u: -3 * np.log(1 - u)),
        (PRIORS + "a lin 0 inf true rayleigh 3", lambda u: 3 * np.sqrt(-2 * np.log(1 - u))),
        (PRIORS + "a lin 0.5 9 true log-uniform 1;4", stats.loguniform(1, 4)),
    ],
    ids=lambda item: item.splitlines()[-1] if isinstance(item, str) else "",
)
def test_other_legal_words(read, text, law):
    text = text.replace(" ", "\t") if text.startswith(PETAB) else text
    if isinstance(law, list) and len(law) == 1:  # a study needs something to vary
        varied = {"name,value,min,max,vary": "b,,0,1,", "name,min,max,fixed,default": "b,0,1"}
        text += "\n" + varied.get(text.split()[0], "b,none,factor,1,0,1,g,1,0")
        check(read(text).domain, {"a": law, "b": span(0, 1)})
    else:
        check(read(text).domain, {"a": law}, rtol=1e-3)  # a cut distribution is tabulated


def test_whole_numbers_on_a_log_scale(read):
    (kind,) = read("name,type,log,low,high\na,int,true,1,99").domain.inputs
    assert kind.values == tuple(range(1, 100))
    assert kind.cdf(np.array([9.0])) == pytest.approx(stats.loguniform(0.5, 99.5).cdf(9.5))


CONTROL_FILE = (
    """pcf
* control data
restart estimation
2 1 1 0 1
* parameter data
sand log factor 5.0 .1 10 cond 1.0 0.0 1  # gravel, mostly
++ a remark for PEST++
top fixed relative 2.5 1 9 cond 2.0 0.0 1
* observation data
"""
    + "head\t1.25\t1.0\twells\n" * 5
)
EXTERNAL = "* parameter data external\nmore.csv sep ,\n"
SAND_AND_TOP = {"sand": stats.loguniform(0.1, 10), "top": [5.0]}


@pytest.mark.parametrize("option", ["", "++tie_by_group(true)"])  # a fixed one is not tied
@pytest.mark.parametrize("limit", ["factor", "absolute(1)"])
def test_a_pest_control_file(read, limit, option):
    check(read(CONTROL_FILE.replace("factor", limit) + option).domain, SAND_AND_TOP)


def test_a_pest_control_file_that_names_external_tables(read, tmp_path):
    with pytest.raises(ValueError, match=r"line 3: The parameters are in 'more.csv', but"):
        read(f"pcf version=2\n{EXTERNAL}")
    (tmp_path / "more.csv").write_bytes((FILES / "pest-aliases.csv").read_bytes())
    check(read(f"pcf version=2\n{EXTERNAL}").domain, RIGHT["pest-aliases.csv"])
    both = read(f"{CONTROL_FILE}{EXTERNAL}++tie_by_group(false)\n# ++tie_by_group(true)")
    check(both.domain, SAND_AND_TOP | RIGHT["pest-aliases.csv"])
    for option in "++max_run_fail(1) TIE_BY_GROUP(True)", "* control data keyword\ntie_by_group 1":
        with pytest.raises(ValueError, match=r"more.csv, line 3: 'cond_b' is tied to 'cond_a'"):
            read(f"{CONTROL_FILE}{EXTERNAL}{option}")


def test_groups(read):
    assert read("a,0,1,hull\nb,0,1,hull").domain.groups == {"hull": (0, 1)}
    assert read("a,0,1,1,unif\nb,0,1,1,unif\nc,0,1,2,unif").domain.groups == {
        "1": (0, 1),
        "2": (2,),
    }
    assert read("name,low,high,group\na,0,1,pump #2\nb,0,1,pump #2").domain.groups == {
        "pump #2": (0, 1)
    }
    lone = read("a 0 1 m\nb 0 1 kg")
    assert not lone.domain.groups and "m, kg" in lone.notes[0]


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("name,low,high,step\na,0,1,0.25", "'step'"),
        ("name,low,high,type\na,0,1,geometry", r"'type' was not applied to a \('geometry'\)"),
        ("name,low,high,scale\na,0,1,1000", r"'scale' was not applied to a \('1000'\)"),
        ("name,low,high,law\na,0,1,Darcy", "'law' was not applied"),
        ("name,low,high,type\na,0,1,Type (2)", "'type' was not applied"),
        ("name,low,high,offset\na,0,1,5", "'offset'"),
        ("name,low,high,log\na,0,1,x", "'log' was not applied"),
        ("name,low,high,levels\na,0,1,4", "'levels' was not applied"),
        ("name,low,high,sd\na,0,1,0.2", "'sd' was not applied"),
        ("name,estimate,low,high\na,0.5,0,1", "'estimate'"),
        ("name,low,high,max\na,0,1,2", "'max'"),
        ("name,low,high,high\na,0,1,1", "'high'"),
        ("name,low,high,\na,0,1,log", "column 4"),
        ("name,min (log10),max\na,0,1", r"'min \(log10\)'"),
        ("name,centre,spread\na,0,1", "'centre' and 'spread'"),
        ("# name mean sd\na 0 1", "'mean' and 'sd'"),
        ("a 0 1 log unif", "'log' is in the fourth"),
        (f"{PETAB} initializationPriorType\na lin 0 1 1 normal", "'initializationPriorType'"),
        ('{"names": ["a"], "bounds": [[0, 1]], "dist": ["norm"]}', "'dist'"),
    ],
)
def test_what_is_not_applied_is_named(read, text, named):
    with pytest.warns(UserWarning, match=named):
        check(read(text).domain, {"a": span(0, 1)})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PEST + "a,tied,factor,1,1,3,g,1,0", "line 2: 'a' is tied"),
        (f"{PETAB}\na lin 0 1 0", "'a' is fixed, but at no one value"),
        (f"{PETAB}\na log10 -3 3 1", "not their logarithms"),
        (PRIORS + "a lin 0 1 1 beta 1;2", "'beta' is no prior"),
        (PRIORS + "a lin 0 1 1 normal", "normal needs other numbers"),
        (PRIORS + "a lin 0 1 1 normal 50;1", "cannot be cut"),
        ("name,low,high,dist\na,20,35,norm", "ambiguous.*columns mean and sd"),
        ("name,dist,mean,sd\na,lognormal,1,2", r"needs lognorm\(s="),
        ("name,dist,log,mean,sd\na,normal,yes,1,2", "cannot be both 'normal' and 'yes'"),
        ('name,dist\na,"uniform(2, 6)"', "needs SciPy's keywords"),
        ("name,dist\na,describe(a=1)", "no distribution 'describe'"),
        ("a 0.5 3 int", "needs whole numbers"),
        ("a 1 3 True\nb 1 3 True", "'True' needs a heading"),
        ("a 1 3 fixed", "at no one value"),
        ("a 1 3 0.5 NA unif", "is no parameter"),
        ("name,choices\na,x|x", "list each once"),
        ("name,type,low,high\na,categorical,1,3", "column headed choices"),
        ("bound,a,b\nlower,0,3\nupper,1,2", "column 3: The bounds of 'b'"),
        ("thaw,uptake,litter\n-3,0.05,120\n4,0.6,480", "first column"),
        ("name,low,high\na,0,NA", "bounds of 'a', a number is missing"),
        ("name,low,high,choices\na,1,2\nb,,,x|y\nTotal,1,2", "line 4: This is the sum"),
        (PEST + "a,none,factor,1,1,3,g,1,0\nTotal,,,1,1,3,,2,0", "line 3: This is the sum"),
        ("a 1 1", "Every input is fixed"),
        ('{"names": ["a"], "bounds": [[0, 1]],}', "not valid JSON at line 1"),
        ('{"names": ["a"]}', "no 'bounds'"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_refused(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


def test_the_names_in_json_are_read_as_those_in_tables(read):
    text = '{"names": [" de\u0301bit "], "bounds": [[0, 1]]}'
    assert read(text).domain.names == ("débit",)
    with pytest.warns(UnicodeWarning, match="cp1252"):
        read(text.replace("e\u0301", "é").encode("cp1252"))


@pytest.mark.parametrize("name", RIGHT)
def test_each_file_starts_a_study_whose_points_hold_its_values_as_written(tmp_path, name):
    study = se.Study.start(tmp_path / "s", FILES / name, method="analyze", max_queries=10)
    study.ask_file(tmp_path / "points.csv")
    header, *rows = read_csv(tmp_path / "points.csv")
    assert header == ["id", *RIGHT[name]]
    for column, law in enumerate(RIGHT[name].values(), 1):
        if isinstance(law, list) or hasattr(law, "pmf"):
            values = law if isinstance(law, list) else range(2, 10)
            assert {row[column] for row in rows} <= set(map(str, values))


def test_a_problem_from_python_names_its_unknown_keys():
    with pytest.warns(UserWarning, match="'distributions' was ignored"):
        domain_of({"names": ["a"], "bounds": [[5, 9]], "distributions": ["norm"]})


def test_the_manual_lists_every_word_and_its_examples_are_read(read):
    page = (Path(__file__).parents[2] / "docs" / "formats.md").read_text("utf-8")
    page = page.partition("## Tables of runs")[0]
    assert [word for word in WORDS if f"`{word}`" not in page] == []
    table, shown, *others = re.findall(r"```(?:text|json)\n(.*?)```", page, re.DOTALL)
    assert read(table).table(shown.splitlines()[0]).text() == shown.rstrip()
    assert all(read(example).domain.d > 1 for example in others)
