"""`spam-explorer check-lesson`, and the same findings as warnings when a lesson is served."""

from pathlib import Path

import pytest
from click.testing import CliRunner

from spam_explorer.cli.main import main
from spam_explorer.lessons.catalogue import BUILT_IN
from spam_explorer.lessons.file import BUILT_IN_FILES, load_lesson

TESTS = Path(__file__).parents[1]
TEXT = (TESTS.parent / "docs/example/two-pairs.txt").read_text(encoding="utf-8")
SETTINGS = "d=30 sizes=2:2 m=2 n=40"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "a.txt"


def check(path, *changes, flags=()):
    text = TEXT.replace("lesson 2", "lesson 1")
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    path.write_text(text, encoding="utf-8")
    result = CliRunner().invoke(main, ["check-lesson", str(path), *flags], catch_exceptions=False)
    return result.exit_code, result.stdout.replace(f"{path}, ", "").splitlines()


def test_sound_lessons_have_no_finding():
    quick = [file for name, file in BUILT_IN_FILES.items() if name not in {"pairs", "triples"}]
    files = [*quick, *TESTS.glob("fixtures/lesson-*.txt")]
    result = CliRunner().invoke(main, ["check-lesson", *map(str, files)])
    assert (result.exit_code, result.output.count("no fault found")) == (0, len(files))


@pytest.mark.parametrize(
    "text",
    [r"$5 or 6$ and \$ x", r"$\frac{{a}}{b} + x_{n} + \{1\}$", "$$\\left( a\n\\right)$$", "{a, b}"],
)
def test_sound_text_has_no_finding(path, text):
    assert check(path, ("both are found", text.replace("$5 or 6$", "$5 or $6")))[0] == 0


@pytest.mark.parametrize(
    ("old", "new", "finding"),
    [
        (
            "{{missed}}",
            "{{Missed}}",
            "22: warning: {{Missed}} would be shown as it is typed: write",
        ),
        ("{{missed}}", "{missed}", "22: warning: {missed} would be shown"),
        ("{{missed}}", "{{missed}", "22: warning: {{missed} would be shown"),
        ("{{missed}}", "{{missed terms}}", "22: warning: {{missed terms}} would be shown"),
        ("{{n}}", "{{N}}", "22: warning: {{N}} would be shown"),
        ("$n = 40$", "$n = 40", "11: warning: LaTeX would be shown"),
        ("$n = 40$", "$ n = 40 $", "11: warning: LaTeX would be shown"),
        ("$n = 40$", r"\(n = 40\)", "11: warning: LaTeX would be shown"),
        ("$n = 40$", r"$\frac{1}$", r"11: warning: The formula '$\\frac{1}$' lacks an argument"),
        ("$n = 40$", "$n}$", "11: warning: The formula '$n}$' has braces that do not match"),
        ("d=30", "d=5000", "4: warning: The page would refuse this run. d is 5000"),
        ("n=4..60", "d=10..5000", "6: warning: The page would refuse the slider d at 5,000"),
        ("n=4..60", "pairs=1..20", "6: warning: The page would refuse the slider pairs at 20"),
        ("errors > 0", "errors < 900", "8: warning: until holds at the start, where errors is 0"),
        ("change: n=6", "change: n=50", "7: warning: The change does not make until (line 8) true"),
        (SETTINGS, "d=500 sizes=3:2 m=4 n=400", "4: warning: This run makes"),
        (SETTINGS, "http://h/?v=1&lesson=mine&view=lesson", "4: warning: The link does not hold"),
        ("summary", "phase", "4: warning: The picture phase shows the run only if d is 100"),
    ],
)
def test_a_fault_is_reported_by_line_and_the_file_still_opens(path, old, new, finding):
    code, lines = check(path, (old, new))
    assert code == 1 and any(line.startswith(f"line {finding}") for line in lines), lines
    assert load_lesson(path).title == "Two pairs, few measurements"


def test_all_faults_are_listed_in_order_and_the_limit_can_be_set(path):
    code, lines = check(path, ("{{missed}}", "{{Missed}}"), ("summary", "summery"))
    assert code == 1 and [line.split(": ")[:2] for line in lines] == [
        ["line 5", "error"],
        ["line 22", "warning"],
    ]
    assert check(path)[0] == 0 and check(path, flags=["--max-d=20"])[0] == 1


def test_every_error_is_reported_in_one_run(path):
    _, lines = check(
        path,
        ("d=30", "d=30 noise=0.3"),
        ("pictures:", "picture:"),
        ("errors > 0", "errors == 0"),
        ("$n = 40$", "$n^$"),
        ("[x]", "[ ]"),
        ("## Try", "## Do"),
        ("{{missed}}", "{{querys}} {{mised}} {{Found}}"),
    )
    expected = [
        "4: error: noise is '0.3': write none, gaussian:SIGMA or bounded:DELTA.",
        "5: error: The name of a field is 'picture'",
        "8: error: until is 'errors == 0': write = in place of ==.",
        '10: error: The line "pictures: ..." is missing',
        "11: error: The formula 'n^'",
        "13: error: Give 2 to 6 choices",
        "18: error: A section is 'Do'",
        "22: error: The number is 'mised'",
        "22: error: The number is 'querys'",
        "22: warning: {{Found}} would be shown",
        '23: error: The section "## Try" is missing',
    ]
    for line, start in zip(lines, expected, strict=True):
        assert line.startswith(f"line {start}")


@pytest.mark.parametrize(
    ("query", "changes"),
    [
        ("v=1&lesson=hashing&view=lesson", {}),
        ("lesson=hashing&view=lesson&seed=12", {"seed": 12}),
        ("v=1&lesson=hashing&view=lesson n=9", {"n": 9}),
        ("v=1&d=20&sizes=2:1&m=1&seed=0&lesson=hashing&view=lesson&f.formula=a+%2B+b", {"d": 20}),
    ],
)
def test_a_lessons_link_gives_that_lessons_settings(path, query, changes):
    check(path, (SETTINGS, f"http://localhost:8866/?{query}"))
    opening, linked = load_lesson(path).opening, BUILT_IN["hashing"].opening
    assert opening == linked._replace(experiment=linked.experiment.replace(**changes))


def test_a_released_file_that_needs_the_default_settings_of_a_link_still_opens(path):
    _, lines = check(path, (SETTINGS, "?v=1&lesson=singles"), ("n=6", "n=80"))
    assert load_lesson(path).experiment.d == 100 and "The link does not hold" in lines[0]


def test_serving_warns_before_it_starts_and_stops_at_an_error(path, monkeypatch):
    served = []
    monkeypatch.setattr("spam_explorer.server.launcher.serve", lambda *_, **k: served.append(k))
    check(path, (SETTINGS, "d=500 sizes=3:2 m=4 n=400"))
    result = CliRunner().invoke(main, ["--lesson", str(path)])
    assert len(served) == 1 and "the server's start waits for it" in result.stderr
    check(path, ("summary", "summery"))
    result = CliRunner().invoke(main, ["--lesson", str(path)])
    assert len(served) == 1 and result.exit_code == 1 and "line 5: A picture" in result.stderr
