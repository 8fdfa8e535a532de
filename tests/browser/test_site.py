"""The course as plain files, in real browsers, beside the served page. The site is built once."""

import re
from contextlib import suppress
from itertools import count
from urllib.parse import parse_qs, urlsplit

import pytest
from click.testing import CliRunner
from playwright.sync_api import TimeoutError as PlaywrightTimeout
from playwright.sync_api import expect, sync_playwright

from spam_explorer.cli.main import main
from spam_explorer.experiments.link import from_link
from spam_explorer.lessons import glossary
from spam_explorer.lessons.catalogue import BUILT_IN
from spam_explorer.lessons.file import parse_lesson
from spam_explorer.static_site.site import write_site
from tests.browser import browsers, chromium, servers
from tests.browser.accessibility import serious_findings
from tests.browser.actions import button
from tests.browser.course_walk import EXPLANATION, walk_by_keyboard

pytestmark = pytest.mark.slow

EXAMPLE = (servers.ROOT / "docs/example/two-pairs.txt").read_text(encoding="utf-8")
# The text of a lesson's page, and the descriptions of its charts, which hold their numbers.
READ = """() => {
  const all = (selector) => [...document.querySelectorAll(`.spam-course :is(${selector})`)]
    .filter((part) => part.checkVisibility());
  const texts = all(".spam-introduction, section, .spam-asked, .spam-buttons, .spam-score, "
    + ".spam-table, .spam-value").map((part) => part.textContent);
  const alts = all("img, [role=img]").map((chart) => chart.alt ?? chart.getAttribute("aria-label"));
  return [...texts, ...alts.filter((alt) => !alt.startsWith("Your"))]
    .map((text) => text.replace(/\\s+/g, ""));
}"""


@pytest.fixture(scope="module")
def playwright():
    with sync_playwright() as playwright:
        yield playwright


