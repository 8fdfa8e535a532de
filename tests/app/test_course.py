"""A lesson's page, its link and its clicker, without a browser."""

import re
from pathlib import Path

import pytest

import spam_explorer as se
from spam_explorer.app.course import navigation
from spam_explorer.app.preview import preview
from spam_explorer.lessons.catalogue import LESSONS, OPEN_IN_EXPLORER
from spam_explorer.lessons.file import parse_lesson
from spam_explorer.lessons.lesson import CONTROLS, PICTURES

EXAMPLE = (Path(__file__).parents[2] / "docs/example/two-pairs.txt").read_text(encoding="utf-8")


def arrive(query):
    explorer = se.explore()
    explorer.state.action(explorer._page.header.sharing.open_link)(query)
    return explorer


def link(explorer):
    return explorer._page.header.sharing.widget.query


def send(explorer, *message):
    explorer._page.lesson._events._handle_custom_msg(list(message), [])
    assert explorer.state.message == ""


@pytest.mark.parametrize(
    ("query", "view", "lesson"),
    [
        ("", "lesson", "start"),
        ("utm_source=mail", "lesson", "start"),
        ("view=presenter", "presenter", "start"),
        ("lesson=hashing", "lesson", "hashing"),
        ("lesson=bump", "explorer", "bump"),
        ("lesson=bump&view=lesson", "lesson", "bump"),
        ("lesson=hashing&tab=model", "explorer", "hashing"),
        ("tab=model", "explorer", "pairs"),
        ("d=30", "explorer", ""),
    ],
)
def test_what_a_link_opens(query, view, lesson):
    state = arrive(query).state
    assert (state.course.view, state.lesson, state.message) == (view, lesson, "")


def test_the_released_lessons_keep_their_experiments():
    def chain(*triple):
        terms = (0,), (1,), (2,), (3, 4), (4, 5), (5, 6), triple
        return [se.Component(term, "multilinear", 2.0) for term in terms]

    bump = ((5,), "multilinear", 2.0), ((12,), "bump", 2.5), ((30,), "polynomial", -2.0)
    E, gaussian = se.Experiment, se.Gaussian
    assert {key: LESSONS[key].experiment for key in OPEN_IN_EXPLORER} == {
        "pairs": E(d=100, sizes={1: 3, 2: 3}, noise=gaussian(0.05), seed=1),
        "singles": E(d=1000, sizes={1: 5}, noise=gaussian(0.05), m=5, n=80),
        "triples": E(d=50, sizes={1: 2, 2: 2, 3: 2}, noise=se.Bounded(0.05), m=3, n=120),
        "bounded": E(d=60, sizes={1: 2, 2: 2}, noise=se.Bounded(0.1, worst_case=True)),
        "gaussian": E(d=100, sizes={1: 4}, noise=gaussian(2.0), repeats=1),
        "few": E(d=200, sizes={1: 10}, m=2, n=25),
        "bump": E(d=40, components=[se.Component(*part) for part in bump], m=2),
        "threshold": E(d=300, sizes={1: 8}, noise=gaussian(0.1), threshold=0.002),
        "cusp": E(d=60, sizes={1: 3}, shapes=["cusp"], noise=gaussian(0.02), m=10),
        "overlap": E(d=20, components=chain(5, 7, 8)),
    }


@pytest.mark.parametrize("key", ["start", "sparsity", "hashing", "pair-signs", "bump", "cost"])
def test_a_link_brings_back_the_screen(key):
    explorer = arrive(f"lesson={key}&view=presenter")
    send(explorer, "predict", 1)
    send(explorer, "try", None)
    assert "spam-explanation" in str(explorer._page.lesson._outcome.value)
    assert preview(arrive(link(explorer))) == preview(explorer)


@pytest.mark.parametrize("entry", ["view=big", "prediction=9", "tuple=a", "inputs=7", "at_d=0"])
def test_a_bad_link_to_a_lesson_is_named(entry):
    state = arrive(f"lesson=hashing&view=lesson&{entry}").state
    assert state.message.startswith("This link cannot be opened") and state.result.exact


