from playwright.sync_api import expect


def picture(page, name):
    return page.locator(f".spam-plot[data-name={name}] img")


def test_a_visitor_compares_steps_and_types(open_dashboard):
    page = open_dashboard("tab=function", wait_for="[data-name=paper] img")
    verdicts, formula = page.locator(".spam-verdicts"), page.get_by_label("Formula")
    expect(verdicts).to_contain_text("Adaptive search: exact, 4 of 4 terms")
    expect(verdicts).to_contain_text("Paper's method: exact, 4 of 4 terms")

    page.get_by_role("button", name="First round").click()
    page.get_by_role("button", name="Next round").click()
    expect(picture(page, "adaptive")).to_have_attribute("alt", "Known after round 2: none")

    formula.fill("x0 + <img src=x>")
    formula.press("Enter")
    expect(page.locator(".spam-function [role=alert]")).to_contain_text("at character 6")
    expect(formula).to_have_value("x0 + <img src=x>")

    formula.fill("2 X1^2 * SIN(x9)")
    formula.press("Enter")
    alt = "Terms by the adaptive search: (x1, x9)"
    expect(picture(page, "adaptive")).to_have_attribute("alt", alt)
    expect(picture(page, "paper")).to_be_hidden()

    page.set_viewport_size({"width": 800, "height": 900})
    page.get_by_label("Example").select_option("Borehole")
    expect(verdicts).to_contain_text("exact, 2 of 2 terms")
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_a_notebook_opens_on_a_box_without_querying_it(open_lab, lab):
    page = open_lab(
        "import pathlib, spam_explorer as se\n"
        "def f(x):\n"
        "    pathlib.Path('queried').touch()\n"
        "    return x[:, 0] * x[:, 2]\n"
        "se.explore(se.BlackBox(f, names=['$flow$', 'colour', 'head']))"
    )
    expect(picture(page, "costs")).to_have_attribute("alt", "Queries: none yet")
    assert not (lab.folder / "notebooks" / "queried").exists()
    page.get_by_role("button", name="Search adaptively").click()
    alt = "Terms by the adaptive search: ($flow$, head)"
    expect(picture(page, "adaptive")).to_have_attribute("alt", alt)
    assert (lab.folder / "notebooks" / "queried").exists()