@pytest.fixture(scope="module")
def browser(playwright):
    return browsers.launch(playwright, "chromium")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("host") / "week 1" / "course"
    result = CliRunner().invoke(main, ["site", str(folder)], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return folder


@pytest.fixture
def open_site(folder, open_page):
    def open_site(query="", **options):
        return open_page(f"{(folder / 'index.html').as_uri()}?{query}", wait_for="main", **options)

    return open_site


def shows(page, screen):
    """Check a screen. The served page sends its parts one by one, so give it time."""
    with suppress(PlaywrightTimeout):
        same = f"(screen) => JSON.stringify(({READ})()) === JSON.stringify(screen)"
        page.wait_for_function(same, arg=screen, polling=50, timeout=30_000)
    assert page.evaluate(READ) == screen


def take_course(page, check, audit_every=0):
    """Call `check` before each prediction and at each explanation, and audit some screens."""
    numbers = count()

    def visit():
        check(number := next(numbers))
        if audit_every and number % audit_every == 0:  # an odd stride meets both kinds
            assert serious_findings(page) == []

    walk_by_keyboard(page, visit)
    assert next(numbers) == 2 * len(BUILT_IN) and page.problems == []


@pytest.fixture(scope="module")
def screens(browser, folder):
    """What Chromium shows from disk, all through the course."""
    page, screens = chromium.watched_page(browser), []
    page.goto((folder / "index.html").as_uri())
    take_course(page, lambda _: screens.append(page.evaluate(READ)), audit_every=3)
    expect(page.get_by_role("dialog")).to_contain_text("run spam-explorer")
    page.context.close()
    return screens


def test_every_lesson_says_what_the_served_page_says(screens, open_dashboard):
    page = open_dashboard()
    expect(page.locator("#preview")).to_have_count(0)
    take_course(page, lambda number: shows(page, screens[number]), audit_every=5)


def test_every_lesson_says_the_same_in_firefox(screens, playwright, folder):
    page = chromium.watched_page(firefox := browsers.launch(playwright, "firefox"))
    page.goto((folder / "index.html").as_uri())
    take_course(page, lambda number: shows(page, screens[number]))
    firefox.close()


def test_the_site_is_small_and_its_first_lesson_needs_little_of_it(folder, open_page):
    assert sum(path.stat().st_size for path in folder.rglob("*.*")) < 10e6
    with servers.static_host(folder.parents[1]) as host:
        page = open_page(f"{host}/week%201/course/", wait_for="main")
        page.get_by_role("slider", name="x1").fill("1")
        expect(page.locator(".spam-value b")).to_have_text("2")
        loaded = page.evaluate("performance.getEntries().map((e) => e.decodedBodySize ?? 0)")
    assert 50e3 < sum(loaded) < 200e3


def test_the_first_lesson_adds_up_its_parts(open_site):
    page, x = open_site(), [0] * 8
    for j, value in (1, -0.5), (4, 1), (0, 1), (3, 0.5), (6, -1), (4, -0.5):
        page.get_by_role("slider", name=f"x{j}").fill(str(value))
        x[j] = value
        f = f"{2 * x[1] - x[4] ** 2 + 3 * x[3] * x[6]:g}".replace("-", "−")
        expect(page.locator(".spam-value b")).to_have_text(f)
        texts = page.locator(".spam-drawing text").all_text_contents()
        assert texts[-3:] == [f, f"x{j}", f"{value:g}".replace("-", "−")]
    button(page, "Four").click()
    expect(page.locator(EXPLANATION)).to_contain_text("You spent 7 queries")


def test_links_bring_a_screen_back_on_the_site_and_on_the_served_page(open_site, open_dashboard):
    page = open_site("lesson=transition&view=lesson")
    page.locator("[data-action=predict]").first.click()
    page.get_by_label("Singles: slider").press("End")
    page.get_by_label("Measurements n: slider").press("ArrowLeft")
    expect(page).to_have_url(re.compile("n=25&"))
    screen, query = page.evaluate(READ), urlsplit(page.url).query
    button(page, "Next lesson").click()
    expect(page.locator("h2").first).to_have_text("Is it worth it?")
    for back in (button(page, "Previous lesson").click, page.reload):
        back()
        expect(page.locator(EXPLANATION)).to_contain_text("This run has 25")
        assert page.evaluate(READ) == screen
    expect(page.locator("#notice")).to_be_hidden()
    page.go_back()
    expect(page.locator("h2").first).to_have_text("Is it worth it?")
    served = open_dashboard(query, wait_for=f".spam-page {EXPLANATION}")
    expect(served.locator("#preview")).to_have_count(0)
    shows(served, screen)


@pytest.mark.parametrize(
    ("query", "notice", "shown"),
    [
        ("lesson=few&n=61&prediction=1", "", "With n=61"),
        ("lesson=hashing&tuple=9,1&prediction=3", "", "separates (x1, x9)"),
        ("lesson=bounded&noise=worst-case:0.77&prediction=0", "the link’s noise", "4 × 0.8"),
        ("lesson=hashing&view=lesson&seed=12&prediction=9", "the link’s seed", "Predict"),
        ("lesson=<b>x&inputs=a", "no lesson “<b>x”", "A hidden function"),
    ],
)
def test_a_typed_link_opens_the_nearest_screen_and_says_so(open_site, query, notice, shown):
    page = open_site(query)
    expect(page.locator("main")).to_contain_text(shown)
    expect(page.locator("#notice")).to_have_text(re.compile(re.escape(notice) or "^$"))


def test_presenting_in_a_frame_of_another_page(folder, open_page):
    frame = f"{folder.parent.name}/course/index.html?lesson=measurements&view=lesson"
    html = (
        f'<link rel="icon" href="data:,"><iframe src="{frame}" width="1024" height="740"></iframe>'
    )
    (folder.parents[1] / "index.html").write_text(html)
    with servers.static_host(folder.parents[1]) as host:
        page = open_page(host)
        course = page.frame_locator("iframe")
        expect(course.locator("main")).to_be_visible()
        button(course, "Present").click()
        for key in ("Space", "PageDown"):
            page.keyboard.press(key)
        expect(course.locator(f".spam-presenting {EXPLANATION}")).to_contain_text("12 equations")
        expect(course.locator(".spam-drawing")).to_be_in_viewport(ratio=1)
        for key in (".", "ArrowRight", "ArrowRight"):  # the first arrow brings the screen back
            page.keyboard.press(key)
        expect(course.locator("main h2")).to_have_text("One solution among many")
        page.keyboard.press("Escape")
        expect(course.locator(".spam-presenting")).to_have_count(0)


def test_a_phone_and_the_glossary(open_site):
    page = open_site("lesson=threshold", viewport=(390, 664), has_touch=True)
    page.locator("[data-term='false term']").first.tap()
    expect(page.get_by_role("tooltip")).to_contain_text(glossary.meanings()["false term"])
    for lesson in [*BUILT_IN.values()][6:13]:
        button(page, "Next lesson").tap()
        expect(page.get_by_role("heading", name=lesson.title)).to_be_in_viewport(ratio=1)
        page.locator("[data-action=predict]").last.tap()
        page.locator("[data-action=try]").tap()
        expect(page.locator(f"{EXPLANATION} h3")).to_be_in_viewport()
        assert page.evaluate("document.documentElement.scrollWidth") <= 390


@pytest.mark.parametrize("name", ["handout", "answers"])
def test_the_sheets_print_two_lessons_to_a_page(folder, open_page, name):
    page = open_page((folder / f"{name}.html").as_uri())
    expect(page.locator("article:has(figure :is(svg, table))")).to_have_count(len(BUILT_IN))
    expect(page.locator(EXPLANATION)).to_have_count(len(BUILT_IN) * (name == "answers"))
    assert serious_findings(page) == []
    for paper in ("A4", "Letter"):
        pages = len(re.findall(rb"/Type /Page\b", page.pdf(format=paper)))
        assert len(BUILT_IN) / 3 < pages <= len(BUILT_IN) / 2 + 1


def test_a_lecturers_text_stays_text_and_the_explorer_gets_the_settings(tmp_path, open_page):
    markup = '</script><u>a</u>"é'
    lesson = parse_lesson(re.sub("(Two pairs|Week|What|terms|Lower)", rf"\1 {markup}", EXAMPLE))
    with servers.static_host(tmp_path) as host:
        (tmp_path / "index.html").write_text('<link rel="icon" href="data:,">')
        for explorer in (f"{host}/", f"{host}/?urlpath=voila/render/dashboard.ipynb"):
            write_site(tmp_path / "site", {markup: lesson}, explorer, progress=False)
            page = open_page(f"{host}/site/", wait_for="main")
            page.locator("[data-action=predict]").first.click()
            button(page, "Do it for me").click()
            expect(page.locator(EXPLANATION)).to_contain_text(markup)
            expect(page.locator("u")).to_have_count(0)
            with page.context.expect_page() as opened:
                button(page, "Open the explorer").click()
            opened.value.wait_for_url(f"{host}/?*")
            query = urlsplit(opened.value.url).query
            if "urlpath" in explorer:
                query = urlsplit(parse_qs(query)["urlpath"][0]).query
            experiment, view = from_link(query)
            assert experiment == lesson.tried and view["view"] == "explorer"
        for name in ("handout", "answers"):
            page.goto(f"{host}/site/{name}.html")
            expect(page.locator("h2")).to_contain_text(markup)
            expect(page.locator("u, script")).to_have_count(0)