def test_the_page_says_when_a_link_has_changed_what_no_control_does():
    note = "The link has changed this lesson’s d"
    assert note in preview(arrive("v=1&d=30&sizes=2:1&m=1&lesson=hashing&view=lesson"))
    assert "The link has" not in preview(
        arrive("v=1&d=200&sizes=1:10&m=2&n=9&lesson=few&view=lesson")
    )


def test_a_clicker_goes_forward_and_back():
    explorer, seen = arrive("lesson=few&view=presenter"), []
    for by in (1, 1, -1, -1, 1, 1, 1, -1):
        send(explorer, "advance", by)
        state = explorer.state
        seen.append((state.lesson, state.course.prediction is not None, state.result.exact))
    question, invitation, explained = (
        ("few", False, False),
        ("few", True, False),
        ("few", True, True),
    )
    following = ("bump", False, False)
    assert seen == [
        *(invitation, explained, invitation, question),
        *(invitation, explained, following, explained),
    ]
    assert state.course.view == "presenter"


def test_the_explorer_keeps_a_lessons_run_and_leads_back():
    state = arrive("lesson=few&view=lesson").state
    state.change(n=30)
    navigation.open_explorer(state)
    assert (state.course.view, state.experiment.n) == ("explorer", 30)
    state = arrive("").state
    navigation.open_explorer(state)
    assert state.experiment == LESSONS["pairs"].experiment
    navigation.open_course(state)
    assert (state.course.view, state.lesson) == ("lesson", "start")


def test_a_lecturers_text_stays_text(monkeypatch):
    text = re.sub(r"(Two pairs|Week|What|terms|Lower)", r"\1 <u>a</u> $\\text{<u>b</u>}$", EXAMPLE)
    monkeypatch.setitem(LESSONS, "own", parse_lesson(text))
    explorer = arrive("lesson=own")
    pages = [preview(explorer), preview(arrive("lesson=own&tab=recover"))]
    send(explorer, "predict", 0)
    send(explorer, "try", None)
    for page in (*pages, preview(explorer)):
        assert "&lt;u&gt;a" in page and "&lt;u&gt;b" in page and "<u>" not in page


@pytest.mark.parametrize(
    "settings",
    ["d=1 sizes=1:1", "d=4 sizes=2:2 stage=1", "d=12 sizes=1:0", "d=9 sizes=1:1,3:2 m=1 n=4"],
)
def test_every_picture_and_control_copes_with_odd_settings(monkeypatch, settings):
    text = EXAMPLE.replace("d=30 sizes=2:2 m=2 n=40", settings).replace(
        "n=4..60", " ".join(CONTROLS)
    )
    numbers = "{{entries}} {{separated}} {{separating}} {{paper}} {{break_even}} {{formula}}"
    for name in PICTURES:
        lesson = parse_lesson(text.replace("summary", name) + numbers)
        monkeypatch.setitem(LESSONS, "own", lesson)
        explorer = se.explore(lesson="own")
        for message in ("predict", 0), ("point", 1), ("hash", -1), ("row", -1), ("try", None):
            send(explorer, *message)


@pytest.mark.parametrize("picture", ["matrix", "hashes", "stages", "growth"])
def test_a_picture_for_a_notebook(picture):
    figure = se.plot_experiment(se.Experiment(d=150, sizes={1: 2, 2: 1}, m=1), picture)
    assert figure._repr_png_()[0].startswith(b"\x89PNG") and figure.axes[0].collections


def test_bad_arguments_are_named():
    with pytest.raises(ValueError, match="neither a subject nor a tab"):
        se.explore(se.Experiment(), view="lesson")


def test_a_lessons_text_is_not_claimed_of_other_settings():
    explorer, notice = arrive("lesson=bump"), "With the lesson’s settings, not these:"
    assert notice not in explorer._page.header._text.value
    explorer.experiment = explorer.experiment.replace(d=50)
    for page in explorer, arrive(link(explorer)):
        assert notice in page._page.header._text.value
