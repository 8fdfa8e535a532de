import re
from pathlib import Path

import pytest

import spam_explorer as se
from tests.study.studies import read_csv, stored

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

COATINGS = ["$(touch hacked)", "{gap}", "-O2", r"\1 é"]
PARAMETERS = f"""name,type,low,high,choices
gap,float,1,2,
a.b*,int,2,9,
coating,,,,{"|".join(COATINGS)}
stages,,12,12,
grade,,,,01|1.50
"""
INPUT = "gap={gap}\r\nn={a.b*}\r\ncoat={coating}\r\nk={stages} {grade} {other} ${gap}\r\n"


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("p.csv").write_text(PARAMETERS, "utf-8")
    Path("template/deck").mkdir(parents=True)
    Path("template/deck/in.txt").write_bytes(INPUT.encode())
    return se.Study.start("s", "p.csv", method="analyze", max_queries=10, seed=0)


def run(study, script, *words, **options):
    options = {"template": "template", "progress": False, "workers": 2} | options
    return study.run(command=["sh", "-c", script, "sh", *words], **options)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
def test_values_reach_files_arguments_and_input_as_they_were_written(study, encoding):
    Path("template/deck/in.txt").write_bytes(f"é{INPUT}".encode(encoding))
    script = 'printf "%s\\n" "$@" > words; cat > input; echo 1'
    run(study, script, "{coating}", "{a.b*}", fill="deck/*.txt", keep_folders=True)
    seen = set()
    for folder in Path("s.runs").iterdir():
        _, (number, gap, count, coating, stages, grade) = read_csv(folder / "input")
        assert number == folder.name and re.fullmatch("[2-9]", count) and stages == "12"
        assert grade in {"01", "1.50"} and 1 < float(gap) < 2
        filled = f"égap={gap}\r\nn={count}\r\ncoat={coating}\r\nk=12 {grade} {{other}} ${{gap}}\r\n"
        assert (folder / "deck/in.txt").read_bytes() == filled.encode(encoding)
        assert (folder / "words").read_text("utf-8") == f"{coating}\n{count}\n"
        seen.add(coating)
    assert seen == set(COATINGS) and not list(Path().rglob("hacked"))


def test_only_the_folders_of_failed_runs_stay_and_none_is_overwritten(study):
    Path("template/out").write_text("123")  # from a trial run
    Path("runs/2").mkdir(parents=True)
    Path("runs/2/notes").write_text("mine")
    script = (
        "case $1 in 2) echo tangled >&2; exit 1;; 3) echo -9999 > out;; 8) ;; *) echo 1 > out; esac"
    )
    options = {"result_file": "out", "folders": "runs", "failure_values": -9999, "retries": 0}
    run(study, script, "{id}", **options)
    assert sorted(path.name for path in Path("runs").iterdir()) == ["2", "2-2", "3", "8"]
    assert Path("runs/2/notes").read_text() == "mine"
    assert Path("runs/2-2/spam-stderr.txt").read_text() == "tangled\n"
    assert set(stored(study, "failure")) == {2, 3, 8} and set(stored(study).values()) == {1}


def test_the_folder_of_an_unreadable_run_is_kept_and_named(study):
    with pytest.raises(ValueError, match=r"'hello'.*Its folder is .*s\.runs/1\."):
        run(study, "echo hello", workers=1)
    assert Path("s.runs/1/deck/in.txt").exists()


def test_the_current_folder_as_template_and_links(study):
    Path("template/linked.txt").symlink_to("deck/in.txt")
    Path("data").symlink_to(Path(__file__).parent)
    run(study, "echo 1", template=".", fill=["template/linked.txt"], keep_folders=True)
    assert Path("template/deck/in.txt").read_bytes() == INPUT.encode()
    assert sorted(p.name for p in Path("s.runs/8").glob("[!s]*")) == ["data", "p.csv", "template"]
    assert not {"s", "s.lock", "s.runs"} & {path.name for path in Path("s.runs/8").iterdir()}
    assert Path("s.runs/8/data").readlink() == Path(__file__).parent.resolve()
    assert "{stages}" not in Path("s.runs/8/template/linked.txt").read_text("utf-8")


def test_a_program_beside_the_template_is_found(study):
    Path("model").write_text("#!/bin/sh\necho 1")
    Path("model").chmod(0o755)
    assert study.run(command="./model", template="template", progress=False).failed == 0


def test_a_parameter_that_is_filled_in_nowhere_draws_a_warning(study):
    Path("template/short.txt").write_text("{gap} {a.b*} {stages}")
    with pytest.warns(UserWarning, match="placeholder for coating\\. "):
        run(study, "echo 1", "{grade}", fill="template/short.txt")


def test_files_named_by_id_are_not_taken_for_shared(study):
    script = "for k in 1 2 3; do echo $k >> log-$1; sleep 0.01; done; echo 1"
    assert not any("folder" in w for w in run(study, script, "{id}", template=None).warnings)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"template": "missing"}, "give an existing folder"),
        ({"template": None, "fill": "in.txt"}, "--template"),
        ({"fill": "absent.txt"}, "name a file inside"),
        ({"fill": "../p.csv"}, "name a file inside"),
        ({"fill": "plain.txt"}, "nothing to fill in"),
        ({"fill": "typo.txt"}, r"typo.txt holds \{Coating\}.*write \{coating\}"),
        ({"folders": "template"}, "the same"),
        ({"result_file": "../p.csv"}, "in the run's folder"),
        ({"script": "echo {coating}"}, "as code"),
    ],
    ids=str,
)
def test_bad_arguments_start_nothing(study, options, message):
    Path("template/plain.txt").write_text("gap = 1")
    Path("template/typo.txt").write_text("{gap} {Coating}")
    with pytest.raises(ValueError, match=message):
        run(study, **{"script": "echo 1", **options})
    assert not stored(study, "failure") and not Path("s.runs").exists()
