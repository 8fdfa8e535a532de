"""The explorer as a visitor uses it."""

import io
import re
from pathlib import Path

from PIL import Image, ImageChops
from playwright.sync_api import expect

from tests.browser.actions import button, enter, export, picture, step_and_change, verdict
from tests.browser.chromium import PICTURE
from tests.browser.servers import wait_until


def test_a_preview_holds_the_place_of_the_page_and_then_stepping_in_voila(dashboard, open_page):
    page, held = open_page("about:blank"), []
    page.route("**/voila.js", lambda route: held.append(route))
    page.goto(f"{dashboard.url}?lesson=pairs", wait_until="commit")
    stills = page.frame_locator("#preview").locator("img")
    expect(stills).to_have_count(5)
    previewed = [(image.get_attribute("alt"), image.bounding_box()) for image in stills.all()]
    wait_until(lambda: page.title() and held)[0].continue_()
    expect(page.locator("#preview")).to_have_count(0, timeout=60_000)
    live = page.locator(PICTURE).all()
    assert [(image.get_attribute("alt"), image.bounding_box()) for image in live] == previewed
    for name in ("grid", "magnitudes"):
        expect(picture(page, name)).to_be_in_viewport(ratio=1)
    step_and_change(page)

    grid = picture(page, "grid")
    grid.click(position={"x": 70, "y": 245})  # the cell at the lower left
    expect(grid).to_have_attribute("alt", re.compile("point 1$"))
    expect(page.locator(".spam-tip:visible")).to_contain_text("At (-1.00, -1.00)")
    button(page, "Play").click()
    expect(grid).to_have_attribute("alt", re.compile(r"point ([3-9]|\d\d)$"))
    button(page, "Pause").click()
    button(page, "Next discovery").click()
    expect(page.locator(".spam-sentence")).to_contain_text("first rise")
    button(page, "Order 1").click()
    expect(page.locator(".spam-legend")).to_contain_text("6 frozen")

    button(page, "Measurement").click()
    expect(page.locator(".spam-table tbody tr")).to_have_count(2)
    button(page, "Previous stage").click()
    expect(page.locator(".spam-table tbody tr")).to_have_count(4)
    expect(page.locator(".spam-table tfoot")).to_contain_text("cancels")
    enter(page, "Sign vector", 7)
    expect(picture(page, "fit")).to_have_attribute("alt", re.compile("at 7$"))


def test_a_stepped_picture_equals_one_drawn_afresh_and_so_does_its_image(open_dashboard):
    def pixels(page):
        page.mouse.move(0, 0)
        return [image.screenshot() for image in page.locator(PICTURE).all()]

    def images(page):
        return [image.get_attribute("src") for image in page.locator(PICTURE).all()]

    stepped = open_dashboard("lesson=pairs&stage=2&step=46")
    expect(picture(stepped, "grid")).to_have_attribute("alt", re.compile("1, point 47$"))
    before = pixels(stepped)
    for _ in range(12):  # on to the next hash function
        button(stepped, "Next point").click()
    fresh = open_dashboard("lesson=pairs&stage=2&step=58")
    for page in (stepped, fresh):
        expect(picture(page, "grid")).to_have_attribute("alt", re.compile("2, point 10$"))
    assert pixels(stepped) == pixels(fresh) != before
    wait_until(lambda: images(stepped) == images(fresh))

    shown = pixels(stepped)
    stepped.add_style_tag(content=".spam-layers { display: none } img { opacity: 1 !important }")
    for chart, image in zip(shown, pixels(stepped), strict=True):
        first, second = (
            Image.open(io.BytesIO(png)).convert("L").reduce(4) for png in (chart, image)
        )
        assert ImageChops.difference(first, second).getextrema()[1] < 80  # all but smoothing


def test_edits_travel_by_link_and_by_file(open_dashboard, tmp_path):
    page = open_dashboard("lesson=bump&tab=model")
    expect(verdict(page)).to_contain_text("Not exact: 2 of 3 terms")
    expect(page.get_by_role("textbox", name="Noise level")).to_be_hidden()
    enter(page, "Variables 2", "<b>x</b>")
    expect(page.get_by_role("alert")).to_contain_text("The variables are '<b>x</b>'")
    expect(page.get_by_label("Variables 2", exact=True)).to_have_value("x12")
    enter(page, "Variables 2", "x12 x13")
    page.get_by_label("Shape 2").select_option("cusp")
    button(page, "Add a term").click()
    expect(verdict(page)).to_contain_text("Exact: 4 of 4 terms")
    button(page, "Recover").click()
    button(page, "Next point").click()
    expect(page).to_have_url(re.compile(r"12\.13:cusp.*tab=recover"))
    page.wait_for_timeout(500)  # the address follows a moment later
    seen = picture(page, "grid").get_attribute("alt"), verdict(page).inner_text()
    saved = export(page, "Experiment (JSON)")
    assert "se.Component((12, 13), 'cusp', 2.5)" in export(page, "Python lines").read_text()
    assert export(page, "Trace (CSV)").read_text("utf-8").startswith("\ufefforder,hash,point")
    assert export(page, "Stage (animated GIF)").read_bytes().startswith(b"GIF")
    with page.expect_download() as download:
        picture(page, "grid").hover()
        button(page, "SVG").first.click()
    assert "<svg" in Path(download.value.path()).read_text()

    other = open_dashboard(page.url.split("?")[1])
    expect(verdict(other)).to_have_text(seen[1])
    expect(picture(other, "grid")).to_have_attribute("alt", seen[0])
    other.get_by_label("Lesson").select_option("False terms without noise")
    expect(verdict(other)).to_contain_text("Not exact")
    button(other, "Try it").click()
    expect(verdict(other)).to_contain_text("Exact: 10 of 10")
    expect(verdict(page)).to_have_text(seen[1])  # visitors share nothing

    for content, message in ((b"\x00\x01", "cannot be opened"), (b" " * 2_000_000, "the limit is")):
        (bad := tmp_path / "bad.json").write_bytes(content)
        other.locator("input[type=file]").set_input_files(bad)
        expect(other.get_by_role("alert")).to_contain_text(message)
    other.locator("input[type=file]").set_input_files(saved)
    expect(verdict(other)).to_have_text(seen[1])


def test_a_bad_link_and_a_large_run(open_dashboard):
    page = open_dashboard("d=<img src=x onerror=alert(1)>", wait_for=None)
    expect(page.locator("#preview")).to_have_count(0)
    expect(page.get_by_role("alert")).to_contain_text("d is '<img src=x onerror=alert(1)>'")
    expect(verdict(page)).to_contain_text("Exact: 6 of 6 terms")
    field = enter(page, "Variables d", 99_999)
    expect(page.get_by_role("alert")).to_contain_text("from 1 to 2,000")
    expect(field).to_have_value("100")

    enter(page, "Variables d", 60)
    page.get_by_label("Solver").select_option("cvxpy")
    expect(verdict(page)).to_contain_text("Not run yet: up to")
    expect(page.locator(".spam-result")).to_have_css("opacity", "0.35")
    button(page, "Run").click()
    expect(verdict(page)).to_contain_text("Running")
    button(page, "Order 1").click()  # the page still answers
    expect(button(page, "Order 1")).to_have_attribute("aria-pressed", "true")
    button(page, "Cancel").click()
    expect(verdict(page)).to_contain_text("Not run yet")
    page.get_by_label("Solver").select_option("Exact")
    expect(verdict(page)).to_contain_text("Exact: 6 of 6 terms")
