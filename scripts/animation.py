"""Make the animation of the course with which the README opens.

Run with `python -m scripts.animation`.
"""

import io

from PIL import Image

from scripts.screenshots import served, settled
from spam_explorer.lessons.catalogue import LESSONS
from tests.browser import chromium, servers

TARGET = servers.ROOT / "docs" / "images" / "course.gif"
SCREEN, MAX_BYTES = (1100, 740), 1_000_000
# For each lesson, the sliders or number boxes to set, one frame each.
SCRIPT = {
    "start": [("x1", 1), ("x1", 0), ("x3", 1), ("x6", 0.5), ("x6", 1)],
    "measurements": [("Measurements n", n) for n in (5, 6, 7, 8, 9, 12)],
    "hashing": [("Second variable", j) for j in (13, 14, 15, 11)],
    "cost": [("Variables d", d) for d in (3000, 10_000, 30_000, 100_000)],
}
READ, STEP, CONCLUDE = 1800, 550, 2600  # milliseconds


def record() -> list[tuple[Image.Image, int]]:
    """Play the script in a browser, and return each frame with its duration."""
    frames = []

    def frame(duration: int) -> None:
        page.evaluate("document.activeElement.blur()")
        page.mouse.move(0, 0)
        frames.append((Image.open(io.BytesIO(settled(page, 300))).convert("RGB"), duration))

    with served() as (browser, url):
        page = chromium.watched_page(browser, SCREEN)
        page.goto(url)
        page.wait_for_url("**v=1**")
        for key, moves in SCRIPT.items():
            page.get_by_title(LESSONS[key].title).click()
            page.get_by_role("heading", name=LESSONS[key].title).wait_for()
            frame(READ)
            page.locator("[data-action=predict]").nth(LESSONS[key].answer).click()
            for name, value in moves:
                page.get_by_label(name, exact=True).fill(str(value))
                page.keyboard.press("Enter")
                frame(STEP)
            page.locator(".spam-explanation").wait_for()
            frame(CONCLUDE)
        chromium.close_tab(page)
    return frames


if __name__ == "__main__":
    images, durations = zip(*record(), strict=True)
    # With one palette for all, a frame is stored as its difference from the one before.
    sheet = Image.new("RGB", (SCREEN[0], SCREEN[1] * len(images)))
    for place, image in enumerate(images):
        sheet.paste(image, (0, SCREEN[1] * place))
    palette = sheet.quantize(128, Image.Quantize.FASTOCTREE)
    first, *rest = (image.quantize(palette=palette, dither=Image.Dither.NONE) for image in images)
    first.save(TARGET, save_all=True, append_images=rest, duration=list(durations), loop=0)
    if (size := TARGET.stat().st_size) > MAX_BYTES:
        raise SystemExit(f"{TARGET} has {size:,} bytes: shorten the script.")
